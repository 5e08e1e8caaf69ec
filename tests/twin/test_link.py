import math

import pytest

from tests.plants import T0, case_plant, load_dict
from twin.live.link import Clock, Link, LinkState
from twin.ports import Sample
from twin.times import DAWN, DAY, HOUR, MINUTE, SECOND
from twin_adapters.mqtt.config import MqttSourceConfig

DISORDER = 5 * SECOND


class Rig:
    """A live link that has had one sample of each signal at T0, with clocks that the test moves."""

    def __init__(self, skew=0):
        self.steady, self.skew, self.journal = 0, skew, []
        rules = load_dict(case_plant(signals__speed__unit="Hz")).plant.signal_rules
        clock = Clock(lambda: T0 + self.skew + self.steady, lambda: self.steady)
        self.link = Link("b", MqttSourceConfig(url="mqtt://127.0.0.1"), rules, LinkState(), self.journal.extend, clock)
        self.link.connected()
        self.link.caught_up()
        self.link.deliver([Sample("wall", T0 - 1, 40.0), Sample("speed", T0, 50.0)])

    def wait(self, duration):
        for _ in range(duration // (5 * SECOND)):
            self.steady += 5 * SECOND
            self.link.tick()

    def send(self, after, signal="wall"):
        self.link.deliver([Sample(signal, T0 + after, 41.0)])

    def outage(self, duration):
        self.link.disconnected("the cable is cut")
        self.wait(duration)
        self.link.connected()

    @property
    def progress(self):
        return self.link.watermark + DISORDER - T0

    @property
    def gaps(self):
        samples = [entry for entry in self.journal if isinstance(entry, Sample)]
        return {sample.signal: sample.time - 1 - T0 for sample in samples if math.isnan(sample.value)}


def test_samples_are_journalled_in_the_unit_of_their_kind():
    assert Rig().journal[-1] == Sample("speed", T0, pytest.approx(3000))


@pytest.mark.parametrize("skew", [0, 300 * DAY, -300 * DAY])
def test_a_quiet_link_moves_with_the_wall_clock_and_a_dead_one_stands(skew):
    rig = Rig(skew)
    rig.wait(MINUTE)
    assert rig.progress == MINUTE
    rig.outage(HOUR)
    assert rig.progress == MINUTE


def test_a_step_of_the_wall_clock_moves_nothing():
    rig = Rig()
    rig.skew = DAY
    rig.wait(MINUTE)
    assert rig.progress == MINUTE


def test_the_backlog_comes_before_time_moves():
    rig = Rig()
    rig.outage(HOUR)
    rig.send(HOUR)
    assert (rig.progress, rig.link.resume_from, rig.link.status()["sources.b.connected"]) == (0, T0 - DISORDER, False)
    rig.link.caught_up()
    assert (rig.progress, rig.gaps, rig.link.status()["sources.b.connected"]) == (HOUR, {}, True)


@pytest.mark.parametrize(("duration", "gaps"), [(HOUR, {"wall": 0}), (MINUTE, {})])
def test_an_unfilled_outage_is_a_gap_unless_short_or_the_value_never_changed(duration, gaps):
    rig = Rig()
    rig.outage(duration)
    rig.send(duration)
    rig.send(0, "speed")
    rig.link.caught_up(["wall", "speed"])
    assert rig.gaps == gaps


def test_a_queue_that_overflowed_leaves_a_gap():
    rig = Rig()
    rig.outage(HOUR)
    rig.link.caught_up()
    for minutes in (1, 2, 3, 60, 61, 90):
        rig.send(minutes * MINUTE)
    assert rig.gaps == {"wall": 3 * MINUTE, "speed": 3 * MINUTE}


def test_a_silent_publisher_becomes_a_gap():
    rig = Rig()
    rig.wait(12 * HOUR)
    assert not rig.gaps
    rig.wait(MINUTE)
    assert rig.gaps == {"wall": 0, "speed": 0}


@pytest.mark.parametrize(
    ("skew", "lead", "refused"),
    [(0, 3 * 365 * DAY, 1), (0, 20 * HOUR, 0), (0, 50 * MINUTE, 0), (DAY * 99, DAY * 50, 0)],
)
def test_one_misdated_sample_does_not_drag_time_along(skew, lead, refused):
    rig = Rig(skew)
    for after in (lead, MINUTE):
        rig.send(after)
        assert rig.progress <= MINUTE
    assert rig.link.status().get("sources.b.misdated", 0) == refused


def test_a_leap_that_goes_on_is_followed():
    rig = Rig(99 * DAY)
    rig.send(50 * DAY)
    rig.send(50 * DAY + MINUTE)
    assert (rig.progress, rig.gaps) == (50 * DAY + MINUTE, {"wall": 0, "speed": 0})


def test_a_constant_that_returns_with_its_old_time_ends_a_declared_gap_now():
    rig = Rig()
    rig.link.mark_gap(["speed"])
    rig.wait(HOUR)
    rig.send(0, "speed")
    assert rig.journal[-1] == Sample("speed", T0 + HOUR + 1, pytest.approx(41 * 60))


def test_a_signal_that_nobody_was_reading_begins_with_a_gap():
    rig = Rig()
    rig.link.adopt_signals({"wall": T0, "speed": DAWN})
    rig.link.adopt_signals({"wall": T0 + HOUR, "speed": T0 + HOUR})
    assert rig.gaps == {"wall": 0}


@pytest.mark.parametrize(("skew", "is_followed"), [(99 * DAY, True), (0, False)])
def test_a_lone_leap_is_followed_after_a_while_unless_it_lies_in_the_future(skew, is_followed):
    rig = Rig(skew)
    rig.send(4 * HOUR)
    rig.wait(MINUTE)
    assert (rig.progress > 4 * HOUR) == is_followed


def test_one_silent_publisher_among_live_ones_is_pointed_out():
    rig = Rig()
    for hour in range(1, 14):
        rig.send(hour * HOUR, "speed")
    status = rig.link.status()
    assert "taken as constant: wall;" in status["sources.b.trouble"]
    assert status["signals.speed.time"] == "2026-03-02T13:00:00Z"


def test_a_whole_backlog_of_a_slow_publisher_leaves_no_gap():
    rig = Rig()
    for minutes in range(15, 121, 15):
        if minutes == 45:
            rig.outage(HOUR)
            rig.link.caught_up()
        elif not 45 < minutes <= 90:
            rig.wait(15 * MINUTE)
        rig.send(minutes * MINUTE)
    assert (rig.progress, rig.gaps) == (2 * HOUR, {})


def test_time_falls_back_when_a_clock_that_ran_ahead_is_put_right():
    rig = Rig()
    rig.send(20 * HOUR)
    rig.send(20 * HOUR + SECOND)
    for seconds in range(5, 65, 5):
        rig.wait(5 * SECOND)
        rig.send(seconds * SECOND)
    assert rig.progress == MINUTE


@pytest.mark.parametrize(("skew", "backlog"), [(0, 15 * MINUTE), (0, HOUR), (300 * DAY, 15 * MINUTE)])
def test_an_earlier_backlog_does_not_let_a_clock_that_is_set_back_recall_the_past(skew, backlog):
    rig = Rig(skew + backlog)
    for minute in range(100):
        rig.send(backlog + minute * MINUTE - (minute >= 90) * HOUR)
        rig.wait(MINUTE)
    status = rig.link.status()
    assert "sources.b.recalls" not in status
    assert "set back" in status["sources.b.trouble"]


def test_a_backfill_and_a_few_repeats_are_no_clock_that_was_set_back():
    rig = Rig(skew=-HOUR)
    for minute in range(-60, -5):
        rig.wait(10 * SECOND)
        rig.send(minute * MINUTE)
    for after in (-HOUR, MINUTE - HOUR):
        rig.wait(MINUTE)
        rig.send(after)
    assert (len(rig.journal), rig.gaps) == (59, {})
    assert not {"sources.b.recalls", "sources.b.misdated"} & rig.link.status().keys()
