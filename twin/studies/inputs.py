"""The inputs of a study, as the file gives them. They are plain numbers, in whatever units its formulas expect."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twin.config.base import Bounds, KeyedError, at_key, refuse_unknown_keys
from twin.config.units import NUMBER
from twin.errors import suggest
from twin_models import sampling
from twin_models.arrays import Floats

_NORMAL = ["mean", "value", "sd", "cov", "tolerance", "minimum", "low", "high", "sigmas", "averaged_over"]
_KEYS = {
    "normal": _NORMAL,
    "clipped_normal": _NORMAL,
    "truncated_normal": _NORMAL,
    "lognormal": ["mean", "value", "median", "sd", "cov", "log10_sd", "minimum", "sigmas"],
    "uniform": ["low", "high", "mean", "value", "tolerance"],
    "triangular": ["low", "high", "mode", "value"],
    "weibull": ["scale", "shape", "location"],
    "worst_case": ["low", "high", "worst"],
    "measured": ["values", "file", "column"],
    "fuzzy": ["low", "high", "mode", "value", "core"],
}
_OF_ALL = ["dist", "power", "factor", "offset"]
LEAST_MEASURED = 3

ReadColumn = Callable[[Path, str], Floats]


class Fuzzy(NamedTuple):
    """A trapezoid."""

    low: float
    core_low: float
    core_high: float
    high: float

    @property
    def middle(self) -> float:
        return (self.core_low + self.core_high) / 2

    def cut(self, alpha: float) -> tuple[float, float]:
        return self.low + alpha * (self.core_low - self.low), self.high - alpha * (self.high - self.core_high)


@dataclass(frozen=True)
class StudyInput:
    """Its value is offset + factor · x^power."""

    source: sampling.Distribution | Fuzzy | float
    power: float = 1.0
    factor: float = 1.0
    offset: float = 0.0

    def value(self, drawn: Floats) -> Floats:
        if (self.power, self.factor, self.offset) == (1, 1, 0):
            return drawn
        return np.asarray(self.offset + self.factor * drawn**self.power)

    @property
    def sense(self) -> float:
        """1 if its value rises with what is drawn, and −1 if it falls."""
        assert not isinstance(self.source, float | int | Fuzzy)
        with np.errstate(all="ignore"):
            changes = np.diff(self.value(self.source.quantile(np.linspace(0.001, 0.999, 101))))
        if not ((changes >= 0).all() or (changes <= 0).all()):
            raise ValueError(
                "an input whose power both rises and falls has no rank correlation; move the power to a formula"
            )
        return math.copysign(1, changes.sum())


class _Keys:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = given

    def number(self, key: str, default: float | None = None, above: float = -math.inf) -> float:
        if key not in self.given:
            if default is None:
                raise KeyedError(key, "is missing; add it")
            return default
        with at_key(key):
            if (value := Bounds(NUMBER).parse(self.given[key])) <= above:
                raise ValueError(f"must be above {above:g}")
        return value

    def one_of(self, *keys: str, is_needed: bool = True) -> str:
        found = [key for key in keys if key in self.given]
        if len(found) > 1 or (is_needed and not found):
            raise ValueError(f"give {'one' if is_needed else 'at most one'} of {', '.join(keys)}")
        return found[0] if found else ""

    def band(self) -> tuple[float, float]:
        low = self.number("low")
        return low, self.number("high", above=low)

    def refuse(self, key: str, reason: str) -> None:
        if key in self.given:
            raise KeyedError(key, f"has no effect {reason}; remove it")


def parse_input(given: object, folder: Path, read_column: ReadColumn) -> StudyInput:
    if not isinstance(given, dict):
        return StudyInput(Bounds(NUMBER).parse(given))
    if (name := str(given.get("dist", "normal"))) not in _KEYS:
        raise KeyedError("dist", f"unknown distribution '{name[:40]}'; {suggest(name[:40], _KEYS)}")
    refuse_unknown_keys(given, [*_KEYS[name], *_OF_ALL])
    keys = _Keys(given)
    if "dist" not in given and {"low", "high"} & given.keys():
        raise KeyedError("dist", 'is missing; low and high need one, like "uniform" or "normal"')
    try:
        source = _measured(keys, folder, read_column) if name == "measured" else _source(name, keys)
    except OverflowError:
        raise ValueError("its scatter is too wide; check it") from None
    power, factor = keys.number("power", 1.0), keys.number("factor", 1.0)
    if not (power and factor):
        raise ValueError("power and factor must not be zero")
    return StudyInput(source, power, factor, keys.number("offset", 0.0))


def _source(name: str, keys: _Keys) -> sampling.Distribution | Fuzzy | float:
    match name:
        case "lognormal":
            return _lognormal(keys)
        case "uniform" if "tolerance" in keys.given:
            keys.one_of("tolerance", "low", "high")
            middle, half = keys.number(keys.one_of("mean", "value")), keys.number("tolerance", above=0)
            return sampling.Uniform(middle - half, middle + half)
        case "uniform":
            keys.one_of("low", "mean", "value")
            return sampling.Uniform(*keys.band())
        case "triangular" | "fuzzy":
            return _peaked(name, keys)
        case "weibull":
            return sampling.Weibull(
                keys.number("scale", above=0), keys.number("shape", above=0), keys.number("location", 0.0)
            )
        case "worst_case":
            if keys.given.get("worst") not in ("low", "high"):
                raise KeyedError("worst", 'say which end is the worse: "low" or "high"')
            return keys.band()[keys.given["worst"] == "high"]
    return _normal(name, keys)


def _normal(name: str, keys: _Keys) -> sampling.Distribution:
    """A tolerance band is ±2σ, and a stated minimum lies 3σ below the mean (Schuchard and others, 6.1)."""
    centre, spread = (
        keys.one_of("mean", "value", is_needed=False),
        keys.one_of("sd", "cov", "tolerance", "minimum", is_needed=False),
    )
    if spread:
        mean, low = keys.number(centre or "mean"), keys.number("low", -math.inf)
        high = keys.number("high", math.inf, above=low)
        for key in ("low", "high") if name == "normal" else ():
            keys.refuse(key, f'beside {spread} unless dist is "clipped_normal" or "truncated_normal"')
    elif {"low", "high"} & keys.given.keys():
        low, high = keys.band()
        mean = keys.number(centre or "mean", (low + high) / 2)
    else:
        raise ValueError("give its scatter by sd, cov, tolerance, minimum, or low and high")
    if spread in ("sd", "cov"):
        keys.refuse("sigmas", f"beside {spread}")
        sd = keys.number(spread, above=0) * (abs(mean) if spread == "cov" else 1)
    elif spread == "minimum":
        sd = (mean - keys.number("minimum")) / keys.number("sigmas", 3.0, above=0)
    else:
        half = keys.number("tolerance", above=0) if spread else (high - low) / 2
        sd = half / keys.number("sigmas", 2.0, above=0)
        low, high = (mean - half, mean + half) if (low, high) == (-math.inf, math.inf) else (low, high)
    if sd <= 0:
        raise KeyedError(
            spread, "must be below the mean" if spread == "minimum" else "means nothing for a mean of zero"
        )
    sd /= math.sqrt(keys.number("averaged_over", 1.0, above=0.999))
    if name == "normal":
        return sampling.Normal(mean, sd)
    if (low, high) == (-math.inf, math.inf):
        raise ValueError(f"{name} needs low, high, or a tolerance")
    return (sampling.ClippedNormal if name == "clipped_normal" else sampling.TruncatedNormal)(mean, sd, low, high)


def _lognormal(keys: _Keys) -> sampling.Lognormal:
    centre, spread = keys.one_of("mean", "value", "median"), keys.one_of("sd", "cov", "log10_sd", "minimum")
    middle, size = keys.number(centre, above=0), keys.number(spread, above=0)
    if spread == "minimum":
        if centre != "median" or size >= middle:
            raise KeyedError("minimum", "needs a median above it")
        log_variance = (math.log(middle / size) / keys.number("sigmas", 3.0, above=0)) ** 2
    else:
        keys.refuse("sigmas", f"beside {spread}")
        ratio = size / middle if spread == "sd" else size
        if spread == "sd" and centre == "median":  # sd² = median² · w (w − 1), with w = exp(σ²)
            log_variance = math.log(0.5 + math.sqrt(0.25 + ratio**2))
        else:
            log_variance = (size * math.log(10)) ** 2 if spread == "log10_sd" else math.log1p(ratio**2)
    if log_variance > 200:
        raise KeyedError(spread, "is too wide; check it")
    mean = middle * math.exp(log_variance / 2) if centre == "median" else middle
    return sampling.Lognormal(mean, mean * math.sqrt(math.expm1(log_variance)))


def _peaked(name: str, keys: _Keys) -> sampling.Triangular | Fuzzy:
    (low, high), key = keys.band(), keys.one_of("mode", "value", "core", is_needed=False)
    given = keys.given.get(key, (low + high) / 2)
    with at_key(key):
        core = [Bounds(NUMBER, low, high).parse(end) for end in (given if isinstance(given, list) else [given] * 2)]
        if len(core) != 2 or core[0] > core[1] or (key != "core" and isinstance(given, list)):
            raise ValueError("a core is two rising numbers, and a mode is one")
    return Fuzzy(low, core[0], core[1], high) if name == "fuzzy" else sampling.Triangular(low, core[0], high)


def _measured(keys: _Keys, folder: Path, read_column: ReadColumn) -> sampling.Measured:
    values: Sequence[float]
    if keys.one_of("values", "file") == "values":
        keys.refuse("column", "without a file")
        with at_key("values"):
            if not isinstance(keys.given["values"], list):
                raise ValueError("must be a list, in square brackets")
            values = [Bounds(NUMBER).parse(value) for value in keys.given["values"]]
    elif not isinstance(column := keys.given.get("column"), str):
        raise KeyedError("column", "is missing; name the file's column")
    else:
        found = read_column(folder / str(keys.given["file"]), column)
        values = found[~np.isnan(found)].tolist()
    if len(values) < LEAST_MEASURED:
        raise ValueError(f"it has {len(values)} values, and needs {LEAST_MEASURED} at least")
    return sampling.Measured(tuple(sorted(values)))
