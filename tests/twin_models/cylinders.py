"""A plain steel rotor, and Bessel series to hold it against."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import j0, j1, y0, y1

from twin_models.piecewise import Property
from twin_models.rotor import Location, RotorDesign, RotorEnsemble

RADIUS, DENSITY, HEAT, CONDUCTIVITY, MODULUS, EXPANSION, POISSON = 0.45, 7800.0, 500.0, 30.0, 2e5, 1.2e-5, 0.3
DIFFUSIVITY = CONDUCTIVITY / DENSITY / HEAT
STRESS_PER_KELVIN = MODULUS * EXPANSION / (1 - POISSON)
PLAIN = RotorDesign(RADIUS, DENSITY, *map(Property, (HEAT, CONDUCTIVITY, MODULUS, EXPANSION)), POISSON, [Location()])


def run(points, seconds=60.0, start=None, **changes):
    model = RotorEnsemble(replace(PLAIN, **changes), 1)
    model.start(points[0], start)
    return model.advance(points, seconds)


def ramp_lags(times, rate, bore, film=np.inf, radius=RADIUS):
    """How far mean, bore and surface lag behind a ramp outside a hollow cylinder (Carslaw and Jaeger, 13.4)."""

    def mode(k, r):
        return j0(k * r) * y1(k * bore) - y0(k * r) * j1(k * bore)

    def gradient(k, r):
        return -k * (j1(k * r) * y1(k * bore) - y1(k * r) * j1(k * bore))

    def boundary(k):
        return mode(k, radius) + CONDUCTIVITY / film * gradient(k, radius)

    scan = np.arange(0.1, 3000, 0.25)
    roots = [brentq(boundary, scan[i], scan[i + 1]) for i in np.flatnonzero(np.diff(np.sign(boundary(scan))))]
    k = np.array(roots)
    integral = -radius * gradient(k, radius) / k**2
    norm = (radius**2 * (mode(k, radius) ** 2 + (gradient(k, radius) / k) ** 2) - (bore * mode(k, bore)) ** 2) / 2
    decay = DIFFUSIVITY * k**2
    amplitudes = rate * integral / norm / decay * -np.expm1(-np.outer(times, decay))
    shapes = 2 * integral / (radius**2 - bore**2), mode(k, bore), mode(k, radius)
    return [amplitudes @ shape for shape in shapes]
