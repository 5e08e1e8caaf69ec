"""Runs the scenarios in blocks of repeats, and names the results."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from twin.config.base import KeyedError
from twin.fleet.causes import WEAR
from twin.fleet.config import FleetConfig
from twin.fleet.doubts import doubts_about
from twin.fleet.ledgers import Start
from twin.fleet.scenarios import Scenario, scenarios_of
from twin.fleet.values import HOURS_A_YEAR
from twin.results import Plain
from twin.studies.models import Workers
from twin.times import to_iso
from twin_models.arrays import Floats
from twin_models.fleet.parts import Tally
from twin_models.fleet.simulation import MOST_VISITS_A_YEAR, TooManyVisitsError, simulate

COSTS = ("visits", "unplanned", "inspections", "repairs", "exchanges", "overhauls")
_ENGINES_A_BLOCK = 10_000
_Named = Iterator[tuple[str, float]]


@dataclass(frozen=True)
class Ratio:
    """Of two totals over all repeats, such as cost and hours."""

    value: float
    by_repeat: Floats
    residuals: Floats
    """Their mean's error is that of the value, to first order."""

    @classmethod
    def of(cls, amounts: Floats, hours: Floats) -> "Ratio":
        with np.errstate(divide="ignore", invalid="ignore"):
            value = float(amounts.sum() / hours.sum())
            return cls(value, amounts / hours, (amounts - value * hours) / hours.mean())

    def less(self, other: "Ratio") -> "Ratio":
        """Repeat by repeat, so that what the two have in common drops out."""
        with np.errstate(invalid="ignore"):
            return Ratio(self.value - other.value, self.by_repeat - other.by_repeat, self.residuals - other.residuals)

    def named(self, name: str) -> _Named:
        with np.errstate(invalid="ignore"):
            band = list(_band(name, self.by_repeat))
            error = float(self.residuals.std(ddof=1)) / math.sqrt(len(self.residuals))
        yield from [(name, self.value), *band, (f"{name}.error", error)]


@dataclass(frozen=True)
class Forecast:
    config: FleetConfig
    scenarios: list[Scenario]
    values: dict[str, Plain]
    costs_per_hour: dict[str, Ratio]
    warnings: list[str]

    def number(self, scenario: Scenario, name: str) -> float:
        value = self.values.get(f"{scenario.name}.{name}")
        return math.nan if value is None else float(value)


def forecast(config: FleetConfig, starts: Mapping[str, Start], workers: Workers) -> Forecast:
    scenarios = scenarios_of(config, starts)
    values: dict[str, Plain] = {"years": config.years, "repeats": config.repeats, "currency": config.currency or None}
    costs_per_hour: dict[str, Ratio] = {}
    for scenario in scenarios:
        tally = _tally(config, scenario, workers)
        costs = _costs(config, tally)
        cost = costs_per_hour[scenario.name] = Ratio.of(sum(costs.values(), np.zeros(config.repeats)), tally.hours)
        numbers = dict(cost.named("cost_per_hour"))
        if scenario.baseline:
            numbers |= cost.less(costs_per_hour[scenario.baseline]).named("cost_per_hour.difference")
        numbers |= {f"cost_per_hour.{kind}": Ratio.of(costs[kind], tally.hours).value for kind in COSTS}
        numbers |= _totals(config, scenario, tally)
        own: dict[str, Plain] = {"engines": len(scenario.start.drifts), "compared_with": scenario.baseline}
        own |= {"ledger_time": to_iso(min(scenario.start.times.values()))} if scenario.start.times else {}
        own |= {name: float(number) if math.isfinite(number) else None for name, number in numbers.items()}
        values |= {f"{scenario.name}.{name}": value for name, value in own.items()}
    by_operator = {scenario.operator: scenario for scenario in scenarios}
    warnings = [doubt for scenario in by_operator.values() for doubt in doubts_about(config, scenario)]
    return Forecast(config, scenarios, values, costs_per_hour, warnings)


