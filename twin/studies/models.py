"""What a study's model offers, and what it may ask of the world outside."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Protocol, TypeVar

from pydantic import AfterValidator

from twin.config.base import ConfigModel
from twin.config.loading import PlantFile
from twin.signals.block import Block
from twin.studies.formulas import check_name
from twin_models.arrays import Floats
from twin_models.sampling import Distribution
from twin_models.studies.design import Values

Variable = Annotated[str, AfterValidator(check_name)]
_Shared = TypeVar("_Shared")
_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


class Workers(Protocol):
    def map(
        self, function: Callable[[_Shared, _Item], _Answer], shared: _Shared, items: Iterable[_Item]
    ) -> Iterator[_Answer]:
        """In the order of the items, of which it takes only a few ahead."""


class Columns(NamedTuple):
    """Of a table. An empty cell is NaN."""

    numbers: dict[str, Floats]
    labels: list[str]
    """The first column's text."""
    unread: Sequence[str] = ()
    """The names of the other columns."""


class Files(Protocol):
    """Each raises InputError."""

    def plant(self, path: Path) -> PlantFile: ...

    def history(self, file: PlantFile, asset: str, paths: Sequence[Path]) -> Block: ...

    def table(self, path: Path, needed: Sequence[str], optional: Sequence[str] = (), strict: bool = True) -> Columns:
        """Unless `strict`, a word in place of a number is NaN too."""


@dataclass
class Runs:
    """An output that is no number belongs to a failed run."""

    outputs: Values
    failures: Counter[str] = field(default_factory=Counter)
    """By their reasons."""


class Model(Protocol):
    """It is sent to other machines, and run by several threads at once."""

    needs: Sequence[str]
    gives: Sequence[str]
    inputs: Mapping[str, Distribution]
    """Those that it brings to the study."""
    batch: int

    def run(self, values: Values, first: int) -> Runs:
        """`first` is the number of the first run in the design."""


class ModelConfig(ConfigModel):
    type: str

    @abstractmethod
    def build(self, files: Files) -> Model:
        """Raises KeyedError."""


class Serial:
    """Workers that are none."""

    def map(self, function: Callable[[Any, Any], _Answer], shared: object, items: Iterable[Any]) -> Iterator[_Answer]:
        return (function(shared, item) for item in items)
