import math

import pytest

from tests.twin_adapters.opcua.sources import at
from twin.store.database import wall_clock
from twin.times import DAWN, DAY
from twin_adapters.opcua.client.readings import Reading
from twin_adapters.opcua.client.timeline import Outage, Timeline

OUTAGE = Outage(complete_to=at(95), start=at(100))


def good(second, value=1.0, signal="wall", **rest):
    return Reading(signal, at(second), None, value, **rest)


def bad(second):
    return good(second, math.nan)


def shown(samples):
    return [(time, None if math.isnan(value) else value) for _, time, value in samples]


class Clock:
    seconds = 0

    def __call__(self):
        return self.seconds


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def timeline(clock):
    return Timeline(DAY, clock)


def test_the_source_time_is_preferred_then_the_servers_then_arrival(timeline):
    before = wall_clock()
    stamps = [(at(1), at(2)), (None, at(3)), (before + 2 * DAY, at(4)), (None, None)]
    *stamped, arrived = timeline.place([Reading("wall", *pair, 1.0) for pair in stamps])
    assert [sample.time for sample in stamped] == [at(1), at(3), at(4)]
    assert before <= arrived.time <= wall_clock()


def test_changes_of_status_with_an_old_stamp_stand_at_the_links_present(timeline, clock):
    timeline.place([good(0), good(50, signal="speed")])
    clock.seconds = 10
    assert shown(timeline.place([bad(0)])) == [(at(60), None)]
    clock.seconds = 20
    assert timeline.place([bad(0)]) == []
    assert shown(timeline.place([good(0)])) == [(at(70), 1.0)]


def test_changes_within_one_batch_keep_their_order(timeline):
    samples = timeline.place([good(0), bad(0), good(0)])
    assert shown(samples) == [(at(0), 1.0), (at(0) + 1, None), (at(0) + 2, 1.0)]


def test_a_moved_sample_hides_no_newer_value(timeline, clock):
    timeline.place([good(0), bad(1)])
    clock.seconds = 9
    assert shown(timeline.place([good(0)])) == [(at(10), 1.0)]
    assert shown(timeline.place([good(2, 7.0)])) == [(at(2), 7.0), (at(10), 7.0)]
    assert shown(timeline.place([bad(3)])) == [(at(3), None), (at(10), None)]


def test_a_new_value_with_a_stuck_stamp_does_not_rewrite_the_past(timeline, clock):
    timeline.place([good(0)])
    clock.seconds = 5
    assert shown(timeline.place([good(0), good(0, 2.0)])) == [(at(0), 1.0), (at(5), 2.0)]


def test_readings_follow_a_clock_that_was_set_back(timeline):
    samples = timeline.place([good(3600), good(1), bad(2)])
    assert shown(samples) == [(at(3600), 1.0), (at(1), 1.0), (at(2), None)]


@pytest.mark.parametrize("source_time", [None, 2**60])
def test_a_bad_reading_without_a_usable_stamp_stays_in_data_time(timeline, source_time):
    reading = Reading("wall", source_time, wall_clock(), math.nan)
    assert timeline.place([reading]) == []
    timeline.place([good(0)])
    assert shown(timeline.place([reading])) == [(at(0) + 1, None)]


def test_an_overflow_leaves_a_gap(timeline):
    samples = timeline.place([good(0), good(90, follows_loss=True)])
    assert shown(samples) == [(at(0), 1.0), (at(0) + 1, None), (at(90), 1.0)]


def test_a_marked_gap_is_closed_by_an_old_value(timeline, clock):
    timeline.place([good(50, signal="speed")])
    timeline.note_gap(["wall"])
    clock.seconds = 3
    assert shown(timeline.place([good(0)]))[-1] == (at(53), 1.0)


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (bad(0), [(at(100) + 1, None)]),
        (bad(100), [(at(100) + 1, None)]),
        (bad(120), [(at(120), None)]),
        (good(0), [(at(0), 1.0), (at(100), 1.0)]),
        (good(120), [(at(120), 1.0)]),
    ],
)
def test_a_new_run_neither_overwrites_the_journal_nor_leaves_its_gap_open(timeline, first, expected):
    assert shown(timeline.place_first([first], OUTAGE)) == expected


def test_history_keeps_its_own_times_behind_live_samples(timeline):
    timeline.place([good(100)])
    samples = timeline.place_history([good(96), bad(96), bad(97), good(98)], after=DAWN)
    assert shown(samples) == [(at(96), 1.0), (at(96) + 1, None), (at(97), None), (at(98), 1.0)]


def test_a_first_value_that_is_bad_opens_its_gap_after_the_history(timeline):
    timeline.place_history([good(150)], after=DAWN)
    assert shown(timeline.place_first([bad(150)], OUTAGE)) == [(at(150) + 1, None)]
