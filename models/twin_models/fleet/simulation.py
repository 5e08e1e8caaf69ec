"""Takes all engines to their next shop visit at once, until each has reached the end of the forecast."""

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.fleet.ageing import age_gained, cycles_to_gain
from twin_models.fleet.draws import Integers, Stream
from twin_models.fleet.lives import ages_due, inspections_that_miss
from twin_models.fleet.parts import Engines, EngineType, Tally

MOST_VISITS_A_YEAR = 50
_TIE = 1e-9
"""Events that differ by rounding alone fall together."""


class TooManyVisitsError(Exception):
    """Its argument is the number of the cause."""


def simulate(kind: EngineType, engines: Engines, years: int, seed: int) -> Tally:
    """The engines' repeats must be consecutive."""
    fleet = _Fleet(kind, engines, years, seed)
    visit = 0
    while len(fleet.running):
        fleet.run_to_visit(visit)
        visit += 1
    return fleet.tally


class _Fleet:
    def __init__(self, kind: EngineType, engines: Engines, years: int, seed: int) -> None:
        self._kind, self._engines, self._years = kind, engines, years
        parts, count = kind.parts, len(engines.repeat)
        self._lives = [Stream.named(seed, f"{part.name}.life") for part in parts]
        self._findings = [Stream.named(seed, f"{part.name}.finding") for part in parts]
        self._turnarounds = Stream.named(seed, "turnaround")

        def column(values: list[float]) -> Floats:
            return np.array(values, float).reshape(-1, 1)

        self._per_kelvin = column([part.weight_per_kelvin for part in parts])
        self._design_temperature = column([part.design_temperature for part in parts])
        self._min_remaining = column([part.min_remaining for part in parts])
        self._is_hidden = column([part.detection is not None for part in parts]) > 0
        self._pace = engines.severity * np.where(column([part.in_hours for part in parts]), engines.hours_a_cycle, 1)

        self.running = np.arange(count)
        self._time, self._drift, self._age = np.zeros(count), engines.drift.copy(), engines.age * engines.severity
        self._repair, self._exchange, self._failure, self._misses = np.zeros((4, len(parts), count))
        self._renewals = np.zeros((len(parts), count), np.int64)
        for part in range(len(parts)):
            self._draw(part, self.running)

        self._row = engines.repeat - engines.repeat.min()
        rows, causes = self._row.max() + 1, len(parts) + 1
        shapes = [(rows,)] * 3 + [(rows, years)] + [(rows, causes)] * 4 + [(years, causes)]
        self.tally = Tally(*(np.zeros(shape) for shape in shapes))

    def _draw(self, part: int, at: Integers) -> None:
        life, detection = self._kind.parts[part].life, self._kind.parts[part].detection
        occasion = self._engines.repeat[at], self._engines.number[at], self._renewals[part, at]
        due = ages_due(life, self._lives[part].shares(*occasion), self._age[part, at], is_seen=detection != 0)
        self._repair[part, at], self._exchange[part, at], self._failure[part, at] = due
        if detection is not None:
            self._misses[part, at] = inspections_that_miss(self._findings[part].shares(*occasion), detection)

    def run_to_visit(self, visit: int) -> None:
        engines, at, parts = self._engines, self.running, len(self._kind.parts)
        excess = engines.temperature[at] + self._drift[at] - self._design_temperature
        weight = self._pace[:, at] * (1 + self._per_kelvin * excess)
        growth = self._pace[:, at] * self._per_kelvin * engines.wear_rate[at]
        removals = self._cycles_to_removals(at, weight, growth)
        event, cycles = removals.argmin(axis=0), removals.min(axis=0)
        is_unplanned, cause = event < parts, np.where(event < parts, event, event - parts)

        left = (self._years - self._time[at]) * engines.cycles_a_year[at]
        visits = cycles < left - _TIE * engines.cycles_a_year[at]
        cycles = np.where(visits, cycles, left)
        # An inspection that falls on another removal, or on the very end, is not made.
        is_found = visits & ~is_unplanned & np.append(self._is_hidden, False)[cause]
        inspections = np.maximum(np.ceil(cycles / engines.inspection_interval[at] - _TIE) - 1, 0) + is_found
        np.add.at(self.tally.inspections, self._row[at], inspections)
        np.add.at(self.tally.hours, self._row[at], cycles * engines.hours_a_cycle[at])
        self._age[:, at] += age_gained(cycles, weight, growth)
        self._drift[at] += cycles * engines.wear_rate[at]
        self._time[at] += cycles / engines.cycles_a_year[at]

        at, cause, is_unplanned = at[visits], cause[visits], is_unplanned[visits]
        if len(at) and visit >= MOST_VISITS_A_YEAR * (1 + self._time[at].min()):
            raise TooManyVisitsError(int(np.bincount(cause).argmax()))
        self._count_visits(at, cause, is_unplanned)
        self._renew(at, cause)
        self._turn_around(at, is_unplanned, visit)
        self.running = at[self._time[at] < self._years]

    def _cycles_to_removals(self, at: Integers, weight: Floats, growth: Floats) -> Floats:
        """Rows: each part's failure, each part's planned removal, and the end of the margin."""
        age, interval = self._age[:, at], self._engines.inspection_interval[at]
        failure = cycles_to_gain(self._failure[:, at] - age, weight, growth)
        due = cycles_to_gain(np.minimum(self._repair[:, at], self._exchange[:, at]) - age, weight, growth)
        margin = self._kind.margin - self._drift[at]
        with np.errstate(divide="ignore", invalid="ignore"):
            # Inspections count from the last visit, which left nothing due. fmax drops the NaN of ∞ / ∞.
            found = (np.fmax(np.ceil(due / interval - _TIE), 1) + self._misses[:, at]) * interval
            worn = np.where(margin > 0, margin / np.abs(self._engines.wear_rate[at]), 0)
        return np.vstack([failure, np.where(self._is_hidden, found, due), worn])

    def _count_visits(self, at: Integers, cause: Integers, is_unplanned: NDArray[np.bool_]) -> None:
        row, year = self._row[at], np.minimum(self._time[at] + _TIE, self._years - 1).astype(np.int64)
        np.add.at(self.tally.visits_by_year, (row, year), 1.0)
        np.add.at(self.tally.by_year_and_cause, (year, cause), 1.0)
        np.add.at(self.tally.planned, (row, cause), 1.0 - is_unplanned)
        np.add.at(self.tally.unplanned, (row, cause), 1.0 * is_unplanned)

    def _renew(self, at: Integers, cause: Integers) -> None:
        """The shop finds all that is due. What is renewed is repaired if it still can be."""
        kind, age = self._kind, self._age[:, at] * (1 + _TIE)
        is_spent = age + self._min_remaining >= self._exchange[:, at]
        is_worn = self._drift[at] * (1 + _TIE) + kind.min_margin >= kind.margin
        due = np.vstack([is_spent | (age >= self._repair[:, at]), is_worn]) | kind.always_renewed[:, None]
        due[cause, np.arange(len(at))] = True
        renewed = kind.renewed_with @ due
        for part in range(len(kind.parts)):
            these = at[renewed[part]]
            is_repaired = ~is_spent[part, renewed[part]] & np.isfinite(self._repair[part, these])
            np.add.at(self.tally.repairs[:, part], self._row[these], 1.0 * is_repaired)
            np.add.at(self.tally.exchanges[:, part], self._row[these], 1.0 - is_repaired)
            self._age[part, these] = 0
            self._renewals[part, these] += 1
            self._draw(part, these)
        overhauled = at[renewed[-1]]
        np.add.at(self.tally.exchanges[:, -1], self._row[overhauled], 1.0)
        self._drift[overhauled] = np.minimum(self._drift[overhauled], kind.drift_after_overhaul)

    def _turn_around(self, at: Integers, is_unplanned: NDArray[np.bool_], visit: int) -> None:
        shares = self._turnarounds.shares(self._engines.repeat[at], self._engines.number[at], np.full(len(at), visit))
        planned, unplanned = self._kind.turnaround.quantile(shares), self._kind.unplanned_turnaround.quantile(shares)
        away = np.where(is_unplanned, unplanned, planned)
        np.add.at(self.tally.downtime, self._row[at], np.minimum(away, self._years - self._time[at]))
        self._time[at] += away
