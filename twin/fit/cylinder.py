"""The notch factor and centrifugal stress with which a rotor's cylinder comes nearest to finite-element results."""

from typing import NamedTuple

import numpy as np

from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.config import units
from twin.fit.surrogate import Feature, is_of_kind
from twin.fit.tables import DataTable
from twin_models.arrays import Floats
from twin_models.piecewise import Property
from twin_models.rotor import RotorDesign

_LEAST_KT, _MOST_KT = 0.1, 20  # as a location takes it
_LEAST_SPIN_RANGE = 0.1  # below it, the centrifugal stress cannot be told from the assembled one


class Rotor(NamedTuple):
    config: SteamRotorConfig
    design: RotorDesign


def nearest_cylinder(
    rotor: Rotor, table: DataTable, temperatures: Floats, name: str, output: Feature
) -> dict[str, float | str]:
    """Keys for the card, by least squares beside a constant. `temperatures` are the surface, mean and inner ones."""
    if not is_of_kind(output.unit, units.STRESS):
        return {}
    (config, design), (surface, mean, inner) = rotor, temperatures
    places = [own for own, place in config.locations.items() if (place.output or own) == name]
    is_bore = config.is_at_bore(places[0]) if places else name.lower() == "bore"
    local, scale = inner if is_bore else surface, units.conversion(output.unit, units.STRESS)[0]
    per_kelvin = _at(design.modulus, local) * _at(design.expansion, mean) / (1 - np.ravel(design.poisson_ratio)[0])
    spin = np.zeros(len(table))
    if config.rated_speed and table.find("speed") in table.units:
        spin = (table.column("speed", units.SPEED) / config.rated_speed) ** 2
    rows = np.isfinite(output.values) & np.isfinite(spin)
    if not rows.any():
        return {}
    spins = bool(np.ptp(spin[rows]) > _LEAST_SPIN_RANGE)
    terms = np.column_stack([per_kelvin * (mean - local) / scale, spin * spins, np.ones(len(table))])
    kt, centrifugal, _ = np.linalg.lstsq(terms[rows], output.values[rows])[0].tolist()
    if not _LEAST_KT <= abs(kt) <= _MOST_KT:
        return {}
    keys: dict[str, float | str] = {"kt": round(kt, 3), "surface": "bore" if is_bore else "outer"}
    return keys | ({"centrifugal_stress": round(centrifugal * scale, 1) / scale} if spins else {})


def _at(own: Property, temperatures: Floats) -> Floats:
    return np.asarray(np.ravel(own.scale)[0] * np.interp(temperatures, own.temperatures, own.values))
