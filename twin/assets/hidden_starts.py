"""How many starts a gap hides: those that other signals show, and else as many as the asset's duty makes likely."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.assets.duty_plan import DutySoFar
from twin.times import DAY, HOUR, NEVER
from twin_models.arrays import Floats

States = NDArray[np.bool_]

_STARTS_REMEMBERED = 10
_SHORTEST_DUTY = DAY  # one start in the first hour does not mean one every hour
_START_SWING_KELVIN = 100.0
_LOADING = 3 * HOUR  # after a start, for so long a gap may hide its worst part


class SeenStart(NamedTuple):
    clock: int
    watched: int
    rest: int
    """For how long it had stood before. NEVER if its stop was not seen."""


@dataclass
class OpenGap:
    """Durations are data time."""

    rests: list[int] = field(default_factory=list)
    """Before each start that was shown."""
    stops: int = 0
    sure_starts: int = 0
    """Those of the starts that a reliable signal showed as they happened."""
    ran_for: int = 0
    unshown: int = 0
    """For how long no reliable signal told whether it ran."""
    blind_for: int = 0
    may_have_run: bool = False
    began_loading: bool | None = None
    """Whether it began soon after a start. None before its first row."""
    has_false_stop: bool = False
    is_shown: bool = True
    """Whether such a signal told it in the latest row."""
    extreme: float | None = None
    """Of a temperature that shows starts: its peak while it runs, and its lowest value while it stands."""
    prepaid: int = 0
    """Starts that a store of format 1 had charged to this gap already."""

    @property
    def hides_load(self) -> bool:
        """Whether its two ends may both lie off the load that it ran at."""
        return bool(self.rests or self.stops or self.began_loading or self.has_false_stop)


@dataclass
class HiddenStarts:
    clock: int = 0
    """The time since the asset's first row."""
    is_running: bool | None = None
    changed_at: int | None = None
    """When it was last seen to start or to stop."""
    watched: int = 0
    seen: int = 0
    latest: list[SeenStart] = field(default_factory=list)
    charged: int = 0
    """To the gaps that have ended."""
    seen_and_charged: int = 0
    ran: int = 0
    """For how long it was shown to run, in gaps too."""
    gap: OpenGap = field(default_factory=OpenGap)

    def watch(self, running: States | None, rows: int, step: int) -> None:
        """Rows outside of any gap. None if the asset has no signal that tells running."""
        began = self.clock
        for clock, rest in self._follow(running, rows, step):
            if rest is not None:
                self.seen += 1
                self.latest = [*self.latest, SeenStart(clock, self.watched + clock - began, rest)][-_STARTS_REMEMBERED:]
        self.watched += rows * step

    def follow_gap(self, running: States | None, rows: int, step: int, is_sure: bool = True) -> None:
        """`running` is what the other signals show, if anything. Unless that `is_sure`, they may miss a start."""
        gap, first = self.gap, self.clock + step
        is_shown = running is not None and is_sure
        if gap.began_loading is None:
            gap.began_loading = bool(self.is_running and self.changed_at and self.clock - self.changed_at < _LOADING)
        for clock, rest in self._follow(running, rows, step):
            gap.stops += rest is None
            gap.rests += [] if rest is None else [rest]
            gap.sure_starts += rest is not None and is_shown and (gap.is_shown or clock > first)
        gap.ran_for += step * int(running.sum()) if running is not None and is_shown else 0
        gap.unshown, gap.is_shown = gap.unshown + rows * step * (not is_shown), is_shown
        if running is None and not self.is_running:
            self.changed_at = None  # it may have run since

    def stay_blind(self, duration: int, may_run: bool) -> None:
        self.gap.blind_for += duration
        self.gap.may_have_run |= may_run

    def backdate(self, duration: int, is_speed: bool) -> None:
        """The starts of this time were seen with a frozen sensor. If that is the speed's, a stop was none."""
        if is_speed and not self.is_running and self.changed_at is not None:
            self.is_running, self.changed_at, self.gap.has_false_stop = True, None, True
            self.gap.stops += 1  # unless it is the temperature that is stuck
        self.gap.rests += (missed := [start.rest for start in self.latest if start.clock > self.clock - duration])
        self.gap.sure_starts += len(missed)
        self.seen_and_charged += len(missed)

    def running_by(self, temperature: Floats) -> States:
        """In a gap: a rise of 100 K is taken as a start, and a fall as a stop."""
        is_running, extreme = bool(self.is_running), temperature[0] if self.gap.extreme is None else self.gap.extreme
        running = np.empty(len(temperature), bool)
        for at, value in enumerate(temperature.tolist()):
            back = extreme - value if is_running else value - extreme
            if back < 0 or back >= _START_SWING_KELVIN:
                is_running, extreme = is_running != (back > 0), value
            running[at] = is_running
        self.gap.extreme = float(extreme)
        return running

    def count(self, long_after: int, least: int = 0) -> int:
        """In the gap that is open. One that has been blind for `long_after` hides a start unless it shows rest."""
        gap = self.gap
        likely = gap.sure_starts + round(self._starts_per_time() * gap.unshown)
        is_long = gap.may_have_run and gap.blind_for >= long_after
        return max(max(len(gap.rests), likely, int(is_long), least) - gap.prepaid, 0)

    def duty(self, elapsed: int, in_open_gap: int) -> DutySoFar:
        return DutySoFar(
            elapsed / HOUR, self.ran / HOUR, self.seen + self.charged + in_open_gap - self.seen_and_charged
        )

    def close(self, count: int) -> None:
        self.charged, self.gap = self.charged + count, OpenGap()

    def _starts_per_time(self) -> float:
        """Over its whole record or over its latest starts, whichever is more."""
        rate = self.seen / max(self.watched, _SHORTEST_DUTY)
        if len(self.latest) < _STARTS_REMEMBERED:
            return rate
        return max(rate, (len(self.latest) - 1) / max(self.watched - self.latest[0].watched, _SHORTEST_DUTY))

    def _follow(self, running: States | None, rows: int, step: int) -> list[tuple[int, int | None]]:
        """The clock at each change, with the rest before it if it is a start."""
        began, changes = self.clock, []
        self.clock += rows * step
        if running is None:
            return []
        was_running = running[0] if self.is_running is None else self.is_running
        for row in (running != np.concatenate([[was_running], running[:-1]])).nonzero()[0].tolist():
            clock = began + (row + 1) * step
            rest = NEVER if self.changed_at is None else clock - self.changed_at
            changes.append((clock, rest if running[row] else None))
            self.changed_at = clock
        self.is_running, self.ran = bool(running[-1]), self.ran + step * int(running.sum())
        return changes

    def save(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def load(saved: Mapping[str, Any]) -> "HiddenStarts":
        gap = OpenGap(**saved["gap"] | {"rests": list(saved["gap"]["rests"])})
        return HiddenStarts(**{**saved, "latest": [SeenStart(*start) for start in saved["latest"]], "gap": gap})
