"""How one signal is read: the user's settings, completed by what its asset expects."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.config.base import Bounds, at_key
from twin.config.scatter import Uncertain, parse_uncertain
from twin.config.signal import SignalConfig
from twin.config.units import SPEED, TEMPERATURE, Kind, conversion, parse_quantity
from twin.signals.speed import Heat
from twin.times import HOUR, MINUTE, NEVER, from_seconds
from twin_models.start_up import AT_REST

_DEFAULT_MAX_GAP = 12 * HOUR
_READINGS_MAX_GAP = 15 * MINUTE


class Input(NamedTuple):
    """What an asset expects of a signal."""

    signal: str
    possible: Bounds
    spike: float | None = None
    """None where a real value can jump, as a speed or a current does."""
    is_optional: bool = False
    """The asset can begin and go on without it."""
    is_reading: bool = False
    """It corrects the model. While it is silent, the model knows better than its last value does."""
    whole: float | None = None
    """What 100 % is, if the signal may come as a share."""
    peak: float = math.inf
    peak_share: float = 0.0
    """A sample between two rows counts if it lies off their straight line by `peak` and this share of their value."""
    transient: float = math.inf
    """A larger change between two samples that are minutes apart is a transient that the data does not resolve."""
    follows_stops: float = 0.0
    """How many times more than a thick metal part it moves while the machine stops and starts. Zero if it need not."""
    heat: Heat | None = None
    """If it is a temperature against which the speed can be checked."""
    cycles_from: float | None = None
    """The asset counts its cycles from rest, which is below this share of `whole`."""

    def on_grid_only(self) -> "Input":
        """For a model that takes steps of one length only, or that needs no peaks."""
        return self._replace(peak=math.inf)


def _conversion(unit: str, expected: Input) -> tuple[float, float]:
    if expected.whole and unit.strip() in ("%", "percent"):
        return expected.whole / 100, 0.0
    return conversion(unit, expected.possible.kind)


@dataclass(frozen=True)
class SignalRules:
    """Values are in the unit of `kind`; durations are data time."""

    kind: Kind
    scale: float
    offset: float
    low: float
    high: float
    spike: float | None
    error: Uncertain
    bridge: int
    between: str | None
    max_gap: int | None
    lasts: int = 0
    """For how long a sample counts although silence follows it."""
    learns_spacing: bool = True
    """False where a set `max_gap` says what silence means."""
    detects_frozen: bool = True
    whole: float | None = None
    peak: float = math.inf
    peak_share: float = 0.0
    transient: float = math.inf
    heat: Heat | None = None

    @staticmethod
    def of(config: SignalConfig, expected: Input) -> "SignalRules":
        kind, low, high = expected.possible.kind, expected.possible.low, expected.possible.high
        with at_key("unit"):
            scale, offset = _conversion(config.unit, expected)
        if config.range:
            with at_key("range"):
                low, high = (parse_quantity(end, kind) for end in config.range)
                if low >= high:
                    raise ValueError("give the lower end first")
        spike = expected.spike
        if config.spike is not None:
            with at_key("spike"):
                spike = None if config.spike is False else Bounds(kind.difference, 1e-9).parse(config.spike)
        with at_key("error"):
            error = Uncertain(0.0) if config.error is None else parse_uncertain(config.error, Bounds(kind.difference))
        max_gap = None if config.max_gap is None else from_seconds(config.max_gap)
        bridge = from_seconds(config.bridge)
        return SignalRules(
            *(kind, scale, offset, low, high, spike, error, bridge, config.between, max_gap),
            learns_spacing=max_gap is None,
            detects_frozen=config.detect_frozen,
            whole=expected.whole,
            peak=expected.peak,
            peak_share=expected.peak_share,
            transient=expected.transient,
            heat=None if config.spike is False else expected.heat,
        )

    def as_reading(self, step: int) -> "SignalRules":
        """A lone sample counts at the next point of the grid."""
        max_gap = self.max_gap or max(_READINGS_MAX_GAP, step)
        return replace(self, max_gap=max_gap, lasts=step - 1, learns_spacing=False)

    def for_files(self) -> "SignalRules":
        return replace(self, between=self.between or "linear", max_gap=self.max_gap or _DEFAULT_MAX_GAP)

    @property
    def is_held(self) -> bool:
        return self.between != "linear"

    @property
    def longest_silence(self) -> int:
        return self.max_gap or (NEVER if self.is_held else _DEFAULT_MAX_GAP)

    @property
    def is_temperature(self) -> bool:
        return self.kind == TEMPERATURE

    @property
    def rated_speed(self) -> float | None:
        """If it is a speed that tells starts and stops."""
        return self.whole if self.kind == SPEED else None

    @property
    def abrupt(self) -> float:
        """A larger change from one sample to the next is not resolved, however close the two are."""
        return self.spike or (0.9 * self.rated_speed if self.rated_speed else math.inf)

    @property
    def on_load_above(self) -> float:
        """Where nothing is rejected as a spike: above this, no `transient` is over within one sample."""
        if self.spike is None and self.heat:
            return self.heat.hot
        return 0.8 * self.rated_speed if self.rated_speed else math.inf

    def is_at_rest(self, values: ArrayLike, greatest: ArrayLike) -> NDArray[np.bool_]:
        """A speed, a flow or a current of nothing, which may well be exactly constant. `greatest` is that of late."""
        return np.asarray((np.abs(values) <= AT_REST * np.asarray(self.whole or greatest)) & (not self.is_temperature))
