"""Lives in service, from a table of parts or of inspections."""

from dataclasses import dataclass

import numpy as np

from twin.config.units import DURATION, TEMPERATURE, conversion
from twin.errors import InputError
from twin.fit.events import COUNT_NAMES, Event, event_column, read_events
from twin.fit.headings import CYCLES, DURATIONS, Headings
from twin.fit.tables import DataTable
from twin_models.arrays import Floats
from twin_models.fitting.lifetimes import Lifetimes

MOST_LIVES = 20_000
_TIME_HINTS = ("time", "life", "age", *DURATIONS, *CYCLES)
_FOUND_NAMES = ("fail", "failed", "failures", "cracked")
_SHORTEST, _LONGEST = 1e-9, 1e15


@dataclass(frozen=True)
class Severity:
    """W = max(0, 1 + life_lost_per_kelvin · (T − design_temperature) / design_life), after Müller and others."""

    design_temperature: float
    design_life: float
    life_lost_per_kelvin: float

    def weights(self, temperatures: Floats) -> Floats:
        return np.maximum(
            1 + self.life_lost_per_kelvin * (temperatures - self.design_temperature) / self.design_life, 0
        )


@dataclass(frozen=True)
class FieldColumns:
    time: str | None = None
    event: str | None = None
    count: str | None = None
    until: str | None = None
    inspected: int | None = None
    weight: str | None = None
    temperature: str | None = None
    severity: Severity | None = None


@dataclass(frozen=True)
class FieldData:
    lives: Lifetimes
    parts: int
    unit: str
    """Of the lives."""
    hours_per_unit: float | None
    """None for cycles."""
    notes: list[str]


def read_field_data(table: DataTable, given: FieldColumns) -> FieldData:
    headings = Headings(table, [given.time, given.event, given.count, given.until, given.weight, given.temperature])
    until = headings.optional("--until", given.until, ("until", "to", "upper"))
    count = headings.optional("--count", given.count, COUNT_NAMES)
    time = headings.needed("--time", given.time, (*_TIME_HINTS, "from", "lower") if until else _TIME_HINTS)
    unit = headings.unit(time) or ""
    hours_per_unit = _hours_per(table, time, unit)
    notes = []
    if given.inspected is not None:
        lives = _inspections(headings, time, count or headings.needed("--count", None, _FOUND_NAMES), given)
    else:
        event = event_column(headings, given.event)
        if not (event or until or count) and (found := headings.having(_FOUND_NAMES)):
            raise InputError(
                f"{table.path}: if '{found[0]}' counts what each inspection found, give the number of parts with "
                f"--inspected; if these parts are all and failed at those very times, give --count '{found[0]}'"
            )
        if not (event or until):
            notes.append("there is no column of events, so every part counts as failed; --event names one")
        low, high = _ends(headings, time, until, event)
        if (weights := _weights(headings, given, hours_per_unit)) is not None:
            fault = "a failure after cycles of no weight fits no curve; mend the weight, or remove the row"
            table.refuse((weights == 0) & np.isfinite(high), fault)
            low, high = low * weights, high * np.where(np.isinf(high), 1, weights)
        lives = Lifetimes(low, high, headings.counts(count))
    size, parts = CYCLES.get(unit, 1.0), int(lives.counts.sum())
    lives = Lifetimes(size * lives.low, size * lives.high, lives.counts).merged()
    if len(lives.counts) > MOST_LIVES:
        raise InputError(f"{table.path} has over {MOST_LIVES:,} different lives; round the times")
    if hours_per_unit and hours_per_unit > 1:
        notes.append(
            f"each {unit} counts as {hours_per_unit:g} running hours; if it is calendar time, convert it first"
        )
    return FieldData(lives, parts, unit if hours_per_unit else "cycles", hours_per_unit, notes + headings.notes())


