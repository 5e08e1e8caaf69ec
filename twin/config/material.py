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
    """The K′ of `ε = σ / E + (σ / K′)^(1 / n′)`."""
    hardening_exponent: Annotated[Uncertain, uncertain(units.NUMBER, 0.01, 0.5, table=True)]
    """Its n′."""


class StrainCurve(ConfigModel):
    temperature: Annotated[float, quantity(units.TEMPERATURE)] = 20.0
    """At which this curve holds."""
    cycles: list[Annotated[float, quantity(units.NUMBER, 0.25)]] = Field(min_length=2, max_length=100)
    """To a first crack; one for each amplitude."""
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
    """The σ′f of `ε_a = σ′f / E · (2N)^b + ε′f · (2N)^c`."""
    strength_exponent: _Exponent | None = None
    """Its b."""
    ductility_coefficient: Annotated[Uncertain, uncertain(units.NUMBER, 1e-3, 10, table=True)] | None = None
    """Its ε′f."""
    ductility_exponent: _Exponent | None = None
    """Its c."""
    curves: list[StrainCurve] = Field(default=[], max_length=20)
    """In place of the four: straight in log-log, also beyond the ends, and blended in log life over temperature."""
    mean_stress: Literal["none", "morrow"] = "none"
    """Whether it shortens the life, by Morrow's correction."""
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
    """Of that equation."""
    stresses: list[Annotated[float, quantity(units.STRESS, 0.1, 1e4)]] = Field(min_length=2, max_length=100)
    """The parameter is linear in log stress between them, and also beyond the ends."""
    parameters: list[Annotated[float, quantity(units.NUMBER, 1, 100)]]
    """One for each stress; in thousands, with kelvin and hours."""
    log10_life_sd: _LifeScatter | None = None
    """The curve's own scatter. Without it there is no probability."""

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
    """The curve is straight in log-log between them, and also beyond its ends."""
    cycles: list[Annotated[float, quantity(units.NUMBER, 1)]]
    """One for each stress."""
    log10_life_sd: _LifeScatter = 0.3
    """The curve's own scatter."""
    kind: Literal["median", "minimum"] = "median"
    """Whether the points are the median, or a minimum below it."""
    sigmas: Annotated[float, quantity(units.NUMBER, 0.1, 6)] = 3.0
    """By so many deviations a minimum curve lies below the median one."""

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
    """Of ΔK."""
    log10_rate_sd: Annotated[float, quantity(units.NUMBER, 0.001, 1)]
    """The scatter of the rate from crack to crack."""
    persistence: Annotated[float, quantity(units.NUMBER, 0, 1)] = 0.8
    """The share of a crack's log rate so far, against the median, that it keeps from then on."""


class Interaction(Sourced):
    """The knee of a bilinear creep-fatigue envelope."""

    fatigue: _Share
    """The fatigue damage at the knee."""
    creep: _Share
    """The creep damage at the knee."""

    @model_validator(mode="after")
    def _no_kinder_than_linear(self) -> Self:
        if self.fatigue + self.creep > 1:
            raise ValueError("fatigue and creep must add up to 1 at most")
        return self


class Material(Sourced):
    based_on: Annotated[str | None, BOOKKEEPING] = None
    """A built-in material. Each key or section given here replaces its own."""
    density: Annotated[Uncertain, uncertain(units.DENSITY, 1000, 25000)] | None = None
    """Of the metal."""
    specific_heat: Annotated[Uncertain, uncertain(units.SPECIFIC_HEAT, 100, 3000, table=True)] | None = None
    """At constant pressure."""
    conductivity: Annotated[Uncertain, uncertain(units.CONDUCTIVITY, 0.5, 500, table=True)] | None = None
    """Of heat."""
    youngs_modulus: Annotated[Uncertain, uncertain(units.STRESS, 1e4, 1e6, table=True)] | None = None
    """Of elasticity."""
    poisson_ratio: Annotated[Uncertain, uncertain(units.NUMBER, 0, 0.5)] | None = None
    """Elastic."""
    expansion: _Expansion | None = None
    """The differential coefficient."""
    mean_expansion: _Expansion | None = None
    """In its place, the mean coefficient from 20 °C, as handbooks give it. It is converted."""
    cyclic_curve: CyclicCurve | None = None
    """The stress against the strain, for Neuber's rule."""
    strain_life: StrainLife | None = None
    """For the fatigue of a rotor or a blade."""
    stress_life: StressLife | None = None
    """For the fatigue of a disk."""
    crack_growth: CrackGrowth | None = None
    """For cracks."""
    larson_miller: LarsonMiller | None = None
    """For creep."""
    interaction: Interaction | None = None
    """Without it, the damages of fatigue and creep add."""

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
