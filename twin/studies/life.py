"""The tolerance life study: the life that may be certified, and the tolerances that cost most of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from twin.config.base import KeyedError
from twin.config.dimension import DimensionConfig
from twin.studies.config import StudyConfig
from twin.studies.findings import Findings
from twin.studies.inputs import LEAST_MEASURED
from twin.studies.life_config import LifeConfig
from twin.studies.models import Columns, Files, Workers
from twin.studies.sensitivity import add_correlations
from twin_models import sampling, tolerance
from twin_models.arrays import Floats
from twin_models.polynomial import Basis
from twin_models.studies.design import Design, Values
from twin_models.studies.statistics import Moments, normality

CURVE = "curve"
"""The input that picks each sample's own parallel curve."""


@dataclass(frozen=True)
class _Disk:
    stress: float
    curve: tolerance.LifeCurve
    spectrum: tolerance.Spectrum
    influences: Mapping[str, tolerance.Influence]
    design: Design
    followers: Mapping[str, tuple[str, tolerance.Link]]
    samples: int
    score: float
    """The standard normal one of the probability."""

    def sizes(self, drawn: Values) -> Values:
        sizes = {name: drawn.get(name, np.full(self.samples, own.worst)) for name, own in self.influences.items()}
        for name, (leader, link) in self.followers.items():
            own = self.influences[name]
            sizes[name] = np.clip(link.intercept + link.slope * sizes[leader], own.low, own.high)
        return sizes

    def stresses(self, sizes: Values) -> Floats:
        factors = (self.influences[name].factor(own) for name, own in sizes.items())
        return np.asarray(math.prod(factors, start=np.array([self.stress])))

    def log_median(self, stresses: Floats) -> Floats:
        return self.spectrum.log_flights(self.curve, stresses)


class _Repeat(NamedTuple):
    log_life: Moments
    stress: Moments
    life: float
    below: int
    """Samples that fail before that life."""
    kept: Values


def _repeat(disk: _Disk, number: int) -> _Repeat:
    drawn = disk.design.block(number, disk.samples)
    stresses = disk.stresses(sizes := disk.sizes(drawn))
    logs = disk.log_median(stresses) + drawn[CURVE]
    moments = Moments.of(logs)
    least = moments.mean + disk.score * moments.sd
    kept = {} if number else drawn | sizes | {"stress": stresses, "log10_life": logs}
    return _Repeat(moments, Moments.of(stresses), 10**least, int((logs < least).sum()), kept)


def tolerance_life(config: StudyConfig, files: Files, workers: Workers) -> Findings:
    life = config.life
    assert life is not None
    measured = files.table(life.measurements, [], list(life.dimensions)) if life.measurements else Columns({}, [])
    findings = Findings(outputs=["stress", "log10_life"])
    disk = _disk(config, life, measured, findings)
    repeats = list(workers.map(_repeat, disk, range(life.repeats)))
    findings.inputs, findings.kept, runs = list(disk.design.distributions), repeats[0].kept, disk.samples * life.repeats

    lives = np.array([repeat.life for repeat in repeats])
    findings.add("", {"life": lives.mean(), "life.probability": life.probability})
    findings.add("life", {"share_below": sum(repeat.below for repeat in repeats) / runs})
    if life.repeats > 1:
        findings.add("life", {"sd": lives.std(ddof=1), "min": lives.min(), "max": lives.max()})
    for name, parts in (("stress", [r.stress for r in repeats]), ("log10_life", [r.log_life for r in repeats])):
        moments = Moments()
        for part in parts:
            moments = moments.merged(part)
        findings.add(name, {"mean": moments.mean, "sd": moments.sd, "min": moments.least, "max": moments.greatest})
    chi2, chance = normality(findings.kept["log10_life"])
    findings.add("log10_life", {"chi2": chi2, "normal_p_value": chance})
    if chance < 0.01:
        findings.warnings.append(
            "log10_life is not normal, which the life assumes; compare life.share_below with life.probability"
        )
    _add_single_parts(disk, life, measured, findings)
    _add_tightening(disk, life, findings)
    add_correlations(findings, Basis(len(findings.inputs), 2))
    findings.values |= {"runs": runs, "failed_runs": 0}
    return findings


