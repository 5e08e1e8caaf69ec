import json
from pathlib import Path

import numpy as np
import pytest

from tests.plants import T0, case_history, changed, load_dict, replay, scattered_plant, totals, write_plant
from tests.twin.gas_turbines import CRACK, component_plant, disk_plant, flights
from tests.twin.test_components_and_wear import HISTORY, engine_plant, wearing
from twin.ledger import Ledger
from twin.live.keeper import Keeper
from twin.ports import Sample
from twin.records import Order, Record, Work
from twin.status import read_status
from twin.store.store import open_store
from twin.times import MINUTE, to_iso

DISK = disk_plant(
    assets__disk__locations__bore__crack=CRACK,
    assets__disk__locations__bore__stress={"value": "900 MPa", "cov": 0.02},
    assets__disk__locations__rim={"stress": "600 MPa", "initial_fatigue_damage": 0.2},
)


@pytest.fixture
def ledger(twin, tmp_path):
    """Replays a history, and gives a way to run `twin record` on it."""

    def begin(plant, history):
        write_plant(tmp_path, plant)
        return replay(plant, history, tmp_path / "state")

    def run(*arguments, status=0):
        command = arguments if arguments[0] == "recompute" else ("record", *arguments)
        done = twin(*command[: 1 + (command[0] == "record")], "plant.toml", *arguments[1:], "--state=state", "--json")
        assert done.status == status, done.err
        return done.err if status else json.loads(done.out)

    run.begin = begin
    return run


def of(asset, results):
    return {name: value for name, value in totals(results).items() if name.startswith(f"{asset}.")}


def test_an_inspection_lowers_the_risk_and_a_finding_raises_it(ledger):
    before = ledger.begin(DISK, {"n": flights(1200)})
    clean = ledger("inspection", "disk.bore", "--nothing-found")
    assert clean["disk.fracture_failure_probability"] < 1e-100 < 1e-4 < before["disk.fracture_failure_probability"]
    assert clean["disk.bore.failure_probability"] < before["disk.bore.failure_probability"]
    assert clean["disk.hours_to_inspection"] > 5 * before["disk.hours_to_inspection"]
    assert (clean["disk.damage"], clean["disk.rim.failure_probability"]) == (
        before["disk.damage"],
        before["disk.rim.failure_probability"],
    )
    found = ledger("inspection", "disk.bore", "--length=4 mm", "--sizing=5 %")
    assert (found["disk.bore.crack_length.p50"], found["disk.failure_probability"]) == (pytest.approx(4, rel=0.01), 1)
    assert ledger("repair", "disk.bore")["disk.bore.crack_length.p95"] == 0


def test_a_repair_renews_only_its_fatigue_and_an_exchange_everything(ledger):
    before = ledger.begin(scattered_plant(), case_history())
    after = ledger("repair", "rotor.aged")
    assert (after["rotor.aged.fatigue_damage"], after["rotor.aged.fatigue_damage.p95"]) == (0, 0)
    for name in ("aged.creep_damage", "groove.fatigue_damage", "groove.creep_damage.p95", "starts"):
        assert after[f"rotor.{name}"] == before[f"rotor.{name}"] > 0
    assert ledger("repair", "rotor.aged", "--renews=creep")["rotor.aged.damage"] == 0
    assert ledger("exchange", "rotor")["rotor.damage.p95"] == 0


def test_a_new_part_inherits_no_open_cycle(ledger, tmp_path):
    speeds = np.r_[0, 120, 0, 0, flights(5)]
    ledger.begin(DISK, {"n": speeds[:4]})
    ledger("exchange", "disk")
    found = replay(DISK, {"n": np.r_[speeds, 130]}, tmp_path / "state")
    assert found["disk.rim.damage"] == pytest.approx((5 + 0.5 * 1.3**10) * 1e-4)


def test_an_overhaul_renews_wear_and_the_causes_that_say_so(ledger):
    plant = changed(
        engine_plant(),
        signals=engine_plant()["signals"] | component_plant()["signals"],
        assets__part=component_plant()["assets"]["part"],
    )
    before = ledger.begin(plant, wearing(600) | HISTORY)
    after = ledger("overhaul", "gt", "part")
    assert (after["part.worn.age"], after["part.early.age"], after["part.starts"]) == (0, before["part.early.age"], 120)
    assert (before["gt.temperature_drift"] > 0, after["gt.temperature_drift"]) == (True, None)


