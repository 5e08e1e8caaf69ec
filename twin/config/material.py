"""Materials. Whatever is not given is not computed."""

import tomllib
from importlib import resources
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from twin.config import units
from twin.config.base import BOOKKEEPING, ConfigModel, KeyedError, quantity
from twin.config.scatter import Uncertain, is_rising, uncertain
from twin.errors import suggest
from twin_models import tolerance

COFFIN_MANSON_KEYS = ("strength_coefficient", "strength_exponent", "ductility_coefficient", "ductility_exponent")

_Stress = Annotated[Uncertain, uncertain(units.STRESS, 10, 1e4, table=True)]
_Exponent = Annotated[Uncertain, uncertain(units.NUMBER, -2, -0.01, table=True)]
_Expansion = Annotated[Uncertain, uncertain(units.EXPANSION, 1e-7, 1e-4, table=True)]
_LifeScatter = Annotated[float, quantity(units.NUMBER, 0.02, 2)]
_Share = Annotated[float, quantity(units.NUMBER, 0.01, 0.99)]


class Sourced(ConfigModel):
    source: Annotated[str | None, BOOKKEEPING] = None
    """Where the numbers come from."""
    estimated: Annotated[bool, BOOKKEEPING] = False
    """True marks every result that rests on these numbers."""


class CyclicCurve(Sourced):
    """Ramberg and Osgood."""

    strength_coefficient: _Stress
    hardening_exponent: Annotated[Uncertain, uncertain(units.NUMBER, 0.01, 0.5, table=True)]


class LifeCurve(ConfigModel):
    temperature: Annotated[float, quantity(units.TEMPERATURE)] = 20.0
    cycles: list[Annotated[float, quantity(units.NUMBER, 0.25)]] = Field(min_length=2, max_length=100)
    strain_amplitudes: list[Annotated[float, quantity(units.NUMBER, 1e-5, 0.1)]]
    """Half the total strain range: 0.004, or "0.4 %"."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if not is_rising(self.cycles):
            raise KeyedError("cycles", "must rise from each entry to the next")
        if len(self.strain_amplitudes) != len(self.cycles) or not is_rising(self.strain_amplitudes[::-1]):
            raise KeyedError("strain_amplitudes", "needs one entry for each of the cycles, each below the last")
        return self


class StrainLife(Sourced):
    """The median life to a first crack: Coffin and Manson's four constants, or tabulated curves."""

    strength_coefficient: _Stress | None = None
    strength_exponent: _Exponent | None = None
    ductility_coefficient: Annotated[Uncertain, uncertain(units.NUMBER, 1e-3, 10, table=True)] | None = None
    ductility_exponent: _Exponent | None = None
    curves: list[LifeCurve] = Field(default=[], max_length=20)
    mean_stress: Literal["none", "morrow"] = "none"
    log10_life_sd: _LifeScatter | None = None
    """The curve's own scatter. Without it there is no probability."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for key in COFFIN_MANSON_KEYS:
            if self.curves and getattr(self, key):
                raise KeyedError(key, "cannot stand beside curves; keep one of the two forms")
            if not self.curves and not getattr(self, key):
                raise KeyedError(key, "is missing; add it, or give curves instead")
        if not is_rising([curve.temperature for curve in self.curves]):
            raise KeyedError("curves", "each needs a temperature above that of the one before")
        if self.curves and self.mean_stress != "none":
            raise KeyedError("mean_stress", "needs the four constants, not curves")
        return self


class LarsonMiller(Sourced):
    """The median time to rupture: log10 hours = 1000 · parameter / kelvin − constant."""

    constant: Annotated[Uncertain, uncertain(units.NUMBER, 5, 60)]
    stresses: list[Annotated[float, quantity(units.STRESS, 0.1, 1e4)]] = Field(min_length=2, max_length=100)
    parameters: list[Annotated[float, quantity(units.NUMBER, 1, 100)]]
    """In thousands, with the temperature in kelvin."""
    log10_life_sd: _LifeScatter | None = None

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if not is_rising(self.stresses):
            raise KeyedError("stresses", "must rise from each entry to the next")
        if len(self.parameters) != len(self.stresses) or not is_rising(self.parameters[::-1]):
            raise KeyedError("parameters", "needs one entry for each stress, each below the last")
        return self


class StressLife(Sourced):
    """The S-N curve: cycles from zero to each stress."""

    stresses: list[Annotated[float, quantity(units.STRESS, 1, 1e4)]] = Field(min_length=2, max_length=100)
    cycles: list[Annotated[float, quantity(units.NUMBER, 1)]]
    log10_life_sd: _LifeScatter = 0.3
    kind: Literal["median", "minimum"] = "median"
    sigmas: Annotated[float, quantity(units.NUMBER, 0.1, 6)] = 3.0
    """By which a minimum curve lies below the median one."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if len(self.cycles) != len(self.stresses):
            raise KeyedError("cycles", "needs one entry for each stress")
        stresses, cycles = zip(*sorted(zip(self.stresses, self.cycles, strict=True)), strict=True)
        if not (is_rising(stresses) and is_rising(cycles[::-1])):
            raise KeyedError("cycles", "must fall as the stress rises")
        if "sigmas" in self.model_fields_set and self.kind == "median":
            raise KeyedError("sigmas", 'has no effect unless kind = "minimum"')
        return self

    @property
    def median(self) -> tolerance.LifeCurve:
        factor = 10 ** (self.sigmas * self.log10_life_sd) if self.kind == "minimum" else 1.0
        return tolerance.LifeCurve(
            sorted(self.stresses), sorted((factor * cycles for cycles in self.cycles), reverse=True)
        )