def _disk(config: StudyConfig, life: LifeConfig, measured: Columns, findings: Findings) -> _Disk:
    influences = {name: dimension.influence for name, dimension in life.dimensions.items()}
    if life.measurements and not measured.numbers:
        raise KeyedError(("life", "measurements"), "no column of it is named like a dimension")
    fitted = [name for name in measured.numbers if life.dimensions[name].dist == "clipped_normal"]
    _check_measured(life, measured, findings)
    drawn: dict[str, sampling.Distribution] = {}
    for name, dimension in life.dimensions.items():
        if dimension.dist != "worst_case":
            drawn[name] = _distribution(name, dimension, measured.numbers[name] if name in fitted else None)
    fitted = [name for name in fitted if not {"mean", "sd"} & life.dimensions[name].model_fields_set]
    weights = [float(np.nanstd(influences[name].factor(measured.numbers[name]))) for name in fitted]
    links = tolerance.screen(np.array([measured.numbers[name] for name in fitted]).T, weights) if fitted else {}
    followers = {fitted[at]: (fitted[link.leader], link) for at, link in links.items()}
    for name, (leader, link) in followers.items():
        del drawn[name]
        findings.values |= {f"dimensions.{name}.follows": leader, f"dimensions.{name}.r2": link.r2}
    drawn[CURVE] = sampling.Normal(0.0, life.curve.log10_life_sd)
    design = Design(drawn, np.eye(len(drawn)), config.sampling or "plain", config.seed)
    parts = life.stress, life.curve.median, life.spectrum, influences, design, followers
    return _Disk(*parts, config.sample_count, float(ndtri(life.probability)))


def _check_measured(life: LifeConfig, measured: Columns, findings: Findings) -> None:
    for name, sizes in measured.numbers.items():
        low, high = life.dimensions[name].low, life.dimensions[name].high
        for row in np.flatnonzero(list(map(life.dimensions[name].is_far_from, sizes)))[:1]:
            problem = (
                f"{name} of '{measured.labels[row]}' is {sizes[row]:g}, far from its limits of {low:g} to {high:g}"
            )
            raise KeyedError(("life", "measurements"), f"{problem}; check it and its unit")
    if measured.unread:
        findings.warnings.append(f"these columns name no dimension, and are not used: {', '.join(measured.unread)}")


def _distribution(name: str, dimension: DimensionConfig, measured: Floats | None) -> sampling.Distribution:
    if measured is None:
        return dimension.distribution()
    if len(known := measured[~np.isnan(measured)]) < LEAST_MEASURED:
        raise KeyedError(("life", "dimensions", name), f"its scatter needs {LEAST_MEASURED} measured values at least")
    return dimension.distribution((float(known.mean()), float(known.std(ddof=1))))


def _add_single_parts(disk: _Disk, life: LifeConfig, measured: Columns, findings: Findings) -> None:
    """Their lives have the study's probability too, from the curve's scatter alone."""

    def add(prefixes: list[str], sizes: Values) -> None:
        stresses = disk.stresses(sizes)
        lives = 10 ** (disk.log_median(stresses) + disk.score * life.curve.log10_life_sd)
        for prefix, stress, flights in zip(prefixes, stresses, lives, strict=True):
            findings.add(prefix, {"stress": stress, "life": flights})

    add(["nominal", "worst_case"], {name: np.array([own.nominal, own.worst]) for name, own in disk.influences.items()})
    if len(set(measured.labels)) < len(measured.labels) or not all(measured.labels):
        raise KeyedError(("life", "measurements"), "its first column must name each part once")
    unmeasured = np.full(len(measured.labels), np.nan)
    sizes = {
        name: np.nan_to_num(measured.numbers.get(name, unmeasured), nan=own.worst)
        for name, own in disk.influences.items()
    }
    if measured.labels:
        add([f"serials.{label}" for label in measured.labels], sizes)
    for name, own in disk.influences.items():
        if beyond := int(((sizes[name] < own.low) | (sizes[name] > own.high)).sum()):
            findings.warnings.append(
                f"{name} is beyond its limits in {beyond} of the measured parts; their lives are extrapolated"
            )
    loaded = findings.number("worst_case.stress") * disk.spectrum.levels.max()
    if not disk.curve.stresses[0] <= loaded <= disk.curve.stresses[-1]:
        findings.warnings.append(f"the greatest cycle, of {loaded:.0f} MPa, lies beyond the curve's points")


def _add_tightening(disk: _Disk, life: LifeConfig, findings: Findings) -> None:
    """The share of life that is gained if a dimension's scatter is halved, or a worst case goes half way to nominal."""
    sizes = {name: findings.kept[name] for name in disk.influences}

    def log_life(changed: Values) -> float:
        logs = disk.log_median(disk.stresses(sizes | changed))
        return float(logs.mean() + disk.score * math.hypot(logs.std(), life.curve.log10_life_sd))

    for name, own in disk.influences.items():
        centre = own.nominal if life.dimensions[name].dist == "worst_case" else sizes[name].mean()
        gain = 10 ** (log_life({name: (sizes[name] + centre) / 2}) - log_life({})) - 1
        findings.add(f"dimensions.{name}", {"gain_if_halved": gain})
