"""What the retained topics must say. It comes from the store, since the outbox may hold old news or none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from twin.alarms.model import Alarm
from twin.results import ResultName, ResultRow
from twin.store.database import wall_clock
from twin.store.store import open_store
from twin_adapters.mqtt import layout
from twin_adapters.mqtt.layout import Fields

Chosen = Mapping[str, Sequence[ResultName]]
"""The results to publish, by owner."""


@dataclass(frozen=True)
class Present:
    rows: dict[str, ResultRow]
    """Each owner's latest."""
    alarms: dict[str, Alarm]
    fresh_owners: set[str]

    @classmethod
    def read(cls, state: Path, longest_age: int) -> Self:
        with open_store(state, writing=False) as store, store.transaction():
            owners = [*store.get("owners", []), layout.DAEMON]
            rows = {owner: row for owner in owners if (row := store.results.latest(owner))}
            alarms = {alarm.definition.name: alarm for alarm in store.alarms.all()}
        # A row from the future would pass for fresh long after its source has died.
        fresh = {owner for owner, row in rows.items() if abs(wall_clock() - row.time) <= longest_age}
        if fresh - {layout.DAEMON}:
            fresh.add("signals")  # its counts get a new row only when they change, or hourly
        return cls(rows, alarms, fresh)

    def news(self, told: Self | None, chosen: Chosen) -> Iterator[tuple[str, Fields]]:
        """By topic, what differs from what the broker was told. Alarms come first."""
        for name in self.alarms:
            fields = self._alarm_fields(name)
            if told is None or name not in told.alarms or fields != told._alarm_fields(name):
                yield layout.alarm_topic(name), fields
        for owner, names in chosen.items():
            if told is None or self._mark(owner) != told._mark(owner):
                for result, fields in layout.result_fields(names, self.rows.get(owner)):
                    yield layout.result_topic(result), fields | {"stale": owner not in self.fresh_owners}
        health = self.rows.get(layout.DAEMON)
        if health and (told is None or self._mark(layout.DAEMON) != told._mark(layout.DAEMON)):
            yield layout.DAEMON, layout.daemon_fields(health)

    def overtaken(self, rows: Sequence[ResultRow], chosen: Chosen) -> Iterator[tuple[str, Fields]]:
        """By topic, what these rows hold beyond the present: earlier results, and earlier transitions."""
        for row in rows:
            if row.owner in chosen:
                if row.owner not in self.rows or row.time != self.rows[row.owner].time:
                    for result, fields in layout.result_fields(chosen[row.owner], row):
                        yield layout.result_topic(result), fields
            elif row.plain().get(f"{row.owner}.changed"):
                name = row.names[0].location
                last = self.alarms[name].last if name in self.alarms else None
                if last is None or row.time != last.time:
                    yield layout.alarm_topic(name), layout.transition_fields(row)

    def _alarm_fields(self, name: str) -> Fields:
        alarm = self.alarms[name]
        return layout.alarm_fields(alarm) | {"stale": alarm.definition.owner not in self.fresh_owners}

    def _mark(self, owner: str) -> tuple[int, bytes, bool] | None:
        row = self.rows.get(owner)
        return (row.time, row.values.tobytes(), owner in self.fresh_owners) if row else None
