"""Where an operator's engines stand at the start: new, as the file says, or as their ledgers say."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from twin.config.base import KeyedError, at_key, refuse_unknown_keys
from twin.errors import InputError, suggest
from twin.fleet.causes import LimitConfig, ModeConfig
from twin.fleet.config import EngineConfig, FleetConfig
from twin.fleet.values import clock_name
from twin.results import COUNT, ResultName, ResultRow
from twin.status import read_status
from twin_models.arrays import Floats


@dataclass(frozen=True)
class Start:
    ages: Floats
    """Shape (parts, engines)."""
    drifts: Floats
    times: dict[str, int] = field(default_factory=dict)
    """By engine, of the oldest result that was read."""


class _Ledger:
    """One engine's results."""

    def __init__(self, engine: EngineConfig, stores: dict[Path, dict[str, ResultRow]]) -> None:
        self._engine = engine
        self.times: list[int] = []
        if engine.state and engine.state not in stores:
            try:
                stores[engine.state] = {row.owner: row for row in read_status(engine.state).rows}
            except InputError as error:
                raise KeyedError("state", str(error)) from None
        self._rows = stores[engine.state] if engine.state else {}

    def read(self, given: str) -> tuple[ResultName, float]:
        role, _, rest = given.partition(".")
        asset, state = self._engine.assets.get(role, role), self._engine.state
        if asset not in self._rows:
            mend = f'set assets = {{ {role} = "NAME" }}: {suggest(asset, self._rows)}'
            raise ValueError(f"{state} has no results of '{asset}', for {given}; {mend}")
        wanted, results = f"{asset}.{rest}", {str(name): (name, value) for name, value in self._rows[asset].items()}
        if wanted not in results:
            raise ValueError(f"{state} has no result {wanted}; {suggest(wanted, results)}")
        self._refuse_share_of_median(results[wanted][0], self._rows[asset], role)
        if not math.isfinite(results[wanted][1]):
            raise ValueError(f"{wanted} is unknown in {state}; wait for it, or give this engine's ages or drift")
        self.times.append(self._rows[asset].time)
        return results[wanted]

    @staticmethod
    def _refuse_share_of_median(result: ResultName, row: ResultRow, role: str) -> None:
        """A component's damage is a share of its own curve's median life, which the fleet file does not know."""
        causes = [own.location for own in row.names if own.quantity == "age" and result.location in ("", own.location)]
        if causes and result.quantity.partition(".")[0] == "damage":
            ages = " or ".join(f"{role}.{cause}.age" for cause in causes)
            raise ValueError(f"{result} is a share of a median life, not of a design life or a limit; name {ages}")


def starts_of(config: FleetConfig) -> dict[str, Start]:
    """By operator. Each store is read once, so all see it at the same moment."""
    stores: dict[Path, dict[str, ResultRow]] = {}
    sources = [*(part.age_from for part in config.parts.values()), config.wear.drift_from if config.wear else None]
    roles = [source.partition(".")[0] for source in sources if source]
    starts = {}
    for name, operator in config.operators.items():
        start = starts[name] = Start(np.zeros((len(config.parts), operator.count)), np.zeros(operator.count))
        engines = operator.engines if isinstance(operator.engines, dict) else {}
        for number, (label, engine) in enumerate(engines.items()):
            with at_key("operators", name, "engines", label):
                with at_key("assets"):
                    refuse_unknown_keys(engine.assets, roles)
                with at_key("ages"):
                    refuse_unknown_keys(engine.ages, list(config.parts))
                ledger = _Ledger(engine, stores)
                start.ages[:, number] = [_age(config, part, engine, ledger) for part in config.parts]
                start.drifts[number] = _drift(config, engine, ledger)
                if ledger.times:
                    start.times[label] = min(ledger.times)
    return starts


def _age(config: FleetConfig, name: str, engine: EngineConfig, ledger: _Ledger) -> float:
    part = config.parts[name]
    if given := engine.ages.get(name):
        if given.value and given.in_hours != part.in_hours:
            raise KeyedError(("ages", name), f"must be in {clock_name(part.in_hours)}, like the other ages of {name}")
        return given.value
    if part.age_from and engine.state:
        return _as_age(name, part, *ledger.read(part.age_from))
    if isinstance(part, ModeConfig) and part.shape == 1 and not (part.failure_free and part.failure_free.value):
        return 0  # a constant hazard is the same at every age
    source = f"{'.'.join(config.key_of(name))}.age_from"
    raise ValueError(f"the age of {name} is unknown; give state here and {source}, or ages = {{ {name} = ... }}")


def _as_age(name: str, part: ModeConfig | LimitConfig, result: ResultName, value: float) -> float:
    """Design cycles, shares of life and probabilities all have no unit, so the quantity must tell them apart."""
    quantity = result.quantity.partition(".")[0]
    if value < 0:
        raise ValueError(f"{result} is {value:g}, and an age is never negative; name another result for {name}")
    if quantity.rpartition("_")[2] == "damage" and not result.unit:
        if life := part.limit if isinstance(part, LimitConfig) else part.design_life:
            return value * life.value
        raise ValueError(f"{result} is a share of life; give {name} the design_life that it is a share of")
    if part.in_hours:
        fitting, wanted = {("age", "h"), ("running_hours", "h")}, "running hours; name an age in h, running_hours"
    elif part.life_lost_per_kelvin:
        fitting, wanted = {("age", "")}, "design cycles; name an age without a unit"
    else:
        fitting, wanted = {("age", ""), ("starts", ""), ("starts", COUNT)}, "cycles; name an age without a unit, starts"
    if (quantity, result.unit) not in fitting:
        raise ValueError(f"{result} (unit '{result.unit}') does not fit {name}, which counts {wanted} or a damage")
    return value


def _drift(config: FleetConfig, engine: EngineConfig, ledger: _Ledger) -> float:
    if not config.wear:
        if engine.drift is not None:
            raise KeyedError("drift", "needs [wear]; add it")
        return 0
    if engine.drift is not None:
        return engine.drift
    if not (config.wear.drift_from and engine.state):
        raise ValueError('the wear is unknown; give state here and wear.drift_from, or drift = "... K"')
    result, value = ledger.read(config.wear.drift_from)
    if (result.quantity.partition(".")[0], result.unit) != ("temperature_drift", "K"):
        raise ValueError(f"{result} (unit '{result.unit}') does not fit wear.drift_from; name a temperature_drift in K")
    return value
