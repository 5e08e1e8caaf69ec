import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.config.base import Bounds
from twin.config.signal import SignalConfig
from twin.config.units import TEMPERATURE
from twin.signals.feed import Feed
from twin.signals.rules import Input, SignalRules
from twin.signals.series import Series
from twin.store.codec import decode, encode
from twin.times import MINUTE

nan = np.nan


def new_feed(**settings):
    rules = SignalRules.of(SignalConfig(unit="degC", **settings), Input("t", Bounds(TEMPERATURE, -50, 800), 50.0))
    return Feed({"t": rules}, MINUTE)


def as_series(samples):
    samples = samples if isinstance(samples, dict) else dict(enumerate(samples))
    return Series((np.array(list(samples)) * MINUTE).astype(np.int64), np.array(list(samples.values()), float))


def rows(feed):
    return feed.take(feed.settled).values["t"].tolist() if feed.has_rows else []


def gridded(samples, until=None, **settings):
    feed, samples = new_feed(**settings), as_series(samples)
    feed.push({"t": samples}, until * MINUTE if until else int(samples.times[-1]))
    return rows(feed), feed.screens()["t"]


@pytest.mark.parametrize(("between", "expected"), [("hold", [10, 10, 10, 40, 40]), ("linear", [15, 25, 35])])
def test_values_between_samples(between, expected):
    assert gridded({0.5: 10, 3.5: 40}, until=5, between=between)[0] == pytest.approx(expected)


@pytest.mark.parametrize("between", ["hold", "linear"])
@pytest.mark.parametrize("bad", [nan, np.inf, -9999, 3276.7])
def test_a_short_gap_is_bridged(between, bad):
    values, screen = gridded([10, bad, bad, 40], between=between)
    assert values == pytest.approx([10, 20, 30, 40])
    assert screen.bad_samples == 2


@pytest.mark.parametrize("between", ["hold", "linear"])
def test_a_long_gap_is_no_number(between):
    values, _ = gridded({0: 70, 2: nan, 13: 80}, between=between)
    assert values == pytest.approx([70, 70, *[nan] * 11, 80], nan_ok=True)


def test_silence_is_a_gap_only_past_max_gap():
    assert not np.isnan(gridded({0: 10, 5000: 20})[0]).any()
    assert np.isnan(gridded({0: 10, 721: 20}, between="linear")[0]).sum() == 720
    assert gridded({0: 10, 4: 20}, max_gap="2 min")[0] == pytest.approx([10, 10, 10, nan, 20], nan_ok=True)


@pytest.mark.parametrize(
    ("samples", "expected", "spikes"),
    [
        ([431, 279, 433], [431, 432, 433], 1),
        ([430, 279, 430, 279, 430], [430] * 5, 2),
        ([430, 0, nan, 430], [430] * 4, 1),
        ([200, nan, 100, 260], [200, 220, 240, 260], 1),
        ([540, 380, 390, 535, 540], None, 0),  # a water quench
        ([540, 380, 470, 510, 530], None, 0),  # one that recovers at once
        ([540, 500, 540], None, 0),
        ({0: 540, 1: 480, 11: 540, 12: 545}, [540, *[480] * 10, 540, 545], 0),
    ],
)
def test_only_a_jump_that_the_next_sample_undoes_is_a_spike(samples, expected, spikes):
    values, screen = gridded(samples)
    assert values == pytest.approx(expected or samples)
    assert screen.spikes == spikes


@pytest.mark.parametrize("between", ["hold", "linear"])
@pytest.mark.parametrize("dropout", [[0, 0], [25.2, 24.9, 25.1], [300] * 5, [790] * 4])
def test_a_dropout_of_several_samples_is_bridged(between, dropout):
    values, screen = gridded([540, 540, *dropout, 540, 540], between=between)
    assert (values, screen.spikes) == ([540] * (len(dropout) + 4), len(dropout))


def test_a_sensor_that_stays_dead_is_a_gap_until_it_comes_back():
    values, _ = gridded([540, *[25] * 600, 530, 530])
    assert values == pytest.approx([540, *[nan] * 600, 530, 530], nan_ok=True)


@pytest.mark.parametrize(("level", "between"), [(0, "hold"), (0, "linear"), (25, "linear")])
def test_a_dropout_at_the_beginning_gives_no_rows(level, between):
    assert gridded([level] * 4 + [540] * 3, between=between)[0] == [540] * 3


