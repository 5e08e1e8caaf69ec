"""The conditioned 2D model through whole transients, beside the thermal state of the product's cylinder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from training.assembly import RATED_RPM, Assembly, State
from training.heat import Conduction
from training.operation import STEP_SECONDS, Transient, random_transient, steep_transient
from training.section import STAGES, Section
from training.static_runs import Table, heading, reference_states
from training.steel import Steel
from twin.assets.steam_rotor.config import QUANTITIES
from twin_models.arrays import Floats
from twin_models.rotor import RotorEnsemble, steady_quantities
from twin_models.surrogates.notches import sources_of

NOTCHES = ("inlet", "relief", "hook1_up", "bottom1_up", "hook1_down", "hook2_up", "hook3_up", "hook4_up")
OVERLAPS = [f"overlap{stage}" for stage in STAGES]
_OVERLAP_SPREAD = 0.02  # mm either way
_SPREADS = {"youngs_modulus": 0.08, "expansion": 0.06, "poisson_ratio": 0.06}
_CONDUCTIVITY_SPREAD = 0.15
_STEEP_FROM = 500
_THERMAL_STATE = ("surface_temperature", "surface_excess", "inner_deficit", "film_drop")


class Variant(NamedTuple):
    """One rotor of the family."""

    metal: Steel
    rings: Mapping[str, float]


@dataclass(frozen=True)
class TransientModel:
    section: Section
    rings: Mapping[str, float]
    """The conditioned overlaps and stiffnesses."""

    @cached_property
    def _assembly(self) -> Assembly:
        return Assembly(self.section)

    @cached_property
    def _conduction(self) -> Conduction:
        return Conduction(self.section)

    @cached_property
    def _spots(self) -> dict[str, int]:
        """At each notch, the gauge and the direction with the greatest range in the reference start."""
        states = reference_states(self.section)
        cold, warm = (self._assembly.solve(Steel.shipped(), states[name], self.rings) for name in ("assembled", "warm"))
        return {notch: int(np.abs(warm[notch] - cold[notch])[:2].argmax()) for notch in NOTCHES}

    def _stresses(self, variant: Variant, state: State) -> list[float]:
        spots, solved = self._spots, self._assembly.solve(variant.metal, state, variant.rings)
        return [solved[notch].flat[spot] for notch, spot in spots.items()]

    def _variant(self, metal: Steel, random: np.random.Generator) -> Variant:
        factors = {key: 1 + random.uniform(-spread, spread) for key, spread in _SPREADS.items()}
        overlaps = {name: self.rings[name] + random.uniform(-1, 1) * _OVERLAP_SPREAD for name in OVERLAPS}
        return Variant(metal.scaled(**factors), {**self.rings, **overlaps})

    def stresses(self, transient: Transient, variants: Mapping[int, Variant]) -> Floats:
        """Over minutes and notches; NaN for a minute without a variant. The first one's metal conducts the heat."""
        found = np.full((len(transient.flow), len(NOTCHES)), np.nan)
        for minute, field in enumerate(transient.fields(self._conduction, next(iter(variants.values())).metal)):
            if minute in variants:
                found[minute] = self._stresses(variants[minute], State(field, transient.rpm[minute]))
        return found

    def table(self, seed: int, stride: int, is_one_rotor: bool, only: Sequence[int] = ()) -> Table:
        """Elastic stress does not depend on the path, so for training each solved minute has a rotor of its own.

        `only` has minutes to solve in place of those of the stride.
        """
        transient, random = transient_of(seed), np.random.default_rng([seed, 1])
        metal = Steel.shipped().scaled(conductivity=1 + random.uniform(-1, 1) * _CONDUCTIVITY_SPREAD)
        minutes = np.arange(len(transient.flow))
        variants = [self._variant(metal, random) for _ in minutes[: 1 if is_one_rotor else None]]
        variants = variants * len(minutes) if is_one_rotor else variants
        solved = self.stresses(
            transient, {at: variants[at] for at in only or minutes[seed % stride :: stride].tolist()}
        )
        steady = [steady_quantities(transient.cylinder(variant.metal)[0]) for variant in variants]
        quantities = cylinder_state(transient, metal) | {
            name: np.array([own[name] for own in steady]) for name in steady[0]
        }
        quantities |= {"speed": transient.rpm, "rated_speed": np.full(len(minutes), RATED_RPM)}
        units = {name: "K" if kind.is_difference else kind.unit for name, kind in QUANTITIES.items()}
        return {
            "transient": np.full(len(minutes), float(seed)),
            "time [s]": minutes * STEP_SECONDS,
            **{heading(name, units[name]): values for name, values in quantities.items()},
            **{f"{name} [mm]": np.array([variant.rings[name] for variant in variants]) for name in OVERLAPS},
            **{f"{notch} [MPa]": own for notch, own in zip(NOTCHES, solved.T, strict=True)},
        }


def seeds_from(first: int, count: int) -> list[int]:
    """A quarter of them give steep transients."""
    return [*range(first, first + count - count // 4), *range(first + _STEEP_FROM, first + _STEEP_FROM + count // 4)]


def transient_of(seed: int) -> Transient:
    return (steep_transient if seed % 1000 >= _STEEP_FROM else random_transient)(np.random.default_rng(seed))


def cylinder_state(transient: Transient, metal: Steel) -> dict[str, Floats]:
    """What the live surrogate will be fed."""
    design, drive = transient.cylinder(metal)
    model = RotorEnsemble(design, 1)
    model.start(drive[0], transient.initial)
    rows = [sources_of(model.packed(), drive[[0, 0]], 1)]
    for ends in (drive[at : at + 2] for at in range(len(drive) - 1)):
        model.advance(ends, STEP_SECONDS)
        rows.append(sources_of(model.packed(), ends, 1))
    return {name: np.concatenate([row[name] for row in rows]) for name in _THERMAL_STATE}