def test_records_survive_a_recompute_whenever_they_were_entered(ledger, twin, tmp_path):
    speeds, day = flights(900), to_iso(T0 + 1999 * MINUTE)
    ledger.begin(DISK, {"n": speeds[:2000]})
    ledger("inspection", "disk", "--nothing-found", "--comment=<b>UT 7</b>")
    ledger("repair", "disk.rim")
    in_time = of("disk", replay(DISK, {"n": speeds}, tmp_path / "state"))
    assert of("disk", ledger("recompute")) == in_time

    other = changed(DISK, assets__disk__locations__rim__stress="630 MPa")
    assert replay(other, {"n": speeds}, tmp_path / "state", "recompute")["disk.rim.damage"] == pytest.approx(
        400e-4 * 1.05**5
    )
    assert (
        "<b>"
        not in twin("report", "--state=state", "--out=r.html").out
        + Path("r.html").read_text().partition("UT 7")[0][-9:]
    )

    Path("state").rename("first")
    untouched = of("disk", ledger.begin(DISK, {"n": speeds}))
    ledger("inspection", "disk", "--nothing-found", f"--at={day}")
    assert of("disk", ledger("repair", "disk.rim", f"--at={day}")) == in_time != untouched
    ledger("withdraw", "1")
    assert of("disk", ledger("withdraw", "2", "--comment=wrong unit")) == untouched
    assert "WITHDRAWN" in twin("record", "list", "--state=state").out


def test_a_record_outlasts_a_rewind_and_a_restart(tmp_path):
    plant = load_dict(
        changed(
            DISK,
            sources__s={"type": "mqtt", "url": "mqtt://127.0.0.1"},
            signals__n={"unit": "rpm", "source": "s", "address": "n"},
        )
    )
    samples = [Sample("n", T0 + at * MINUTE, 100 * speed) for at, speed in enumerate(flights(50))]

    def feed(keeper, own, minute):
        keeper.journal(own, {"s": T0 + minute * MINUTE}, {})
        keeper.work(lambda: True)

    with open_store(tmp_path, writing=True) as store:
        store.inbox.prepare()
        feed(keeper := Keeper(Ledger(store, plant, None)), samples[:81] + samples[83:100], 99)
        store.inbox.post(Order([Record(Work.REPAIR, "disk", Record.NOW, renewed={"rim": ["fatigue"]})]))
        for _ in range(2):
            keeper.take_orders()
        feed(keeper, samples[81:83] + samples[100:140], 139)
        feed(Keeper(Ledger(store, plant, None)), samples[140:], 199)
        assert len(store.records.entries()) == 1
    found = read_status(tmp_path).rows[0].plain()
    assert (found["disk.rim.damage"], found["disk.bore.damage"]) == pytest.approx((25e-4, 50e-4 * 1.5**5))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["inspection", "disk.bore"], "either --nothing-found"),
        (["inspection", "disk.rim", "--nothing-found"], "no crack is followed"),
        (["inspection", "disk.bore", "--length=3"], "--length: '3' needs a unit"),
        (["inspection", "disk.bore", "--nothing-found", "--a50=2 mm", "--a90=1 mm"], "--a90: must be above"),
        (["repair", "disk"], "name what was repaired"),
        (["repair", "disk.bor"], "did you mean 'bore'"),
        (["overhaul", "disk"], "--renews"),
        (["exchange", "disk", "--at=2099-01-01"], "in the future"),
        (["withdraw", "3"], "no record 3"),
    ],
)
def test_bad_records_are_refused_and_change_nothing(ledger, twin, arguments, words):
    ledger.begin(DISK, {"n": flights(3)})
    assert words in ledger(*arguments, status=2)
    assert json.loads(twin("record", "list", "--state=state", "--json").out) == {}


def test_a_record_from_before_the_ledger_would_wipe_the_initial_life_and_is_refused(ledger):
    ledger.begin(DISK, {"n": flights(3)})
    assert "initial_*" in ledger("repair", "disk.rim", f"--at={to_iso(T0 - MINUTE)}", status=2)
    assert ledger("repair", "disk.rim", f"--at={to_iso(T0)}")["disk.rim.damage"] == pytest.approx(3e-4)


