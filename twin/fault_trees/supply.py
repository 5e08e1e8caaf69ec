"""The probabilities of a plant's assets, by every name under which a tree can ask for them."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.assets.contract import AssetConfig
from twin.assets.report import ProbabilityKind
from twin.config.material import Material

_LONGEST_FIRST = sorted(ProbabilityKind, key=lambda kind: -len(kind.value))


def split_kind(name: str) -> tuple[str, ProbabilityKind | None]:
    """`b.coil1.temperature_limit_probability` is about `b.coil1.temperature`."""
    for kind in _LONGEST_FIRST:
        if name.endswith((f".{kind.value}", f"_{kind.value}")):
            return name[: -len(kind.value) - 1], kind
    return name, None


class Result(NamedTuple):
    asset: str
    name: str
    """Without the asset."""
    kind: ProbabilityKind

    def __str__(self) -> str:
        return f"{self.asset}.{self.name}"

    def named_for(self, kind: ProbabilityKind) -> str:
        """In a tree of its own kind, the kind goes without saying."""
        return split_kind(str(self))[0] if kind is self.kind else str(self)


class Supply:
    def __init__(self, assets: Mapping[str, AssetConfig], materials: Mapping[str, Material]) -> None:
        self.assets = list(assets)
        self.ageing = [name for name, config in assets.items() if config.fails_with_age()]
        self.results: dict[str, dict[ProbabilityKind, Result]] = {}
        """A whole name has one kind. A name without its ending has all that there are."""
        self.loops: dict[Result, tuple[int, list[Result]]] = {}
        """How many of which must have failed."""
        for asset, config in assets.items():
            loop = config.loop_tree()
            kinds = dict.fromkeys(loop, ProbabilityKind.BEYOND_LIMIT) | config.probabilities(materials[asset])
            own = {name: Result(asset, name, kind) for name, kind in kinds.items()}
            for result in own.values():
                for name in (str(result), result.named_for(result.kind)):
                    self.results.setdefault(name, {})[result.kind] = result
            self.loops |= {own[gate]: (count, [own[name] for name in inputs]) for gate, (count, inputs) in loop.items()}
