"""Whether the fatigue that was counted rests on tabulated strain-life curves beyond their ends."""

import numpy as np

from twin_models.arrays import Floats
from twin_models.fatigue import CoffinManson, FatigueLaw, TabulatedCurve

_TEMPERATURES = np.arange(-100.0, 1500.0, 20.0)
_LOG_STRESSES = np.log(np.geomspace(0.1, 2e4, 500))


def _elastic_ranges(law: FatigueLaw, curves: list[TabulatedCurve], end: int) -> Floats:
    """Over temperature: the range that Neuber's rule turns into the strain at this end of the curves."""
    known = [own.temperature for own in curves], np.log([own.strain_amplitudes[end] for own in curves])
    properties = (law.modulus, law.cyclic_strength, law.hardening_exponent)
    nominal = [own.at(_TEMPERATURES[:, None])[:, 0] for own in properties]
    ranges = []
    for log_strain, modulus, strength, hardening in zip(np.interp(_TEMPERATURES, *known), *nominal, strict=True):
        cyclic = np.logaddexp(_LOG_STRESSES - np.log(modulus), (_LOG_STRESSES - np.log(strength)) / hardening)
        ranges.append(2 * np.sqrt(modulus * np.exp(log_strain + np.interp(log_strain, cyclic, _LOG_STRESSES))))
    return np.array(ranges)


class StrainReach:
    """Judged by the nominal machine's greatest cycle, which runs between the extremes of its stress."""

    def __init__(self, law: FatigueLaw | None, locations: int) -> None:
        self.state = np.full((6, locations, 1), -np.inf)
        """The greatest stress, temperature and fatigue so far; and then the greatest of their negatives."""
        curves = [] if law is None or isinstance(law.life, CoffinManson) else law.life
        self.has_ends = bool(curves)
        if law and curves:
            self._ends = [_elastic_ranges(law, curves, end) for end in (-1, 0)]
            # A single curve is meant for every temperature.
            self._hottest = curves[-1].temperature if len(curves) > 1 else np.inf
            # The first start passes the strains below a curve too, but does less harm there than one cycle at its end.
            self._notable = 1 / min(own.cycles[-1] for own in curves)

    def follow(self, stress: Floats, temperature: Floats, fatigue: Floats) -> Floats:
        """All run over locations and steps. NaN is passed over."""
        if not self.has_ends:
            return np.zeros(stress.shape)
        seen = np.array(np.broadcast_arrays(stress, temperature, fatigue))
        states = np.fmax.accumulate(np.concatenate([self.state, np.vstack([seen, -seen])], axis=2), axis=2)[..., 1:]
        self.state = states[..., -1:].copy()
        return self.is_extrapolated(states)

    def is_extrapolated(self, states: Floats) -> Floats:
        if not self.has_ends:
            return np.zeros(states.shape[1:])
        swing, span, fatigue = np.maximum(states[:3] + states[3:], 0)
        temperature = states[1] - 0.25 * span  # as rainflow takes that of a cycle
        low, high = (np.interp(temperature, _TEMPERATURES, own) for own in self._ends)
        is_aside = (swing < low) | (temperature > self._hottest)
        return np.asarray((swing > high) | (is_aside & (fatigue > self._notable)), float)

    def renew(self, location: int) -> None:
        self.state[:, location] = -np.inf
