"""The damage of one cycle at a notch: Neuber's rule on the cyclic curve, then a strain-life curve.

All in amplitudes, which is the same as Masing's doubled curve in ranges. Strains and stresses are
handled as logarithms, the stresses divided by E.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats, stacked
from twin_models.compiled import inlined
from twin_models.lanes import Pack, any_lane, exp, log, maximum, minimum, rows, splat, where
from twin_models.piecewise import Property, bundle, look_up, segments

_MODULUS, _CYCLIC_STRENGTH, _HARDENING, _STRENGTH, _STRENGTH_EXPONENT, _DUCTILITY, _DUCTILITY_EXPONENT = range(7)
_FIRST_CURVE = 7
NEGLIGIBLE_DAMAGE = 1e-20


class CoffinManson(NamedTuple):
    """ε_a = σ′f / E · (2N)^b + ε′f · (2N)^c."""

    strength: Property
    strength_exponent: Property
    ductility: Property
    ductility_exponent: Property


class TabulatedCurve(NamedTuple):
    temperature: float
    strain_amplitudes: Sequence[float]
    """Falling."""
    cycles: Sequence[float]


class FatigueTables(NamedTuple):
    """The part of a fatigue law that members share."""

    tables: Floats
    curve_weights: Floats
    """Each tabulated curve's share over temperature. Empty with Coffin-Manson."""
    morrow: bool
    negligible_range: float
    """A half cycle of a smaller elastic range does less than NEGLIGIBLE_DAMAGE to any member."""


@dataclass(frozen=True)
class FatigueLaw:
    modulus: Property
    cyclic_strength: Property
    """K′ of Ramberg and Osgood: ε = σ / E + (σ / K′)^(1/n′)."""
    hardening_exponent: Property
    life: CoffinManson | list[TabulatedCurve]
    """Tabulated curves are straight in log-log, beyond their ends too, and sorted by temperature."""
    morrow: bool = False
    """Lower σ′f by the local mean stress."""

    def _properties(self) -> list[Property]:
        life = self.life if isinstance(self.life, CoffinManson) else [Property(1.0)] * 4
        return [self.modulus, self.cyclic_strength, self.hardening_exponent, *life]

    def scales(self, members: int) -> Floats:
        return stacked(members, *(part.scale for part in self._properties()))

    def tables(self) -> FatigueTables:
        curves = [] if isinstance(self.life, CoffinManson) else self.life
        tables = [part.table() for part in self._properties()]
        for _, strains, cycles in curves:
            tables.append(segments(np.log(strains[::-1]), -np.log(2 * np.array(cycles[::-1])), extend=True))
        weights = [segments([curve.temperature for curve in curves], one) for one in np.eye(len(curves))]
        curve_weights = bundle(weights) if curves else np.empty((0, 1, 4))
        return FatigueTables(bundle(tables), curve_weights, self.morrow, self._negligible_range())

    def _negligible_range(self) -> float:
        if not isinstance(self.life, CoffinManson) or self.morrow:
            return 0.0
        strength, exponent, cyclic_strength = (
            np.outer(part.scale, part.values).min() for part in (*self.life[:2], self.cyclic_strength)
        )
        # Basquin's term alone, with a tenth to spare for plastic strain.
        hardening = np.outer(self.hardening_exponent.scale, self.hardening_exponent.values).max()
        modulus = np.outer(self.modulus.scale, self.modulus.values).max()
        amplitude = 0.9 * strength * NEGLIGIBLE_DAMAGE**-exponent
        is_elastic = (amplitude / cyclic_strength) ** (1 / hardening) < 0.1 * amplitude / modulus
        return float(2 * amplitude) if is_elastic else 0.0


@inlined
def _solve_power_sum(slope_a: Pack, level_a: Pack, slope_b: Pack, level_b: Pack) -> Pack:
    """The x with exp(slope_a · x + level_a) + exp(slope_b · x + level_b) = 1, for positive slopes."""
    x = -level_a / slope_a
    if not any_lane(slope_b * x + level_b > -25.0):
        return x
    x = minimum(x, -level_b / slope_b)
    for _ in range(20):
        # Halley's method, from where the larger term is 1. Its divisor stays positive while neither exceeds that.
        a, b = exp(slope_a * x + level_a), exp(slope_b * x + level_b)
        error, slope = a + b - 1.0, slope_a * a + slope_b * b
        curvature = slope_a * slope_a * a + slope_b * slope_b * b
        x -= error * slope / (slope * slope - 0.5 * error * curvature)
        if not any_lane(abs(error) > 3e-4):  # the step just taken leaves about its cube
            break
    return x


@inlined
def neuber(log_elastic: Pack, log_strength: Pack, hardening: Pack) -> Pack:
    """ln(σ / E) of the local stress, from σ · ε = σ_elastic² / E (Schuchard and others, 3.5)."""
    power = 1.0 / hardening
    return _solve_power_sum(splat(2.0), -2.0 * log_elastic, 1.0 + power, -power * log_strength - 2.0 * log_elastic)


@inlined
def _at(law: FatigueTables, scales: Floats, which: int, temperature: Pack) -> Pack:
    return rows(scales)[which] * look_up(law.tables[which], temperature)


@inlined
def half_cycle_damage(law: FatigueTables, scales: Floats, begin: Pack, end: Pack, temperature: Pack) -> Pack:
    """1 / 2N for a swing between two elastic notch stresses, in MPa."""
    compliance = 1.0 / _at(law, scales, _MODULUS, temperature)
    log_cyclic_strength = log(_at(law, scales, _CYCLIC_STRENGTH, temperature) * compliance)
    hardening = _at(law, scales, _HARDENING, temperature)
    amplitude = 0.5 * abs(end - begin)
    log_elastic = log(amplitude * compliance)
    log_stress = neuber(log_elastic, log_cyclic_strength, hardening)
    log_strain = 2.0 * log_elastic - log_stress

    if len(law.curve_weights):
        log_damage = splat(0.0)
        for curve in range(len(law.curve_weights)):
            weight = look_up(law.curve_weights[curve], temperature)
            log_damage += weight * look_up(law.tables[_FIRST_CURVE + curve], log_strain)
    else:
        strength = _at(law, scales, _STRENGTH, temperature) * compliance
        if law.morrow:
            # The end that lies farther from zero is taken to sit on the cyclic curve.
            log_peak = neuber(log(maximum(abs(begin), abs(end)) * compliance), log_cyclic_strength, hardening)
            mean = where(begin + end < 0.0, -1.0, 1.0) * (exp(log_peak) - exp(log_stress))
            strength = maximum(strength - mean, 0.01 * strength)
        log_damage = _solve_power_sum(
            -_at(law, scales, _STRENGTH_EXPONENT, temperature),
            log(strength) - log_strain,
            -_at(law, scales, _DUCTILITY_EXPONENT, temperature),
            log(_at(law, scales, _DUCTILITY, temperature)) - log_strain,
        )
    return where(amplitude > 0.0, exp(log_damage), 0.0)
