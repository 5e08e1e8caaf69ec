"""Counts starts and running time, and gives each start the fatigue of its whole cycle.

A start begins where the rotor was coldest at rest since it stopped, is counted when it reaches running,
and is charged until the next one begins: its shutdown is a part of its price.
"""

from copy import deepcopy
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.assets.steam_rotor.config import StartsConfig
from twin.results import Event
from twin.times import MINUTE
from twin_models.arrays import Floats

CLASSES = ("cold", "warm", "hot")


@dataclass
class _Moment:
    time: int
    mean_temperature: float
    fatigue: list[float]
    """Of the nominal machine, by location."""
    is_turning: bool = False
    """Such a moment begins a start only if the rotor has not come to rest."""


def _rank(moment: _Moment) -> tuple[bool, float]:
    return moment.is_turning, moment.mean_temperature


@dataclass
class Start:
    began: _Moment
    running_at: int
    start_class: str
    damage: float = 0.0
    """At the location where it is greatest."""

    def event(self) -> Event:
        details = {
            "class": self.start_class,
            "began": self.began.time,
            "minutes_to_running": (self.running_at - self.began.time) / MINUTE,
            "metal_temperature": self.began.mean_temperature,
            "damage": self.damage or None,  # unknown without a fatigue curve
        }
        return Event("start", self.running_at, details)


@dataclass
class StartCounter:
    running: bool | None = None
    is_known: bool = True
    """Whether `running` is that of the latest row."""
    is_resting: bool = False
    running_time: int = 0
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(CLASSES, 0))
    earlier_damage: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CLASSES, 0.0))
    latest: Start | None = None
    coldest: _Moment | None = None

    def damage(self, start_class: str) -> float:
        is_latest = self.latest is not None and self.latest.start_class == start_class
        return self.earlier_damage[start_class] + (self.latest.damage if self.latest and is_latest else 0.0)

    def follow(
        self,
        config: StartsConfig,
        times: NDArray[np.int64],
        running: NDArray[np.bool_],
        resting: NDArray[np.bool_],
        mean_temperature: Floats,
        fatigue: Floats,
    ) -> list[Event]:
        """Returns the starts whose cycle has ended."""
        ended = []
        edges = np.flatnonzero(np.diff(running)) + 1
        for first, end in zip([0, *edges], [*edges, len(times)], strict=True):
            if not running[first]:
                at = end - 1 - int(np.lexsort((mean_temperature[first:end][::-1], ~resting[first:end][::-1]))[0])
                found = _Moment(int(times[at]), float(mean_temperature[at]), fatigue[:, at].tolist(), not resting[at])
                if self.coldest is None or _rank(found) <= _rank(self.coldest):
                    self.coldest = found
                    self._charge_latest(fatigue[:, at])
                continue
            if self.coldest:
                if self.latest:
                    self.earlier_damage[self.latest.start_class] += self.latest.damage
                    ended.append(self.latest.event())
                metal = self.coldest.mean_temperature
                start_class = "cold" if metal < config.cold_below else "hot" if metal > config.hot_above else "warm"
                self.counts[start_class] += 1
                self.latest, self.coldest = Start(self.coldest, int(times[first]), start_class), None
            self._charge_latest(fatigue[:, end - 1])
        self.running, self.is_resting = bool(running[-1]), bool(resting[-1])
        return ended

    def _charge_latest(self, fatigue: Floats) -> None:
        if self.latest:
            self.latest.damage = float(np.max(fatigue - self.latest.began.fatigue))

    def keep_locations(self, origins: list[int | None]) -> None:
        """After the locations have changed: each one's former index, or None if it is new."""
        for moment in (self.coldest, self.latest.began if self.latest else None):
            if moment:
                moment.fatigue = [0.0 if origin is None else moment.fatigue[origin] for origin in origins]

    def save(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def load(saved: dict[str, Any]) -> "StartCounter":
        counter = StartCounter(**deepcopy(saved))
        if latest := saved["latest"]:
            counter.latest = Start(**latest)
            counter.latest.began = _Moment(**latest["began"])
        if coldest := saved["coldest"]:
            counter.coldest = _Moment(**coldest)
        return counter
