"""The crack that one location may have, as results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.assets.draws import Drawer
from twin.assets.report import FRACTURE, PERCENTILE_SUFFIXES, Probability, ProbabilityKind, Report
from twin.config.crack import CrackConfig
from twin.config.material import CrackGrowth, has_estimate
from twin.errors import InputError
from twin.records import Finding
from twin.results import FLAG
from twin_models.arrays import Floats
from twin_models.cracks.growth import Detection
from twin_models.cracks.population import CrackDesign, Cracks, Initiation, Outlook, Wear

_SPREAD = ("", *PERCENTILE_SUFFIXES)


@dataclass(frozen=True)
class DrawnCrack:
    config: CrackConfig
    design: CrackDesign
    is_estimated: bool

    @staticmethod
    def of(draw: Drawer, law: CrackGrowth, initiation: Initiation | None) -> "DrawnCrack":
        """`draw` is within the crack's table."""
        config = draw.table
        assert isinstance(config, CrackConfig)
        design = CrackDesign(
            law.coefficient,
            law.exponent,
            law.log10_rate_sd,
            law.persistence,
            draw("geometry_factor"),
            draw("initial_length"),
            draw("critical_length"),
            config.width,
            initiation if config.initiation == "counted" else None,
        )
        return DrawnCrack(config, design, has_estimate(law) or has_estimate(config))

    @property
    def past_load(self) -> float:
        return float((self.config.past_cycles or 0) * (self.config.stress_range or 0) ** self.design.exponent)


class CrackWatch:
    """Over the locations of one asset that have a crack."""

    def __init__(self, drawn: Mapping[str, DrawnCrack], members: int, horizon_hours: float) -> None:
        self._drawn, self._horizon_hours = drawn, horizon_hours
        self.at = {location: Cracks(own.design, members) for location, own in drawn.items()}

    def inspect(self, finding: Finding, wear: Wear) -> None:
        if finding.length:
            self.at[finding.location].find(wear, finding.length, finding.sizing)
        elif finding.a50 and finding.a90:
            self.at[finding.location].find_nothing(wear, Detection(finding.a50, finding.a90))

    def given_inspections(self, location: str, cracked: Floats) -> Floats:
        return self.at[location].given_inspections(cracked) if location in self.at else cracked

    def report(
        self, report: Report, wears: Mapping[str, tuple[Wear, Wear]], pace: Mapping[str, float], estimated: bool
    ) -> None:
        """`wears` has each location's so far, and per hour. `pace` says how many mean starts that hour is worth."""
        outlooks = {
            location: cracks.outlook(*wears[location], self._horizon_hours, self._drawn[location].config.risk)
            for location, cracks in self.at.items()
        }
        estimated |= any(own.is_estimated for own in self._drawn.values())
        for location, own in outlooks.items():
            for suffix, length, hours in zip(_SPREAD, own.lengths, own.hours_to_fracture, strict=True):
                report.add(location, f"crack_length{suffix}", "mm", 1e3 * length, estimated and not suffix)
                report.add(location, f"hours_to_fracture{suffix}", "h", hours, estimated and not suffix)
            _add_risks(report, location, [own], estimated)
        if outlooks:
            _add_risks(report, "", list(outlooks.values()), estimated)
            starts = {location: own.hours_to_risk * float(pace[location]) for location, own in outlooks.items()}
            for location, count in (starts | {"": float(np.min(list(starts.values())))}).items():
                report.add(location, "starts_to_inspection", "", count, estimated)

    def save(self) -> dict[str, Any]:
        return {"exponent": self.exponent, "at": {location: cracks.save() for location, cracks in self.at.items()}}

    @property
    def exponent(self) -> float:
        return next((own.design.exponent for own in self._drawn.values()), 0.0)

    def load(self, saved: Mapping[str, Any], members: Callable[[Floats], Floats]) -> None:
        for location in self.at.keys() & saved["at"].keys():
            self.at[location].load(saved["at"][location], members)

    def refuse_to_carry(self, asset: str, saved: Mapping[str, Any]) -> None:
        """The load is a sum of powers of the stress ranges: counted only with a crack, and for its exponent."""
        if self.at and saved["exponent"] != self.exponent:
            raise InputError(
                f"'{asset}' has not counted its cycles for this law of crack growth, so neither its cracks' lengths"
                " nor their pace would be known; choose `--on-change recompute`"
            )


def _add_risks(report: Report, location: str, outlooks: list[Outlook], estimated: bool) -> None:
    """Several cracks are taken as independent, which is the worse case."""
    for kind, each in (
        (ProbabilityKind.BY_NOW, [own.by_now for own in outlooks]),
        (ProbabilityKind.WITHIN_HORIZON, [own.within_horizon for own in outlooks]),
    ):
        probabilities, errors = np.transpose(each)
        with np.errstate(divide="ignore"):
            union = 0.0 - np.expm1(np.log1p(-probabilities).sum(keepdims=True))
        report.add_probability(location, kind, Probability(union, None, estimated), FRACTURE)
        report.add(location, f"{FRACTURE}_{kind.value}.error", "", float(np.linalg.norm(errors)))
        report.add(
            location, f"{FRACTURE}_{kind.value}.undersampled", FLAG, any(own.is_undersampled for own in outlooks)
        )
    report.add(location, "hours_to_inspection", "h", min(own.hours_to_risk for own in outlooks), estimated)