def test_the_same_record_is_not_taken_twice(ledger):
    ledger.begin(DISK, {"n": flights(3)})
    ledger("inspection", "disk", "--nothing-found", f"--at={to_iso(T0 + 5 * MINUTE)}")
    assert "record 1 of" in ledger("inspection", "disk.bore", "--nothing-found", status=2)
    ledger("inspection", "disk.bore", "--nothing-found", "--a50=0.2 mm", "--a90=0.4 mm")
    ledger("repair", "disk.bore")
    assert "record 3 of" in ledger("repair", "disk.bore", status=2)
    ledger("inspection", "disk.bore", "--nothing-found")


def with_rim_as(*names):
    bore, rim = DISK["assets"]["disk"]["locations"].values()
    return changed(DISK, assets__disk__locations={"bore": bore} | dict.fromkeys(names, rim))


@pytest.mark.parametrize("is_carried", [False, True])
def test_a_recompute_drops_no_record_of_a_location_that_is_gone(ledger, tmp_path, is_carried):
    history = {"n": flights(3)}
    ledger.begin(DISK, history)
    ledger("repair", "disk.rim", f"--at={to_iso(T0 + 4 * MINUTE)}")
    if is_carried:
        replay(with_rim_as(), history, tmp_path / "state", "carry")
    write_plant(tmp_path, with_rim_as("edge"))
    assert "records of disk.rim" in ledger("recompute", status=2)
    write_plant(tmp_path, with_rim_as() if is_carried else DISK)
    ledger("withdraw", "1")
    write_plant(tmp_path, with_rim_as("edge"))
    ledger("recompute")
    assert ledger("repair", "disk.edge", f"--at={to_iso(T0 + 4 * MINUTE)}")["disk.edge.damage"] == pytest.approx(2e-4)


@pytest.mark.parametrize("choice", ["carry", "recompute"])
def test_an_exchange_renews_a_cause_that_is_added_later(ledger, tmp_path, choice):
    ledger.begin(component_plant(assets__part__initial_starts=500), HISTORY)
    assert ledger("exchange", "part")["records.1.effect"] == "everything renewed"
    later = component_plant(assets__part__initial_starts=500, assets__part__causes__rust={"shape": 3, "scale": 900})
    assert replay(later, HISTORY, tmp_path / "state", choice)["part.rust.age"] == 0


def test_an_exchange_renews_a_location_that_is_added_later(ledger, tmp_path):
    ledger.begin(with_rim_as(), {"n": flights(3)})
    ledger("exchange", "disk")
    assert replay(DISK, {"n": flights(5)}, tmp_path / "state", "recompute")["disk.rim.damage"] == pytest.approx(2e-4)


@pytest.mark.parametrize("flown", [3, 6])
def test_a_record_after_a_carry_can_be_withdrawn_and_the_carried_totals_stay(ledger, tmp_path, flown):
    other = changed(DISK, assets__disk__locations__rim__stress="660 MPa")
    ledger.begin(DISK, {"n": flights(3)})
    write_plant(tmp_path, other)
    replay(other, {"n": flights(3)}, tmp_path / "state", "carry")
    ledger("exchange", "disk")
    replay(other, {"n": flights(flown)}, tmp_path / "state")
    expected = 0.2 + 3e-4 + (flown - 3) * 1e-4 * 1.1**5
    assert ledger("withdraw", "1")["disk.rim.damage"] == pytest.approx(expected)
    assert replay(other, {"n": flights(flown)}, tmp_path / "state")["disk.rim.damage"] == pytest.approx(expected)
    assert "carried" in ledger("exchange", "disk", f"--at={to_iso(T0 + MINUTE)}", status=2)


def test_a_carry_that_brings_a_signal_does_not_stand_in_the_way_of_a_withdrawal(ledger, tmp_path):
    other = changed(DISK, signals={"n2": {"unit": "%"}}, assets__disk__inputs__speed="n2")
    ledger.begin(DISK, {"n": flights(3)})
    write_plant(tmp_path, other)
    replay(other, {"n2": flights(6)}, tmp_path / "state", "carry")
    ledger("exchange", "disk")
    assert ledger("withdraw", "1")["disk.rim.damage"] == pytest.approx(0.2 + 6e-4)
