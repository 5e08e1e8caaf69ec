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
    values, _ = gridded({0: 10, 2: nan, 13: 20}, between=between)
    assert values == pytest.approx([10, 10, *[nan] * 11, 20], nan_ok=True)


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
        ([100, nan, 0, 160], [100, 120, 140, 160], 1),
        ([540, 380, 390, 535, 540], None, 0),  # a water quench
        ([540, 380, 470, 510, 530], None, 0),  # one that recovers at once
        ([540, 500, 540], None, 0),
        ({0: 540, 1: 480, 11: 540, 12: 540}, [540, *[480] * 10, 540, 540], 0),
    ],
)
def test_only_a_jump_that_the_next_sample_undoes_is_a_spike(samples, expected, spikes):
    values, screen = gridded(samples)
    assert values == pytest.approx(expected or samples)
    assert screen.spikes == spikes


def test_spike_rejection_can_be_turned_off():
    assert gridded([431, 279, 433], spike=False)[0] == [431, 279, 433]


def test_a_jump_is_withheld_until_it_can_no_longer_be_a_spike():
    assert gridded([540, 440], until=4)[0] == [540]
    assert gridded([540, 440], until=5)[0] == [540, *[440] * 5]


@settings(max_examples=500)
@given(
    st.dictionaries(
        st.integers(0, 200).map(lambda half: half / 2),
        st.sampled_from([nan, nan, 9999, 100, 110, 200, 400]),
        min_size=1,
    ),
    st.sets(st.integers(0, 200)),
    st.sampled_from(["hold", "linear"]),
)
def test_rows_do_not_depend_on_how_the_samples_came(samples, cuts, between):
    keys, samples = {"between": between, "max_gap": "20 min"}, dict(sorted(samples.items()))
    expected, screen = gridded(samples, until=200, **keys)
    feed, values = new_feed(**keys), []
    for until in (half * MINUTE // 2 for half in (*sorted(cuts), 400)):
        feed.push({"t": as_series(samples).split_after(until)[0]}, until)
        values += rows(feed)
        saved, feed = decode(encode(feed.save())), new_feed(**keys)
        feed.load(saved)
    np.testing.assert_array_equal(values, expected)
    assert feed.screens()["t"].spikes == screen.spikes
