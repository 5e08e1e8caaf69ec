"""Results under their flat names, as `--json` and the web API give them."""

from collections.abc import Mapping, Sequence

from twin.alarms.desk import alarm_row
from twin.alarms.model import Alarm
from twin.results import Plain, ResultRow
from twin.signals.coverage import Coverage
from twin.status import Status
from twin.times import to_iso

GAPS_SHOWN = 10


def flatten(rows: Sequence[ResultRow]) -> dict[str, Plain]:
    """`time` is the one that every asset has reached."""
    times = {f"{row.owner}.time": row.time for row in rows if row.owner != "signals"}
    values: dict[str, Plain] = {"time": to_iso(min(times.values())) if times else None}
    values |= {name: to_iso(time) for name, time in times.items()}
    return values | {name: value for row in rows for name, value in row.plain().items()}


def flatten_alarms(alarms: Sequence[Alarm]) -> dict[str, Plain]:
    values = {name: v for alarm in alarms for name, v in alarm_row(alarm, alarm.state, 0, False).plain().items()}
    return {name: value for name, value in values.items() if not name.endswith(".changed")}


def flatten_quality(coverage: Mapping[str, Coverage], doubts: Mapping[str, Sequence[str]]) -> dict[str, Plain]:
    """A signal's gaps are numbered from its first, and the latest ones are listed."""
    values: dict[str, Plain] = {f"{asset}.doubts": " ".join(own) for asset, own in doubts.items() if own}
    for signal, own in coverage.items():
        facts: dict[str, Plain] = {"observed_share": own.observed_share, "gaps": len(own.gaps)}
        for number, gap in list(enumerate(own.gaps, 1))[-GAPS_SHOWN:]:
            fields = {"since": to_iso(gap.since), "until": to_iso(gap.until), "reason": gap.reason.text}
            facts |= {f"gaps.{number}.{key}": text for key, text in fields.items()}
        values |= {f"signals.{signal}.{key}": value for key, value in facts.items()}
    return values


def flatten_status(status: Status) -> dict[str, Plain]:
    quality = flatten_quality(status.coverage, status.doubts)
    return flatten(status.rows) | status.health | flatten_alarms(status.alarms) | quality
