"""The structure of a fault tree. Connectives have their names in the Open-PSA format."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter

CONNECTIVES = ("and", "or", "atleast", "cardinality", "not", "nand", "nor", "xor", "iff", "imply")
_INPUT_COUNTS = {"not": 1, "imply": 2, "true": 0, "false": 0}


@dataclass(frozen=True)
class Gate:
    connective: str
    """One of CONNECTIVES, or `true` or `false` for a house event.

    `xor` asks for an odd number of failed inputs, and `iff` for an even number of sound ones.
    """
    inputs: tuple[str, ...] = ()
    """Gates, or else basic events."""
    least: int = 0
    """Of `atleast` and `cardinality`."""
    most: int = 0
    """Of `cardinality`."""

    def __post_init__(self) -> None:
        count, wanted = len(self.inputs), _INPUT_COUNTS.get(self.connective)
        if count != wanted and not (wanted is None and count):
            raise ValueError(f"'{self.connective}' has {count} inputs; give it {wanted or 'one or more'}")
        if self.connective == "iff" and count < 2:
            raise ValueError(f"'iff' has {count} inputs; give it two or more")
        if self.connective in ("atleast", "cardinality", "xor") and len(set(self.inputs)) < count:
            raise ValueError("an input stands twice; name each once")
        if self.least > count:
            raise ValueError(f"at least {self.least} is more than the gate's {count} inputs")
        if self.connective == "cardinality" and self.most < self.least:
            raise ValueError(f"at most {self.most} is less than at least {self.least}; swap them")

    @classmethod
    def house(cls, is_true: bool) -> "Gate":
        return cls("true" if is_true else "false")

    @classmethod
    def vote(cls, least: int, inputs: tuple[str, ...]) -> "Gate":
        """Fails when so many of its inputs have, under its plainest name."""
        if least in (1, len(inputs)):
            return cls("or" if least == 1 else "and", inputs)
        return cls("atleast", inputs, least)

    @property
    def is_coherent(self) -> bool:
        """No failure of an input can mend it."""
        return self.connective in ("and", "or", "atleast", "true", "false")


def bottom_up(gates: Mapping[str, Gate]) -> list[str]:
    """The gates, each after its inputs. Raises graphlib.CycleError."""
    names = TopologicalSorter({name: gate.inputs for name, gate in gates.items()}).static_order()
    return [name for name in names if name in gates]


def reached_from(top: str, gates: Mapping[str, Gate], rank: Callable[[str], float] = lambda _: 0) -> list[str]:
    """Gates and events, depth first. A gate's inputs are taken by rising rank."""
    reached: dict[str, None] = {}
    waiting = [top]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached[name] = None
            waiting += sorted(gates[name].inputs, key=rank)[::-1] if name in gates else ()
    return list(reached)
