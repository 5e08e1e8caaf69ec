"""What a unit has done: its rotors' rows as the channels of a plan."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.advice.unit import Unit
from twin.engine.runner import Runner
from twin.signals.block import Block
from twin.store.store import Store
from twin.times import HOUR, MINUTE, SECOND
from twin_models.arrays import Floats
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES
from twin_models.start_up.problem import SAME_SPEED

LONGEST_START = 12 * HOUR
_RAMP_WINDOW = 5 * MINUTE
_ARRIVED_KELVIN, _ARRIVED_FLOW = 5.0, 0.05


def has_arrived(values: Floats, target: Floats) -> NDArray[np.bool_]:
    tolerance = np.full(len(target), _ARRIVED_KELVIN)
    tolerance[[SPEED, FLOW]] = SAME_SPEED, _ARRIVED_FLOW
    return np.asarray((values >= target - tolerance).all(axis=-1))


class Course(NamedTuple):
    times: NDArray[np.int64]
    values: Floats
    """Over times and channels. NaN is a gap."""

    def present_rates(self) -> Floats:
        """Per second. A temperature's is a line through the last minutes, since one step is mostly noise."""
        is_known = ~np.isnan(self.values).any(axis=1)
        times, values = (self.times[is_known] - self.times[-1:]) / SECOND, self.values[is_known]
        if len(times) < 2:
            return np.zeros(self.values.shape[1])
        rates: Floats = (values[-1] - values[-2]) / (times[-1] - times[-2])
        recent = times >= min(-_RAMP_WINDOW / SECOND, times[-2])
        rates[TEMPERATURES] = np.polyfit(times[recent], values[recent, TEMPERATURES], 1)[0]
        return rates


def course_of(unit: Unit, blocks: Mapping[str, Iterable[Block]], since: int, until: int) -> Course:
    """From each rotor's blocks, at the times that all of them have."""
    columns: dict[str, dict[int, float]] = {signal: {} for signal in (*unit.temperatures, *unit.speeds, *unit.flows)}
    for times, values in ((block.times, block.values) for own in blocks.values() for block in own):
        kept = (times >= since) & (times <= until)
        for signal in columns.keys() & values.keys():
            columns[signal].update(zip(times[kept].tolist(), values[signal][kept].tolist(), strict=True))
    common = sorted(set.intersection(*map(set, columns.values())))
    signals = {signal: np.array([column[time] for time in common]) for signal, column in columns.items()}
    return Course(np.array(common, np.int64), unit.values_of(signals))


def stored_course(unit: Unit, store: Store, runners: Mapping[str, Runner], since: int, until: int) -> Course:
    blocks = {name: [*store.archive.read(name, until, since), *runners[name].unarchived] for name in unit.rotors}
    return course_of(unit, blocks, since, until)
