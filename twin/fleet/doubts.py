"""Warnings about a fleet file that is valid, but may not say what was meant."""

from collections.abc import Iterator

import numpy as np

from twin.fleet.config import FleetConfig
from twin.fleet.scenarios import Scenario
from twin.fleet.values import CONDITIONS, HOURS_A_YEAR
from twin.times import DAY, to_iso
from twin_models.fleet.lives import Stages

_NOTABLE = 0.01
_ENGINES_SAMPLED = 5000
_DAYS_APART = 30


def doubts_about(config: FleetConfig, scenario: Scenario) -> Iterator[str]:
    """They are the operator's, so one of its scenarios is enough."""
    operator, start = scenario.operator, scenario.start
    used = {"flight_length", *(name for _, rates in config.exchange_rates() for name in rates)}
    for name, value in scenario.scattered.items():
        if name in CONDITIONS and name not in used:
            yield f"{operator}: {name} has no effect, since no exchange rate names it"
        if value.distribution:
            low, high = value.distribution.quantile(np.array([_NOTABLE, 1 - _NOTABLE]))
            if low < value.bounds.low or high > value.bounds.high:
                yield f"{operator}: over 1 % of the draws of {name} are out of range, and are set to its end"

    count = len(start.drifts)
    engines = scenario.engines(range(min(config.repeats, max(_ENGINES_SAMPLED // count, 100))))
    if np.mean(engines.cycles_a_year >= HOURS_A_YEAR / engines.hours_a_cycle) > _NOTABLE:
        yield f"{operator}: over 1 % of the engines would run more hours than a year has, and get fewer cycles"
    if config.wear and config.wear.drift_per_1000_cycles.nominal and np.mean(engines.wear_rate == 0) > _NOTABLE:
        yield f"{operator}: over 1 % of the engines do not wear at all; check the scatter and the exchange rates"
    listed = config.operators[operator].engines
    for part, severity, ages in zip(scenario.kind.parts, engines.severity, start.ages, strict=True):
        weight = severity * (1 + part.weight_per_kelvin * (engines.temperature - part.design_temperature))
        if np.mean(weight <= 0) > _NOTABLE:
            yield f"{operator}: {part.name} does not age in over 1 % of new engines; check its linear rates"
        if isinstance(listed, dict) and isinstance(part.life, Stages):
            latest = min(stage.high for stage in (part.life.repair, part.life.exchange) if stage)
            is_late = np.median(severity) * ages >= latest
            if late := [name for name, is_so in zip(listed, is_late, strict=True) if is_so]:
                yield f"{operator}: work on {part.name} is due from the start in {', '.join(late)}"
    newest = max(start.times.values(), default=0)
    for name, time in start.times.items():
        if newest - time > _DAYS_APART * DAY:
            yield f"{operator}: {name} has a result from {to_iso(time)}, over {_DAYS_APART} days behind another engine"
