"""Results under their flat names, as `--json` and the web API give them."""

from collections.abc import Sequence

from twin.alarms.desk import alarm_row
from twin.alarms.model import Alarm
from twin.results import Plain, ResultRow
from twin.status import Status
from twin.times import to_iso


def flatten(rows: Sequence[ResultRow]) -> dict[str, Plain]:
    """`time` is the one that every asset has reached."""
    times = {f"{row.owner}.time": row.time for row in rows if row.owner != "signals"}
    values: dict[str, Plain] = {"time": to_iso(min(times.values())) if times else None}
    values |= {name: to_iso(time) for name, time in times.items()}
    return values | {name: value for row in rows for name, value in row.plain().items()}


def flatten_alarms(alarms: Sequence[Alarm]) -> dict[str, Plain]:
    values = {name: v for alarm in alarms for name, v in alarm_row(alarm, alarm.state, 0, False).plain().items()}
    return {name: value for name, value in values.items() if not name.endswith(".changed")}


def flatten_status(status: Status) -> dict[str, Plain]:
    return flatten(status.rows) | status.health | flatten_alarms(status.alarms)
