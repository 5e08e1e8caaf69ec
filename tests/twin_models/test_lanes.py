import numpy as np
import pytest

from twin_models.compiled import kernel
from twin_models.lanes import exp, log, rows
from twin_models.packing import pack, unpack
from twin_models.piecewise import bundle, look_up, segments


@kernel
def _apply(which, table, packed):
    values = rows(packed)
    for at in range(len(packed)):
        values[at] = exp(values[at]) if which == 0 else log(values[at]) if which == 1 else look_up(table, values[at])


def apply(which, x, table=None):
    packed = pack(x)
    _apply(which, np.zeros((1, 4)) if table is None else table, packed)
    return unpack(packed, len(x))


def test_exp_and_log_agree_with_numpy():
    x = np.linspace(-689, 689, 100_003)
    assert apply(0, x) == pytest.approx(np.exp(x), rel=1e-12, abs=0)
    assert apply(1, np.exp(x)) == pytest.approx(x, abs=1e-12)


def test_exp_underflows_to_zero_and_keeps_nan():
    result = apply(0, np.array([-700, -np.inf, np.nan]))
    assert result[0] == result[1] == 0
    assert np.isnan(result[2])


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_table_is_linear_and_level_beyond_its_ends(shuffled):
    points = [20, 100, 350, 600], [5, 7, 6, 1]
    x = np.linspace(-100, 700, 1601)
    x = np.random.default_rng(1).permutation(x) if shuffled else x
    padded = bundle([segments(*points), segments(range(9), range(9))])[0]
    assert apply(2, x, padded) == pytest.approx(np.interp(x, *points))


def test_an_extended_table_keeps_its_end_slopes():
    assert apply(2, np.array([-1.0, 3.0]), segments([0, 1, 2], [0, 1, 4], extend=True)) == pytest.approx([-1, 7])
