"""How far each owner's results can be trusted: as a status code, and in the terms of NAMUR NE 107."""

import enum
from collections.abc import Iterable

from asyncua import ua

from twin.alarms.definitions import DEGRADED
from twin.config.plant import Plant
from twin.results import ResultRow
from twin.staleness import staleness
from twin.status import Status
from twin_adapters.opcua.server.space import status

DAEMON = "daemon"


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
    stale = staleness(plant, name, row, now.health)
    return Verdict[stale.why.name] if stale else _of_row(row)


def _of_row(row: ResultRow | None) -> Verdict:
    if row is None:
        return Verdict.NOT_CURRENT
    return Verdict.DEGRADED if row.is_degraded else Verdict.SOUND
