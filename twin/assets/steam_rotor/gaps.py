"""What a rotor is charged for the starts and the creep that a gap hides."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twin.assets.carrying import Refit
from twin.assets.gaps import UsualAgeing, peak_rate
from twin.assets.hidden_starts import HiddenStarts, OpenGap
from twin.assets.steam_rotor.config import GapsConfig
from twin.assets.steam_rotor.starts import CLASSES, StartCounter
from twin.times import DAWN, HOUR, from_seconds
from twin_models.arrays import Floats
from twin_models.rotor import Readings, RotorDesign, RotorEnsemble, drive

_ONE_START = 6 * HOUR  # short gaps within this time are parts of the same start


class ReferenceStart(NamedTuple):
    wear: Floats
    """Fatigue and crack load, over locations and members."""
    creep_rate: Floats
    """Per hour on load."""


@dataclass
class _Transients:
    is_hidden: bool = False
    """Whether the open gap hides a part of a start or of a stop."""
    charged_at: int = DAWN


class GapCharges:
    def __init__(self, config: GapsConfig, design: RotorDesign, members: int) -> None:
        self._config, self._design, self._members = config, design, members
        self.starts, self._transients = HiddenStarts(), _Transients()
        self._wear = np.zeros((2, len(design.locations), members))
        """Charged to the gaps that have ended."""
        self._peak_creep_rate = np.zeros((len(design.locations), 1))

    @cached_property
    def _reference(self) -> ReferenceStart:
        return reference_start(self._design, self._members, self._config)

    def watch_creep(self, nominal: Readings) -> None:
        self._peak_creep_rate = np.maximum(self._peak_creep_rate, nominal.creep_rate.max(axis=1, keepdims=True))

    def hide_transient(self) -> None:
        self._transients.is_hidden = True

    @property
    def count(self) -> int:
        """Of the starts in the open gap. A stop is a half of a cycle, so it counts where it has no start."""
        gap, transients = self.starts.gap, self._transients
        began = self.starts.clock - gap.blind_for
        is_new = began - transients.charged_at > _ONE_START
        least = max(gap.stops, len(gap.rests) + (is_new and bool(gap.began_loading)), is_new and transients.is_hidden)
        return self.starts.count(from_seconds(self._config.start_after), least if gap.blind_for else 0)

    def wear(self, counter: StartCounter) -> Floats:
        """A start whose rest is not known is priced by the mix of classes so far."""
        if not (count := self.count):
            return self._wear
        shown = Counter(map(counter.class_after, self.starts.gap.rests[:count]))
        mix = np.array([counter.counts[name] for name in CLASSES]) if any(counter.counts.values()) else np.eye(3)[0]
        counts = np.array([shown[name] for name in CLASSES]) + (count - shown.total()) * mix / mix.sum()
        return np.asarray(self._wear + sum(n * self._price(counter, c) for c, n in zip(CLASSES, counts, strict=True)))

    def _price(self, counter: StartCounter, start_class: str) -> Floats:
        """The members scatter about a start that was seen as they do about the reference start."""
        reference = self._reference.wear
        nominal = reference[..., :1]
        scatter = np.divide(reference, nominal, out=np.ones_like(reference), where=nominal > 0)
        worst = counter.worst_of(start_class, nominal.shape[1])[..., None]
        return np.asarray(np.where(worst > nominal, worst * scatter, reference))

    def usual_creep(self, readings: Readings, share_filled: float) -> UsualAgeing:
        gap, mean_rate = self.starts.gap, readings.recent_creep / share_filled
        if not gap.hides_load:
            return UsualAgeing(mean_rate=mean_rate, unshown=gap.unshown)
        seen = peak_rate(readings.creep, self._peak_creep_rate)
        running_rate = np.maximum(self._reference.creep_rate, seen) if gap.rests or gap.began_loading else seen
        return UsualAgeing(running_rate, gap.ran_for, mean_rate, gap.unshown)

    def close(self, counter: StartCounter) -> None:
        self._wear, count = self.wear(counter), self.count
        self._transients = _Transients(False, self.starts.clock if count else self._transients.charged_at)
        self.starts.close(count)

    def charge_reference_start(self) -> None:
        self._wear = self._wear + self._reference.wear
        self.starts.charged += 1
        self.starts.seen_and_charged += 1

    def save(self) -> dict[str, Any]:
        return {
            "starts": self.starts.save(),
            "transients": dict(vars(self._transients)),
            "wear": self._wear,
            "peak_creep_rate": self._peak_creep_rate,
        }

    def load(self, saved: Mapping[str, Any], refit: Refit) -> None:
        self.starts, self._transients = HiddenStarts.load(saved["starts"]), _Transients(**saved["transients"])
        self._wear = refit.sums(saved["wear"])
        self._peak_creep_rate = refit.locations(saved["peak_creep_rate"])[:, :1]

    def load_format_1(self, old: Mapping[str, Any], refit: Refit, counter: StartCounter, counted: int) -> None:
        self._wear = refit.sums(np.array([old["fatigue"], old["crack_load"]]))
        gap = OpenGap(blind_for=old["blind_for"], may_have_run=old["may_have_run"], prepaid=int(old["is_charged"]))
        seen = sum(counter.counts.values())
        self.starts = HiddenStarts(
            counted, counter.running, watched=counted, seen=seen, ran=counter.running_time, gap=gap
        )


def reference_start(design: RotorDesign, members: int, config: GapsConfig) -> ReferenceStart:
    """A whole cycle of the surface: up from 40 °C, six hours on load, 150 K down at the same rate, and a rest."""
    top, per_minute = config.start_temperature, config.start_rate * 60
    minutes = np.cumsum([0, (top - 40) / per_minute, 360, 150 / per_minute, 360])
    grid, shutdown = np.arange(minutes[-1]), int(minutes[2])
    temperature = np.interp(grid, minutes, [40, top, top, top - 150, top - 150])
    points = drive(temperature, speed=np.interp(grid, minutes, [0, 1, 1, 0, 0]))
    model = RotorEnsemble(replace(design, steam=None), members)
    model.start(points[0])
    model.advance(points[: shutdown + 1], 60.0)
    creep_rate = model.readings().creep_rate
    model.advance(points[shutdown:], 60.0)
    return ReferenceStart(model.readings().sums[:2], creep_rate)
