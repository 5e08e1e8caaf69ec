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
from twin.times import HOUR, MINUTE, NEVER
from twin_models.arrays import Floats
from twin_models.rotor import Readings

CLASSES = ("cold", "warm", "hot")
_USUAL_RESTS = {"cold": 48 * HOUR, "warm": 8 * HOUR, "hot": 0}  # as dispatchers class starts
_SIMILAR_REST = 0.8


@dataclass
class _Moment:
    time: int
    mean_temperature: float
    fatigue: list[float]
    """Of the nominal machine, by location."""
    is_turning: bool = False
    """Such a moment begins a start only if the rotor has not come to rest."""
    crack_load: list[float] | None = None
    """Like `fatigue`. Format 1 has none."""

    def wear_until(self, later: Floats) -> Floats:
        """`later` has the fatigue and the crack load."""
        return np.asarray(later - np.array([self.fatigue, self.crack_load or later[1]]))


def _rank(moment: _Moment) -> tuple[bool, float]:
    return moment.is_turning, moment.mean_temperature


@dataclass
class Start:
    began: _Moment
    running_at: int
    start_class: str
    damage: float = 0.0
    """At the location where it is greatest."""
    wear: list[list[float]] | None = None
    """Its fatigue and its crack load, by location."""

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
    stopped_at: int | None = None
    shortest_rests: dict[str, int] = field(default_factory=dict)
    """By class, after which a start of it was seen."""
    worst: dict[str, list[list[float]]] = field(default_factory=dict)
    """By class, the greatest `wear` of the earlier starts."""

    def class_after(self, rest: int) -> str:
        """Of a start whose metal temperature is not known."""
        learnt = {name: _SIMILAR_REST * self.shortest_rests.get(name, NEVER) for name in CLASSES}
        return next(name for name in CLASSES if rest >= min(_USUAL_RESTS[name], learnt[name]))

    def worst_of(self, start_class: str, locations: int) -> Floats:
        """The greatest wear of this class and the hotter ones. If none of this class was seen, of any."""
        latest = [(self.latest.start_class, self.latest.wear)] if self.latest and self.latest.wear else []
        seen = [*self.worst.items(), *latest]
        is_known = any(name == start_class and np.any(wear) for name, wear in seen)
        classes = CLASSES[CLASSES.index(start_class) :] if is_known else CLASSES
        return np.asarray(np.max([[[0.0] * locations] * 2, *(wear for name, wear in seen if name in classes)], axis=0))

    def damage(self, start_class: str) -> float:
        is_latest = self.latest is not None and self.latest.start_class == start_class
        return self.earlier_damage[start_class] + (self.latest.damage if self.latest and is_latest else 0.0)

    def follow(
        self,
        config: StartsConfig,
        times: NDArray[np.int64],
        running: NDArray[np.bool_],
        resting: NDArray[np.bool_],
        nominal: Readings,
        is_blind: bool,
    ) -> list[Event]:
        """Returns the starts whose cycle has ended."""
        mean_temperature, wear = nominal.mean_temperature, np.array([nominal.fatigue, nominal.crack_load])
        ended = []
        edges = np.flatnonzero(np.diff(running)) + 1
        for first, end in zip([0, *edges], [*edges, len(times)], strict=True):
            if not running[first]:
                at = end - 1 - int(np.lexsort((mean_temperature[first:end][::-1], ~resting[first:end][::-1]))[0])
                fatigue, crack_load = wear[..., at].tolist()
                found = _Moment(int(times[at]), float(mean_temperature[at]), fatigue, not resting[at], crack_load)
                if first or self.running:
                    self.stopped_at = int(times[first])
                if self.coldest is None or _rank(found) <= _rank(self.coldest):
                    self.coldest = found
                    self._charge_latest(wear[..., at])
                continue
            if self.coldest:
                if self.latest:
                    ended.append(self._end(self.latest))
                start_class = self._class_of(config, self.coldest.mean_temperature, int(times[first]), is_blind)
                self.counts[start_class] += 1
                self.latest, self.coldest = Start(self.coldest, int(times[first]), start_class), None
            self._charge_latest(wear[..., end - 1])
        self.running, self.is_resting = bool(running[-1]), bool(resting[-1])
        return ended

    def _end(self, start: Start) -> Event:
        self.earlier_damage[start.start_class] += start.damage
        if start.wear:
            self.worst[start.start_class] = np.maximum(start.wear, self.worst.get(start.start_class, 0.0)).tolist()
        return start.event()

    def _class_of(self, config: StartsConfig, metal: float, now: int, is_blind: bool) -> str:
        by_metal = "cold" if metal < config.cold_below else "hot" if metal > config.hot_above else "warm"
        if self.stopped_at is None:
            return by_metal
        if is_blind:  # the metal has cooled since its last known temperature
            return min(by_metal, self.class_after(now - self.stopped_at), key=CLASSES.index)
        self.shortest_rests[by_metal] = min(now - self.stopped_at, self.shortest_rests.get(by_metal, NEVER))
        return by_metal

    def _charge_latest(self, wear: Floats) -> None:
        if self.latest:
            used = self.latest.began.wear_until(wear)
            self.latest.damage, self.latest.wear = float(used[0].max()), used.tolist()

    def keep_locations(self, origins: list[int | None]) -> None:
        """After the locations have changed: each one's former index, or None if it is new."""
        moments = [moment for moment in (self.coldest, self.latest.began if self.latest else None) if moment]
        wears = [*self.worst.values(), (self.latest.wear if self.latest else None) or []]
        for values in (
            *(own for m in moments for own in (m.fatigue, m.crack_load)),
            *(own for w in wears for own in w),
        ):
            if values:
                values[:] = [0.0 if origin is None else values[origin] for origin in origins]

    def save(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def load(saved: dict[str, Any]) -> "StartCounter":
        counter = StartCounter(**(saved := deepcopy(saved)))
        if latest := saved["latest"]:
            counter.latest = Start(**latest)
            counter.latest.began = _Moment(**latest["began"])
        if coldest := saved["coldest"]:
            counter.coldest = _Moment(**coldest)
        return counter
