"""Times rainflow counting and Neuber's rule beside pyLife, each on one core, and checks that the answers agree.

Ours are the functions that the life kernels inline, here in bare loops. They work on packs of sixteen members,
so each is timed twice: with one series, which takes a whole pack, and with different values in all sixteen lanes.
Our counter also follows the cycle temperature and sums the damage at each point; pyLife's detector lists cycles.
pyLife comes with the extra `benchmark`.
"""

import time
import timeit
from collections.abc import Callable

import numpy as np
from pylife.materiallaws.notch_approximation_law import ExtendedNeuber
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from twin_models import rainflow
from twin_models.arrays import Floats
from twin_models.compiled import inlined, kernel
from twin_models.fatigue import neuber
from twin_models.lanes import LANES, Pack, exp, log, rows, splat
from twin_models.packing import aligned_zeros

POINTS = 1_000_000
RAINFLOW_AIM, NEUBER_AIM = 1, 5
MODULUS, CYCLIC_STRENGTH, HARDENING = 176e3, 1155.0, 0.15  # E and K′ in MPa, and n′, of 21CrMoV5-7 at 500 °C


@inlined
def _pack_at(values: Floats, row: int) -> Pack:
    """From sixteen columns, or from one."""
    return rows(values)[row] if values.shape[1] == LANES else splat(values[row, 0])


@kernel
def _count(series: Floats, counter: Floats, stack: Floats) -> None:
    for point in range(len(series)):
        stress = _pack_at(series, point)
        begin, _ = rainflow.follow(counter, stack, stress, splat(0.0))
        swing = abs(stress - begin)
        rainflow.book(counter, 0.5 * swing * swing * swing)


@kernel
def _relax(elastic: Floats, material: Floats, local: Floats) -> None:
    modulus, strength, hardening = rows(material)[0], rows(material)[1], rows(material)[2]
    for row in range(len(elastic)):
        stress = modulus * exp(neuber(log(_pack_at(elastic, row) / modulus), log(strength / modulus), hardening))
        if local.shape[1] == LANES:
            rows(local)[row] = stress
        else:
            local[row, 0] = stress[0]


def our_sums(series: Floats) -> Floats:
    """Σ cycles · range³ of each column."""
    counter, stack = aligned_zeros(rainflow.COUNTER_ROWS), aligned_zeros(rainflow.DEPTH_LIMIT, rainflow.HALF_CYCLE_ROWS)
    rainflow.restart(counter, series[0], np.zeros(LANES))
    _count(series, counter, stack)
    return counter[rainflow.TOTAL, : series.shape[1]]


def detect(series: Floats) -> list[FourPointDetector]:
    """Of each row."""
    return [FourPointDetector(LoopValueRecorder()).process(one) for one in series]


def their_sum(found: FourPointDetector) -> float:
    """The residue counts as half cycles, as in ASTM E1049."""
    closed = np.abs(found.recorder.values_to - found.recorder.values_from)
    return float(np.sum(closed**3) + 0.5 * np.sum(np.abs(np.diff(found.residuals)) ** 3))


def our_local_stresses(elastic: Floats) -> Floats:
    local = np.empty_like(elastic)
    _relax(elastic, np.outer([MODULUS, CYCLIC_STRENGTH, HARDENING], np.ones(LANES)), local)
    return local.ravel()


def race(case: str, ours: Callable[[], object], theirs: Callable[[], object], aim: int, difference: float) -> None:
    """In processor time, the best of five turns each."""
    turns = [[timeit.timeit(work, timer=time.process_time, number=1) for work in (ours, theirs)] for _ in range(5)]
    own, peer = 1e3 * np.min(turns, axis=0)
    print(f"{case:<44}{own:>6.0f} ms{peer:>6.0f} ms{peer / own:>9.2f}{aim:>5}{difference:>12.0e}")


def compare_rainflow(case: str, by_row: Floats) -> None:
    by_column = np.ascontiguousarray(by_row.T)
    difference = np.abs(our_sums(by_column) / [their_sum(found) for found in detect(by_row)] - 1).max()
    # Noise leaves over 32 half cycles open at times, and ours then joins the innermost two. Else it is rounding.
    assert difference < 1e-6
    race(f"rainflow, {case}", lambda: our_sums(by_column), lambda: detect(by_row), RAINFLOW_AIM, difference)


def compare_neuber(case: str, elastic: Floats) -> None:
    # With an endless shape factor, the extended rule is Neuber's own.
    law, flat = ExtendedNeuber(MODULUS, CYCLIC_STRENGTH, HARDENING, K_p=1e9), elastic.ravel()
    difference = np.abs(our_local_stresses(elastic) / law.stress(flat) - 1).max()
    assert difference < 1e-9
    race(f"Neuber, {case}", lambda: our_local_stresses(elastic), lambda: law.stress(flat), NEUBER_AIM, difference)


def main() -> None:
    random = np.random.default_rng(1)
    noise, elastic = random.standard_normal((LANES, POINTS)), random.uniform(10, 1000, POINTS)
    print(f"{f'{POINTS:,} points':<44}{'twin':>9}{'pyLife':>9}{'speed-up':>9}{'aim':>5}{'difference':>12}")
    compare_rainflow("one series of noise", noise[:1])
    compare_rainflow("one random walk", noise[:1].cumsum(axis=1))
    # As in a plant: one history, and each member with a notch factor of its own.
    compare_rainflow("16 members of one random walk", np.outer(random.normal(1, 0.03, LANES), noise[0].cumsum()))
    compare_rainflow("16 unrelated series of noise", noise)
    compare_rainflow("16 unrelated random walks", noise.cumsum(axis=1))
    compare_neuber("10 to 1,000 MPa, 16 to a pack", elastic.reshape(-1, LANES))
    compare_neuber("10 to 1,000 MPa, one to a pack", elastic.reshape(-1, 1))


if __name__ == "__main__":
    main()
