"""How one signal is read: the user's settings, completed by what its asset expects."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from twin.config.base import Bounds, at_key
from twin.config.scatter import Uncertain, parse_uncertain
from twin.config.signal import SignalConfig
from twin.config.units import Kind, conversion, parse_quantity
from twin.times import HOUR, MINUTE, NEVER, from_seconds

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
        return SignalRules(kind, scale, offset, low, high, spike, error, bridge, config.between, max_gap)

    def as_reading(self, step: int) -> "SignalRules":
        """A lone sample counts at the next point of the grid."""
        return replace(self, max_gap=self.max_gap or max(_READINGS_MAX_GAP, step), lasts=step - 1)

    def for_files(self) -> "SignalRules":
        return replace(self, between=self.between or "linear", max_gap=self.max_gap or _DEFAULT_MAX_GAP)

    @property
    def is_held(self) -> bool:
        return self.between != "linear"

    @property
    def longest_silence(self) -> int:
        return self.max_gap or (NEVER if self.is_held else _DEFAULT_MAX_GAP)