class CrackGrowth(Sourced):
    """Paris's law: da/dN = coefficient · ΔK^exponent, with ΔK in MPa √m."""

    coefficient: Annotated[float, quantity(units.LENGTH, 1e-30, 1e-5)]
    """The median growth in one cycle of 1 MPa √m."""
    exponent: Annotated[float, quantity(units.NUMBER, 1, 10)]
    log10_rate_sd: Annotated[float, quantity(units.NUMBER, 0.001, 1)]
    """From crack to crack."""
    persistence: Annotated[float, quantity(units.NUMBER, 0, 1)] = 0.8
    """The share of a crack's log rate so far, against the median, that it keeps from then on."""


class Interaction(Sourced):
    """The knee of a bilinear creep-fatigue envelope."""

    fatigue: _Share
    creep: _Share

    @model_validator(mode="after")
    def _no_kinder_than_linear(self) -> Self:
        if self.fatigue + self.creep > 1:
            raise ValueError("fatigue and creep must add up to 1 at most")
        return self


class Material(Sourced):
    based_on: Annotated[str | None, BOOKKEEPING] = None
    """A built-in material. Each key or section given here replaces its own."""
    density: Annotated[Uncertain, uncertain(units.DENSITY, 1000, 25000)] | None = None
    specific_heat: Annotated[Uncertain, uncertain(units.SPECIFIC_HEAT, 100, 3000, table=True)] | None = None
    conductivity: Annotated[Uncertain, uncertain(units.CONDUCTIVITY, 0.5, 500, table=True)] | None = None
    youngs_modulus: Annotated[Uncertain, uncertain(units.STRESS, 1e4, 1e6, table=True)] | None = None
    poisson_ratio: Annotated[Uncertain, uncertain(units.NUMBER, 0, 0.5)] | None = None
    expansion: _Expansion | None = None
    """The differential coefficient."""
    mean_expansion: _Expansion | None = None
    """The mean coefficient from 20 °C, as handbooks give it."""
    cyclic_curve: CyclicCurve | None = None
    strain_life: StrainLife | None = None
    stress_life: StressLife | None = None
    crack_growth: CrackGrowth | None = None
    larson_miller: LarsonMiller | None = None
    interaction: Interaction | None = None

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(name := given.get("based_on"), str):
            return given
        if name not in built_in_names():
            raise KeyedError("based_on", f"no built-in material '{name}'; {suggest(name, built_in_names())}")
        return with_inherited(given)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.expansion and self.mean_expansion:
            raise KeyedError("mean_expansion", "cannot stand beside expansion; keep one")
        if self.strain_life and not self.cyclic_curve:
            raise KeyedError("cyclic_curve", "is missing; strain_life needs it for Neuber's rule")
        return self

    def estimated_among(self, *keys: str) -> list[str]:
        """Those of the given properties and sections that hold an estimate."""
        return [key for key in keys if (part := getattr(self, key)) and (self.estimated or has_estimate(part))]


def has_estimate(part: object) -> bool:
    inner = dict(part).values() if isinstance(part, ConfigModel | dict) else ()
    return getattr(part, "estimated", False) or any(map(has_estimate, inner))


_BUILT_IN = resources.files("twin") / "materials"


def built_in_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _BUILT_IN.iterdir() if file.name.endswith(".toml"))


def with_inherited(written: dict[str, Any]) -> dict[str, Any]:
    """A material's table, and under it that of the built-in one which it is based on."""
    if "based_on" not in written:
        return written
    base = tomllib.loads((_BUILT_IN / f"{written['based_on']}.toml").read_text(encoding="utf-8"))
    if "expansion" in written or "mean_expansion" in written:
        base = {key: value for key, value in base.items() if not key.endswith("expansion")}
    return base | written
