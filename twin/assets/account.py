"""The life that the present part has used: what was counted, with what came before and less what was renewed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from twin.assets.carrying import Refit
from twin.assets.cracks import CrackWatch, DrawnCrack
from twin.assets.duty_plan import DutySoFar, PlannedDuty
from twin.assets.gaps import ChargedRate, Windows
from twin.assets.life import Damage, Life
from twin.assets.report import Report
from twin.records import Record
from twin_models.ageing import CRACK_LOAD, CREEP, FATIGUE, RECENT
from twin_models.arrays import Floats
from twin_models.cracks.population import Wear

_HOURS, _RUNNING_HOURS, _STARTS = range(3)  # as in `DutySoFar`


class Use(NamedTuple):
    """Each runs over fatigue, crack load and creep; then over locations and members. No renewal lowers them."""

    counted: Floats
    assumed: Floats
    recent: Floats
    """Means for each hour, which began at zero and fade."""
    windows: Windows
    duty: DutySoFar

    @staticmethod
    def of(sums: Floats, assumed: Floats, windows: Windows, duty: DutySoFar) -> "Use":
        """From the rows of `twin_models.ageing`."""
        return Use(sums[:RECENT], assumed, sums[RECENT : 2 * RECENT], windows, duty)


class _Present(NamedTuple):
    counted: Floats
    assumed: Floats
    per_hour: Floats


class Account:
    def __init__(
        self,
        life: Life,
        initial: Damage,
        cracks: Mapping[str, DrawnCrack],
        by_time: str = "creep",
        plan: PlannedDuty | None = None,
    ) -> None:
        """`by_time` is what records call the mechanism that goes by time."""
        self._life, self._mechanisms = life, ("fatigue", "fatigue", by_time)
        past = np.reshape([cracks[name].past_load if name in cracks else 0.0 for name in life.locations], (-1, 1))
        self._initial = np.array(np.broadcast_arrays(initial.fatigue, past, initial.creep))
        self._is_renewed = np.zeros((*self._initial.shape[:2], 1))
        self._counted_before, self._assumed_before = np.zeros((2, *self._initial.shape))
        self._windows_before = np.zeros_like(self._is_renewed)
        """Those that had passed when a carry brought this location or this mechanism."""
        self._duty_before = np.zeros((3, *self._is_renewed.shape))
        """The same as a `DutySoFar`."""
        self._charged, self._plan = ChargedRate(), plan
        self._used_before_duty: Floats | None = None
        """By a part whose starts and running hours a store of format 1 had not counted."""
        self.cracks = CrackWatch(cracks, self._initial.shape[-1], life.horizon_hours)
        self._cracked = {name: life.locations.index(name) for name in cracks}

    @property
    def offset(self) -> Floats:
        """To be added to what was counted."""
        return (
            np.where(self._is_renewed, -self._counted_before, self._initial)
            if self._is_renewed.any()
            else self._initial
        )

    def follow(self, counted: Floats, assumed: Floats) -> None:
        """`counted` is the nominal machine's, with steps in place of members."""
        if self._cracked:
            total = counted + (self.offset + (assumed - self._assumed_before))[..., :1]
            for name, at in self._cracked.items():
                self.cracks.at[name].follow(self._starts_crack(total[:, at]), total[CRACK_LOAD, at])

    def book_charges(self, use: Use) -> None:
        """At the end of each gap."""
        self._charged.book(use.assumed, use.windows)

    def _present(self, use: Use) -> _Present:
        return _Present(np.maximum(use.counted + self.offset, 0), use.assumed - self._assumed_before, self._rates(use))

    def _rates(self, use: Use) -> Floats:
        """For forecasts. An outage lets the recent rate fade, just when people read them."""
        filled = -np.expm1(self._windows_before - use.windows.counted)
        recent = self._charged.joined_with(use.recent / np.where(filled > 0, filled, np.inf), use.assumed, use.windows)
        rates = np.maximum(recent, np.nan_to_num(self._mean_use(use, _HOURS)))
        if self._plan:
            by_starts = self._mean_use(use, _STARTS)[:CREEP] * self._plan.starts_per_hour
            by_hours = self._mean_use(use, _RUNNING_HOURS)[CREEP:] * self._plan.running_share
            planned = np.concatenate([by_starts, by_hours])
            rates = np.where(np.isnan(planned), rates, planned)
        return np.asarray(rates)

    def _mean_use(self, use: Use, per: int) -> Floats:
        """For each hour, running hour or start since the location was first counted. NaN until there has been one."""
        before = 0.0 if per == _HOURS or self._used_before_duty is None else self._used_before_duty
        count = use.duty[per] - self._duty_before[per]
        return np.asarray((use.counted + use.assumed - before) / np.where(count >= 1, count, np.nan))

    def _starts_crack(self, totals: Floats) -> Floats:
        return self._life.as_fatigue(Damage(totals[FATIGUE], totals[CREEP]))

    def _wears(self, present: _Present) -> dict[str, tuple[Wear, Wear]]:
        total, rate, hours, wears = present.counted + present.assumed, present.per_hour, self._life.horizon_hours, {}
        for name, at in self._cracked.items():
            now, then = self._starts_crack(total[:, at]), self._starts_crack(total[:, at] + hours * rate[:, at])
            pace = np.maximum(then - now, 0) / hours
            wears[name] = Wear(now, total[CRACK_LOAD, at]), Wear(pace, rate[CRACK_LOAD, at])
        return wears

    def report(self, report: Report, use: Use, has_curves: bool = True) -> None:
        present = self._present(use)
        if has_curves:
            counted, assumed, per_hour = (Damage(own[FATIGUE], own[CREEP]) for own in present)
            self._life.report(report, counted, assumed, per_hour, self.cracks.given_inspections)
        each_start = self._mean_use(use, _STARTS)[CRACK_LOAD, :, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            pace = dict(zip(self._life.locations, present.per_hour[CRACK_LOAD, :, 0] / each_start, strict=True))
        self.cracks.report(report, self._wears(present), pace, any(self._life.estimated))

    def apply(self, record: Record, use: Use) -> list[int]:
        """Returns the locations whose open cycles belong to the old part."""
        wears, locations = self._wears(self._present(use)), self._life.locations
        for finding in (finding for finding in record.findings if finding.location in wears):
            self.cracks.inspect(finding, wears[finding.location][0])
        now = np.array([[[record.renews(name, mechanism)] for name in locations] for mechanism in self._mechanisms])
        self._is_renewed = np.maximum(self._is_renewed, now)
        self._counted_before = np.where(now, use.counted, self._counted_before)
        self._assumed_before = np.where(now, use.assumed, self._assumed_before)
        for name in self._cracked:
            if record.renews(name, "fatigue"):
                self.cracks.at[name].renew()
            elif record.renews(name, "creep"):
                self.cracks.at[name].forget_absence()
        return np.flatnonzero(now[FATIGUE]).tolist()

    def carry_over(self, use: Use) -> None:
        """What begins to be counted now has a window of its own, or its rate would come out too low."""
        has_counted = use.counted.any(axis=-1, keepdims=True)
        self._windows_before = np.where(has_counted, self._windows_before, use.windows.counted)
        self._duty_before = np.where(has_counted, self._duty_before, np.reshape(use.duty, (3, 1, 1, 1)))

    def save(self) -> dict[str, Any]:
        """What was never renewed takes no room."""
        renewals = [self._is_renewed, self._counted_before, self._assumed_before] if self._is_renewed.any() else []
        return {
            "renewals": renewals,
            "windows_before": self._windows_before,
            "duty_before": self._duty_before,
            "used_before_duty": self._used_before_duty,
            "charged": self._charged.save(),
            "cracks": self.cracks.save(),
        }

    def load(self, saved: Mapping[str, Any], refit: Refit, use: Use) -> None:
        self._charged = ChargedRate.load(saved, refit.sums, use.assumed, use.windows)
        if "charged" not in saved and not use.duty.running_hours:  # format 1
            self._used_before_duty = use.counted + use.assumed
        elif (before := saved.get("used_before_duty")) is not None:
            self._used_before_duty = refit.sums(before)
        if renewals := [refit.sums(own) for own in saved["renewals"]]:
            self._is_renewed, self._counted_before, self._assumed_before = renewals[0][..., :1], *renewals[1:]
        self._windows_before = refit.sums(saved["windows_before"])[..., :1]
        if "duty_before" in saved:
            self._duty_before = np.array([refit.sums(own)[..., :1] for own in saved["duty_before"]])
        else:  # format 1 has the time alone
            self._duty_before = np.multiply.outer(use.duty, self._windows_before / (use.windows.counted or 1.0))
        self.cracks.load(saved["cracks"], refit.members)
