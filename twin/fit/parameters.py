"""The numbers of a network that a fit can change, and the network under other values of them."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from twin.assets.draws import Drawer, Scatter
from twin.assets.thermal_network.base import NetworkAssetConfig
from twin.config import units
from twin.config.base import Bounds
from twin.config.scatter import Uncertain
from twin.errors import InputError, suggest
from twin.signals.rules import SignalRules
from twin_models.arrays import PerMember
from twin_models.network import NetworkDesign

_FREE_KINDS = units.HEAT_CAPACITY, units.THERMAL_RESISTANCE, units.POWER
# Twice the losses, capacities and conductances give the same temperatures, so one loss must be known.
_HELD_KINDS = units.RESISTANCE, units.PER_KELVIN


class Parameter(NamedTuple):
    key: str
    """Dotted, within the asset's table."""
    guess: float
    bounds: Bounds


class _Substitutes(Scatter):
    """Gives these values in place of draws, and the nominal value of every other number."""

    def __init__(self, values: Mapping[str, PerMember]) -> None:
        super().__init__(0, 0, {})
        self._substitutes = values
        self.asked: dict[str, Uncertain] = {}

    def __call__(self, number: Uncertain, *key: str, identity: str = "") -> PerMember:
        self.asked[".".join(key)] = number
        return self._substitutes.get(".".join(key), number.nominal)


def design_with(
    config: NetworkAssetConfig, signals: Mapping[str, SignalRules], values: Mapping[str, PerMember]
) -> NetworkDesign:
    return config.network(Drawer(_Substitutes(values), signals, config, ()))


def choose_parameters(
    config: NetworkAssetConfig, hold: Sequence[str], free: Sequence[str]
) -> tuple[list[Parameter], list[Parameter]]:
    """The free ones and the held ones. `hold` and `free` are keys or patterns, and `free` wins."""
    numbers = _Substitutes({})
    config.network(Drawer(numbers, {}, config, ()))
    known = [
        Parameter(key, number.nominal, number.bounds)
        for key, number in numbers.asked.items()
        if number.bounds.kind in (*_FREE_KINDS, *_HELD_KINDS)
    ]
    keys = [parameter.key for parameter in known]
    usual = {key for key, guess, bounds in known if bounds.kind in _FREE_KINDS and guess > 0}
    chosen = usual - _matching("--hold", hold, keys) | _matching("--free", free, keys)
    for key, guess, _ in known:
        if key in chosen and guess <= 0:
            raise InputError(f"--free: {key} needs a first guess above zero; give one in the plant file")
    if not chosen:
        raise InputError("--hold leaves nothing to fit; hold fewer keys, or name one with --free")
    return [p for p in known if p.key in chosen], [p for p in known if p.key not in chosen]


def _matching(flag: str, patterns: Sequence[str], keys: list[str]) -> set[str]:
    for pattern in patterns:
        if not any(fnmatchcase(key, pattern) for key in keys):
            raise InputError(f"{flag}: the plant file gives the network no key '{pattern}'; {suggest(pattern, keys)}")
    return {key for key in keys if any(fnmatchcase(key, pattern) for pattern in patterns)}
