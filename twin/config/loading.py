"""Reads a plant file."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from twin.assets.registry import ASSET_TYPES
from twin.config.base import ConfigModel, KeyedError
from twin.config.plant import Plant
from twin.config.toml_file import error_at, first_fault, read_toml
from twin.errors import InputError


@dataclass(frozen=True)
class PlantFile:
    path: Path
    text: str
    plant: Plant

    def error(self, key: Sequence[str], message: str) -> InputError:
        return error_at(self.path, key, message)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """For faults in the file that show only when its parts are built."""
        try:
            yield
        except KeyedError as error:
            raise self.error(error.key, str(error)) from None


def load_plant(path: Path, **adapters: Mapping[str, type[ConfigModel]]) -> PlantFile:
    """`adapters` has the types of sources, sinks and servers."""
    text, table = read_toml(path, "plant")
    context = {"folder": path.absolute().parent, "assets": ASSET_TYPES, **adapters}
    try:
        return PlantFile(path, text, Plant.model_validate(table, context=context))
    except ValidationError as errors:
        raise error_at(path, *first_fault(errors)) from None
