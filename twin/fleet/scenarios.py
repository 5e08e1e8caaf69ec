"""One scenario for each operator and inspection interval, and the engines that are drawn for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import shortest_path

from twin.config.scatter import Uncertain
from twin.fleet.causes import WEAR
from twin.fleet.config import WEAR_RATE, FleetConfig
from twin.fleet.ledgers import Start
from twin.fleet.values import HOURS_A_YEAR, Span
from twin_models.arrays import Floats, stacked
from twin_models.fleet.draws import Stream
from twin_models.fleet.parts import Engines, EngineType


@dataclass(frozen=True)
class Scenario:
    """Plain data, which can be sent to a cluster."""

    name: str
    operator: str
    interval: Span | None
    baseline: str | None
    """The scenario that it is compared with."""
    years: int
    seed: int
    kind: EngineType
    start: Start
    scattered: dict[str, Uncertain]
    fleet_wide: tuple[str, ...]
    reference: dict[str, float]
    peak: float
    temperature_rates: dict[str, float]
    wear_rates: dict[str, float]
    part_rates: list[dict[str, float]]

    def engines(self, repeats: range) -> Engines:
        count = len(self.start.drifts)
        repeat, number = np.repeat(np.array(repeats), count), np.tile(np.arange(count), len(repeats))
        zeros = np.zeros_like(number)
        drawn = {}
        for name, value in self.scattered.items():
            drawn[name] = np.full(len(number), value.nominal)
            if value.distribution:
                shares = Stream.named(self.seed, name).shares(
                    repeat, zeros if name in self.fleet_wide else number, zeros
                )
                drawn[name] = value.distribution.quantile(shares).clip(value.bounds.low, value.bounds.high)

        def change(rates: Mapping[str, float]) -> Floats:
            changes = (slope * (drawn[name] - self.reference[name]) for name, slope in rates.items())
            return sum(changes, np.zeros(len(number)))

        hours, interval = drawn["flight_length"], self.interval or Span(math.inf, False)
        return Engines(
            repeat,
            number,
            cycles_a_year=np.minimum(drawn["cycles_per_year"], HOURS_A_YEAR / hours),
            hours_a_cycle=hours,
            temperature=self.peak + change(self.temperature_rates),
            wear_rate=drawn.get(WEAR_RATE, 0) / 1000 * np.maximum(1 + change(self.wear_rates), 0),
            inspection_interval=interval.value / (hours if interval.in_hours else np.ones_like(hours)),
            severity=stacked(len(number), *(np.maximum(1 + change(rates), 0) for rates in self.part_rates)),
            age=self.start.ages[:, number],
            drift=self.start.drifts[number],
        )


def scattered_of(config: FleetConfig, operator: str) -> dict[str, Uncertain]:
    values = {name: value for name, value in config.operators[operator] if isinstance(value, Uncertain)}
    return values | ({WEAR_RATE: config.wear.drift_per_1000_cycles} if config.wear else {})


def _engine_type(config: FleetConfig) -> EngineType:
    wear, visit, causes = config.wear, config.visit, [*config.parts, WEAR]
    lists = [*(part.renews for part in config.parts.values()), wear.renews if wear else ()]
    direct = np.array([[cause in renewed for renewed in lists] for cause in causes])
    return EngineType(
        tuple(part.part(name) for name, part in config.parts.items()),
        margin=wear.margin if wear else math.inf,
        min_margin=wear.min_remaining if wear else 0,
        drift_after_overhaul=wear.drift_after_overhaul if wear else 0,
        always_renewed=np.array([cause in visit.renews for cause in causes]),
        renewed_with=np.isfinite(shortest_path(direct.astype(float))),
        turnaround=visit.turnaround,
        unplanned_turnaround=visit.unplanned_turnaround or visit.turnaround,
    )


def scenarios_of(config: FleetConfig, starts: Mapping[str, Start]) -> list[Scenario]:
    """An interval is compared with the operator's first, and an operator's first with the very first."""
    intervals: Mapping[str, Span | None] = config.inspection.intervals if config.inspection else {"": None}
    kind = _engine_type(config)
    scenarios: list[Scenario] = []
    for operator in config.operators:
        first = len(scenarios)
        for number, (label, interval) in enumerate(intervals.items()):
            scenario = Scenario(
                f"{operator}.{label}" if label else operator,
                operator,
                interval,
                scenarios[first if number else 0].name if scenarios else None,
                config.years,
                config.seed,
                kind,
                starts[operator],
                scattered_of(config, operator),
                config.fleet_wide,
                config.reference,
                config.temperature.peak if config.temperature else 0,
                config.temperature.exchange_rates if config.temperature else {},
                config.wear.exchange_rates if config.wear else {},
                [config.modes[name].exchange_rates if name in config.modes else {} for name in config.parts],
            )
            scenarios.append(scenario)
    return scenarios