def _simulate_block(scenario: Scenario, repeats: range) -> Tally:
    return simulate(scenario.kind, scenario.engines(repeats), scenario.years, scenario.seed)


def _tally(config: FleetConfig, scenario: Scenario, workers: Workers) -> Tally:
    size = _ENGINES_A_BLOCK // len(scenario.start.drifts)
    blocks = (range(first, min(first + size, config.repeats)) for first in range(0, config.repeats, size))
    try:
        tallies = list(workers.map(_simulate_block, scenario, blocks))
    except TooManyVisitsError as error:
        often = f"over {MOST_VISITS_A_YEAR} times a year"
        message = f"sends an engine of {scenario.operator} to the shop {often}; check its numbers and their units"
        raise KeyedError(config.key_of(config.causes[error.args[0]]), message) from None
    joined = {field.name: [getattr(tally, field.name) for tally in tallies] for field in fields(Tally)}
    summed = np.sum(joined.pop("by_year_and_cause"), axis=0)
    return Tally(**{name: np.concatenate(arrays) for name, arrays in joined.items()}, by_year_and_cause=summed)


def _costs(config: FleetConfig, tally: Tally) -> dict[str, Floats]:
    """By kind, for each repeat."""
    repairs = [config.modes[name].repair_cost if name in config.modes else 0 for name in config.parts]
    exchanges = [part.exchange_cost for part in config.parts.values()]
    return {
        "visits": tally.visits_by_year.sum(axis=1) * config.visit.cost,
        "unplanned": tally.unplanned.sum(axis=1) * config.visit.unplanned_cost,
        "inspections": tally.inspections * (config.inspection.cost if config.inspection else 0),
        "repairs": (tally.repairs[:, :-1] * repairs).sum(axis=1),
        "exchanges": (tally.exchanges[:, :-1] * exchanges).sum(axis=1),
        "overhauls": tally.exchanges[:, -1] * (config.wear.overhaul_cost if config.wear else 0),
    }


def _band(name: str, by_repeat: Floats) -> _Named:
    yield from zip((f"{name}.p05", f"{name}.p95"), np.quantile(by_repeat, [0.05, 0.95]).tolist(), strict=True)


def _mean(name: str, by_repeat: Floats) -> _Named:
    return Ratio.of(by_repeat, np.ones_like(by_repeat)).named(name)


def _totals(config: FleetConfig, scenario: Scenario, tally: Tally) -> _Named:
    visits = tally.visits_by_year.sum(axis=1)
    yield from Ratio.of(1000 * visits, tally.hours).named("visits_per_1000_hours")
    yield from _mean("visits", visits)
    yield from _mean("unplanned_visits", tally.unplanned.sum(axis=1))
    engine_years = len(scenario.start.drifts) * config.years
    yield from _mean("downtime_days_per_year", tally.downtime / engine_years * HOURS_A_YEAR / 24)
    yield "running_hours", tally.hours.mean()
    yield "inspections", tally.inspections.mean()
    for at, cause in enumerate(config.causes):
        yield f"cause.{cause}.visits", (tally.planned[:, at] + tally.unplanned[:, at]).mean()
        if cause == WEAR:
            yield f"cause.{cause}.overhauls", tally.exchanges[:, at].mean()
        else:
            yield f"cause.{cause}.unplanned_visits", tally.unplanned[:, at].mean()
            yield f"cause.{cause}.repairs", tally.repairs[:, at].mean()
            yield f"cause.{cause}.exchanges", tally.exchanges[:, at].mean()
    for year in range(config.years):
        name = f"year.{year + 1}"
        yield f"{name}.visits", tally.visits_by_year[:, year].mean()
        yield from _band(f"{name}.visits", tally.visits_by_year[:, year])
        for at, cause in enumerate(config.causes):
            yield f"{name}.cause.{cause}.visits", tally.by_year_and_cause[year, at] / config.repeats