def _hours_per(table: DataTable, name: str, unit: str) -> float | None:
    try:
        return None if unit in CYCLES else conversion(unit, DURATION)[0] / 3600
    except ValueError:
        mend = f"give --unit '{name}=h' or --unit '{name}=cycles'"
        raise InputError(f"{table.path}: '{name}' has no unit of time or cycles; {mend}") from None


def _times(table: DataTable, name: str, may_be_empty: bool) -> Floats:
    times = table.column(name) if may_be_empty else table.complete(name)
    is_wrong = (times != 0) & ((times < _SHORTEST) | (times > _LONGEST)) & (times != np.inf)
    table.refuse(is_wrong, f"'{name}' must be 0, or from {_SHORTEST:g} to {_LONGEST:g}; mend or remove the row")
    return times


def _ends(headings: Headings, time: str, until: str | None, event: str | None) -> tuple[Floats, Floats]:
    table = headings.table
    low = _times(table, time, may_be_empty=bool(until))
    end = _times(table, until, may_be_empty=True) if until else np.full(len(table), np.nan)
    if until and headings.unit(until) not in (None, headings.unit(time)):
        raise InputError(f"{table.path}: '{until}' is not in the unit of '{time}'; make the two alike")
    has_end = np.isfinite(end)
    table.refuse(~np.isfinite(low) & ~has_end, f"'{time}' has no value; fill it in, or remove the row")
    table.refuse(end < low, f"'{until}' lies before '{time}'; give --time the earlier end and --until the later")
    if event:
        events = read_events(headings, event)
    else:
        events = np.where(has_end, Event.INTERVAL, Event.SURVIVED if until else Event.FAILED)
    low, survives, is_left = np.nan_to_num(low), events == Event.SURVIVED, events == Event.LEFT
    table.refuse((events == Event.INTERVAL) & ~has_end, "an interval needs its later end, in the column of --until")
    is_span = has_end & (end > low) & (survives | is_left & (low > 0))
    table.refuse(is_span, f"this event has only one time; empty '{until}', or write Interval")
    high = np.where(survives, np.inf, np.where(has_end, end, low))
    table.refuse(high == 0, "a failure at time 0 fits no curve; write Left with the time by which it was found")
    return np.where(is_left, 0, low), high


def _inspections(headings: Headings, time: str, count: str, given: FieldColumns) -> Lifetimes:
    """All parts were inspected at each of the times, and the count is of those newly found failed."""
    table, parts = headings.table, given.inspected or 0
    if given.weight or given.severity or "--until" in headings.taken.values() or event_column(headings, given.event):
        raise InputError("--inspected takes only times and counts; for events, intervals or weights, leave it out")
    times, found = headings.positive(time, _times(table, time, may_be_empty=False)), headings.counts(count)
    table.refuse(np.diff(times, prepend=0) <= 0, f"'{time}' must rise from each inspection to the next")
    if found.sum() > parts:
        mend = "count only the newly failed at each inspection"
        raise InputError(f"{table.path}: {found.sum():,.0f} failed, but --inspected is {parts:,}; {mend}")
    return Lifetimes(np.append(0, times), np.append(times, np.inf), np.append(found, parts - found.sum()))


def _weights(headings: Headings, given: FieldColumns, hours_per_unit: float | None) -> Floats | None:
    if given.severity:
        name = headings.needed("--temperature", given.temperature, ("temperature", "temp"))
        weights = given.severity.weights(headings.values(name, TEMPERATURE))
    elif column := headings.optional("--weight", given.weight, () if hours_per_unit else ("weight",)):
        weights = headings.table.complete(column)
        headings.table.refuse(weights < 0, f"'{column}' is negative, and no cycle gives life back; mend it")
    else:
        return None
    if hours_per_unit:
        raise InputError("weights turn cycles into design cycles; give --time a column of cycles, or leave them out")
    headings.table.refuse(weights > 1e6, "one cycle counts as over a million design cycles; mend the weight")
    return weights