def noisy(count, level=500.0, seed=0):
    return (level + np.random.default_rng(seed).normal(0, 0.4, count)).round(2).tolist()


@pytest.mark.parametrize(("before", "is_frozen"), [(noisy(100), True), (np.linspace(400, 500, 100).tolist(), False)])
def test_only_a_noisy_signal_that_goes_flat_is_frozen(before, is_frozen):
    values, _ = gridded([*before, *[500.123] * 60, *noisy(5)])
    assert np.isnan(values[125:160]).all() == np.isnan(values).any() == is_frozen
    assert not np.isnan(gridded([*before, *[500.123] * 60], detect_frozen=False)[0]).any()


RAMP = {minute: 100.0 + 4 * minute for minute in range(60)}


@pytest.mark.parametrize("between", ["hold", "linear"])
@pytest.mark.parametrize(
    ("samples", "is_gap"),
    [
        (dict(enumerate(noisy(60, 336))), True),
        (dict.fromkeys(range(60), 336.0), True),
        (RAMP, False),  # reported by exception
        ({0: 100, 7: 100, 9: 120, 30: 250, 34: 290, 59: 336}, False),  # compressed
    ],
)
def test_missing_rows_are_a_gap_only_in_a_series_that_comes_evenly_whatever_its_value(samples, is_gap, between):
    samples = samples | {300: 337.0}
    assert np.isnan(gridded(samples, between=between)[0]).sum() >= 239 * is_gap
    assert np.isnan(gridded(samples, between=between)[0]).any() == is_gap
    assert not np.isnan(gridded(samples, between=between, max_gap="5 h")[0]).any()


def test_spike_rejection_can_be_turned_off():
    assert gridded([431, 279, 433], spike=False)[0] == [431, 279, 433]


def test_a_jump_is_withheld_until_it_can_no_longer_be_a_spike():
    assert gridded([540, 440], until=4)[0] == [540]
    assert gridded([540, 440], until=5)[0] == [540, *[440] * 5]


@settings(max_examples=500)
@given(
    st.dictionaries(
        st.integers(0, 200).map(lambda half: half / 2),
        st.sampled_from([nan, nan, 9999, 0, 25, 100, 110, 200, 400]),
        min_size=1,
    ),
    st.sets(st.integers(0, 200)),
    st.sampled_from(["hold", "linear"]),
)
def test_rows_do_not_depend_on_how_the_samples_came(samples, cuts, between):
    assert_cuts_change_nothing(dict(sorted(samples.items())), cuts, between=between, max_gap="20 min")


@pytest.mark.parametrize("seed", range(40))
def test_nor_do_those_of_a_noisy_signal_with_faults(seed):
    rng = np.random.default_rng(seed)
    values = np.array(noisy(400, seed=seed))
    for first, count in zip(rng.integers(1, 380, 6), rng.integers(1, 50, 6), strict=True):
        values[first : first + count] = rng.choice([values[first], values[first], nan, -1, -1, 0, 300])
    samples = {at / 2: value for at, value in enumerate(values) if value != -1}
    assert_cuts_change_nothing(samples, set(rng.integers(0, 400, 150).tolist()), between=["hold", "linear"][seed % 2])


@pytest.mark.parametrize("seed", range(20))
def test_nor_do_those_of_a_fast_signal_that_comes_sample_by_sample(seed):
    rng = np.random.default_rng(seed)
    values = np.array(noisy(800, seed=seed))
    for first, count in zip(rng.integers(1, 780, 8), rng.integers(1, 120, 8), strict=True):
        values[first : first + count] = rng.choice([values[first], values[first], values[first], nan, -1, -1, 0, 470])
    samples = {at / 4: value for at, value in enumerate(values) if value != -1}
    assert_cuts_change_nothing(samples, set(range(400)), between=["hold", "linear"][seed % 2], saves=False)


def assert_cuts_change_nothing(samples, cuts, saves=True, **keys):
    expected, screen = gridded(samples, until=200, **keys)
    feed, values = new_feed(**keys), []
    for until in (half * MINUTE // 2 for half in (*sorted(cuts), 400)):
        feed.push({"t": as_series(samples).split_after(until)[0]}, until)
        values += rows(feed)
        if saves:
            saved, feed = decode(encode(feed.save())), new_feed(**keys)
            feed.load(saved)
    np.testing.assert_array_equal(values, expected)
    assert feed.screens()["t"].spikes == screen.spikes
