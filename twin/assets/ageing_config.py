"""What the assets whose stress cycles are counted have in common in the plant file."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any

from twin.assets.alarms import AGEING_ALARMS, CRACK_ALARMS
from twin.assets.contract import AssetConfig
from twin.assets.duty_plan import PlannedDuty
from twin.assets.report import ProbabilityKind, ageing_probabilities, fracture_probabilities
from twin.config import units
from twin.config.base import BOOKKEEPING, Duration
from twin.config.material import LarsonMiller, Material, StrainLife, StressLife
from twin.config.scatter import Uncertain, uncertain
from twin.records import Work

InitialDamage = Annotated[Uncertain, uncertain(units.NUMBER, 0, 5)]


class AgeingConfig(AssetConfig):
    material: Annotated[str, BOOKKEEPING]
    """An entry of `[materials]`, or a built-in one."""
    rate_window: Duration = 30 * 86400.0
    """The time constant of the recent rate of use."""
    planned_duty: Annotated[PlannedDuty | None, BOOKKEEPING] = None
    """On which forecasts rest. By default they take the recent rate of use, or the long-run rate if that is higher."""

    @abstractmethod
    def places(self) -> Mapping[str, Any]:
        """By location, the table with its `crack` and its initial damage."""

    def curves(self, material: Material) -> tuple[StrainLife | StressLife | None, LarsonMiller | None]:
        """For fatigue and for creep."""
        return material.strain_life, material.larson_miller

    def has_probability(self, material: Material) -> bool:
        curves = [curve for curve in self.curves(material) if curve]
        return bool(curves) and all(curve.log10_life_sd for curve in curves)

    def probabilities(self, material: Material) -> dict[str, ProbabilityKind]:
        ageing = ageing_probabilities(self.places()) if self.has_probability(material) else {}
        return ageing | fracture_probabilities(self.cracks())

    def cracks(self) -> dict[str, Any]:
        return {name: place.crack for name, place in self.places().items() if place.crack}

    def check_curves(self, material: Material) -> None:
        fatigue, creep = self.curves(material)
        for name, place in self.places().items():
            for damage, curve, key in (("fatigue", fatigue, "strain_life"), ("creep", creep, "larson_miller")):
                if getattr(place, f"initial_{damage}_damage", None) and not curve:
                    raise ValueError(
                        f"'{name or 'it'}' has initial {damage} damage; give '{self.material}' a {key} curve"
                    )
            if place.crack:
                has_used_life = bool(place.initial_fatigue_damage and place.initial_fatigue_damage.nominal)
                place.crack.check(
                    name or self.type, material, fatigue.log10_life_sd if fatigue else None, has_used_life
                )

    def mechanisms(self, material: Material) -> dict[str, dict[str, set[Work]]]:
        fatigue, creep = self.curves(material)
        return {
            name: ({"fatigue": {Work.REPAIR}} if fatigue or place.crack else {}) | ({"creep": set()} if creep else {})
            for name, place in self.places().items()
        }

    def alarms(self) -> dict[str, dict[str, Any]]:
        return AGEING_ALARMS | CRACK_ALARMS

    def crack_assumptions(self) -> list[str]:
        growth = (
            "A crack starts by fatigue and creep together. It grows by Paris's law under the whole elastic range of"
            " each counted cycle, with no threshold, no retardation and no creep. Inspections that were recorded are"
            " taken into account."
        )
        return [growth] * bool(self.cracks())
