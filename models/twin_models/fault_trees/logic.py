"""The structure of a fault tree."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter


@dataclass(frozen=True)
class AtLeast:
    """Fails when so many of its inputs have. One is an OR gate, and all is an AND gate."""

    count: int
    inputs: tuple[str, ...]
    """Gates, or else basic events."""


def bottom_up(gates: Mapping[str, AtLeast]) -> list[str]:
    """Gates and events, each after its inputs. Raises graphlib.CycleError."""
    return list(TopologicalSorter({name: gate.inputs for name, gate in gates.items()}).static_order())


def reached_from(top: str, gates: Mapping[str, AtLeast]) -> list[str]:
    """Depth first, which keeps related events close together and so the diagram small."""
    reached: dict[str, None] = {}
    waiting = [top]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached[name] = None
            waiting += reversed(gates[name].inputs) if name in gates else ()
    return list(reached)
