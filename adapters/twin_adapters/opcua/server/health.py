"""How far each owner's results can be trusted: as a status code, and in the terms of NAMUR NE 107."""

import enum
from collections.abc import Iterable
from datetime import datetime

from asyncua import ua

from twin.alarms.definitions import DEGRADED
from twin.config.plant import Plant
from twin.results import ResultRow
from twin.status import Status
from twin.times import MINUTE, from_datetime, from_seconds
from twin_adapters.opcua.server.space import status

DAEMON = "daemon"
_TOLERATED_LAG = 20 * MINUTE


class Health(enum.IntEnum):
    """With the numbers of DeviceHealth in OPC UA for Devices."""

    NORMAL = 0
    FAILURE = 1
    CHECK_FUNCTION = 2
    OFF_SPEC = 3
    MAINTENANCE_REQUIRED = 4


class Verdict(enum.Enum):
    """The worst comes first."""

    STOPPED = "UncertainLastUsableValue", Health.FAILURE
    CUT_OFF = "UncertainNoCommunicationLastUsableValue", Health.FAILURE
    NOT_CURRENT = "UncertainLastUsableValue", Health.CHECK_FUNCTION
    DEGRADED = "UncertainSubNormal", Health.OFF_SPEC
    NEEDS_CARE = "Good", Health.MAINTENANCE_REQUIRED
    SOUND = "Good", Health.NORMAL

    def __init__(self, quality: str, health: Health) -> None:
        self.quality: ua.StatusCode = status(quality)
        self.health = health


def _worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=list(Verdict).index, default=Verdict.SOUND)


def verdicts(plant: Plant, now: Status, owners: Iterable[str]) -> dict[str, Verdict]:
    """For each of these owners, for the assets and trees, and for the daemon as a whole."""
    rows = {row.owner: row for row in now.rows}
    found = {name: _of_asset(plant, name, rows.get(name), now) for name in plant.assets}
    for name in (*plant.trees, *plant.advisers):
        inputs = plant.inputs_of(name) or plant.assets
        found[name] = _worst([_of_row(rows.get(name)), *(found[asset] for asset in inputs)])
    troubles = [alarm.definition.name for alarm in now.alarms if not alarm.definition.limits and alarm.cause.holds]
    of_troubles = [Verdict.DEGRADED if name == DEGRADED else Verdict.NEEDS_CARE for name in troubles]
    return dict.fromkeys(owners, Verdict.SOUND) | found | {DAEMON: _worst([*found.values(), *of_troubles])}


def _of_asset(plant: Plant, name: str, row: ResultRow | None, now: Status) -> Verdict:
    trouble = str(now.health.get(f"{name}.trouble") or "")
    sources = {plant.signals[signal].source for signal in plant.rules_of(name)}
    if trouble.startswith("stopped by"):
        return Verdict.STOPPED
    if not all(now.health.get(f"sources.{source}.connected") for source in sources):
        return Verdict.CUT_OFF
    for source in filter(None, sources):
        if row and (newest := now.health.get(f"sources.{source}.time")):
            behind = from_datetime(datetime.fromisoformat(str(newest))) - row.time
            tolerated = _TOLERATED_LAG + from_seconds(plant.assets[name].step + plant.sources[source].disorder)
            # It is sound to be ahead of a source whose values stay the same.
            if behind > tolerated or (trouble and -behind > tolerated):
                return Verdict.NOT_CURRENT
    return _of_row(row)


def _of_row(row: ResultRow | None) -> Verdict:
    if row is None:
        return Verdict.NOT_CURRENT
    is_degraded = any(value for name, value in row.items() if name.quantity == "degraded" and not name.location)
    return Verdict.DEGRADED if is_degraded else Verdict.SOUND
