"""The electromagnets of an active magnetic bearing, and the loop that they close.

Each pole is a U-magnet with two air gaps (Düsterhaupt and Worlitz, equations 2 and 3), and its iron is
linear up to saturation. Arrays run over poles and members.
"""

from dataclasses import dataclass

import numpy as np

from twin_models.arrays import Floats, PerMember

MU_0 = 4e-7 * np.pi


def resistance(at_20c: PerMember, coefficient: PerMember, temperature: Floats) -> Floats:
    return np.asarray(at_20c * (1 + coefficient * (temperature - 20)))


def current_swing(spare_voltage: Floats, ohms: Floats, inductance: Floats, angular_frequency: float) -> Floats:
    """The amplitude in A of the greatest sine that can ride on the present current, from L di/dt = u − R i."""
    return np.asarray(np.maximum(spare_voltage, 0) / np.hypot(ohms, angular_frequency * inductance))


@dataclass(frozen=True)
class Magnet:
    turns: PerMember
    pole_area: PerMember
    iron_path: PerMember
    """Its length over its relative permeability."""
    saturation: PerMember

    def _path(self, gap: Floats) -> Floats:
        return self.iron_path + 2 * gap

    def inductance(self, gap: Floats) -> Floats:
        return np.asarray(self.turns**2 * self.pole_area * MU_0 / self._path(gap))

    def flux_density(self, current: Floats, gap: Floats) -> Floats:
        return np.minimum(MU_0 * self.turns * np.abs(current) / self._path(gap), self.saturation)

    def force(self, current: Floats, gap: Floats) -> Floats:
        """Maxwell's pull of both gaps: B² A / μ0."""
        return self.flux_density(current, gap) ** 2 * self.pole_area / MU_0

    def stiffnesses(self, current: Floats, gap: Floats) -> tuple[Floats, Floats]:
        """∂F/∂i and −∂F/∂gap. A saturated pole has neither."""
        flux = self.flux_density(current, gap)
        flux = flux * (flux < self.saturation)
        path = self._path(gap)
        return 2 * flux * self.pole_area * self.turns / path, 4 * flux**2 * self.pole_area / (MU_0 * path)


def load_and_capacity(
    directions: Floats, forces: Floats, greatest_forces: Floats, least_forces: Floats
) -> tuple[Floats, Floats]:
    """The net pull, and the most that the poles could pull that way. `directions` has shape (poles, axes).

    Without a net pull there is no such way, and the capacity is that of the weakest direction.
    """
    net = directions.T @ forces
    load = np.sqrt((net**2).sum(axis=0))
    is_loaded = load > 1e-6 * forces.sum(axis=0)
    # The pulls that the poles can give fill a polygon whose sides run along the poles' directions.
    sides = directions[:, ::-1] * [1, -1] if directions.shape[1] == 2 else np.ones((1, 1))
    normals = np.vstack([sides, -sides])
    shares = normals @ directions.T
    distances = np.maximum(shares, 0) @ greatest_forces + np.minimum(shares, 0) @ least_forces
    facing = np.where(is_loaded, normals @ (net / np.where(is_loaded, load, 1)), 1.0)
    return load, np.where(facing > 1e-9, distances / np.maximum(facing, 1e-9), np.inf).min(axis=0)


def phase_margin(mass: PerMember, pull: Floats, stiffness: Floats, damping: Floats, delay: PerMember) -> Floats:
    """Degrees, for m ẍ − pull · x = −(stiffness · x + damping · ẋ) delayed. Zero or less is unstable."""
    # The loop's gain is one where stiffness² + damping² ω² = (m ω² + pull)², a quadratic in ω².
    half = damping**2 / 2 - mass * pull
    surplus = np.maximum(stiffness**2 - pull**2, 0)
    crossover = np.sqrt(np.maximum(half + np.sqrt(half**2 + mass**2 * surplus), 0)) / mass
    margin = np.degrees(np.arctan2(damping * crossover, stiffness) - crossover * delay)
    return np.where(stiffness > pull, margin, 0.0)
