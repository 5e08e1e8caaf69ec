import html
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from tests.plants import T0, case_history, changed, scattered_plant, write_history, write_plant
from tests.servers.browser import chromium, problems_of
from twin.alarms.model import Transition
from twin.alarms.states import State, Trigger
from twin.life_report.facts import gather
from twin.store.store import open_store
from twin.times import DAY, MINUTE
from twin_adapters.report.wording import duration, percent

MARKUP = "</td></script><img src=x onerror=alert(1)>"


def days(count):
    """The case's first day, which ends cold, over and over."""
    wall = np.interp(np.arange(1440), [0, 30, 230, 700, 1000, 1440], [50, 50, 540, 540, 50, 50])
    speed = 3000.0 * (wall > 100)
    return {"wall": np.r_[np.tile(wall, count), 50], "speed": np.r_[np.tile(speed, count), 0]}


def replayed(twin, plant, history, *flags, start=T0):
    run = twin("replay", write_plant(".", plant), write_history(Path("h.csv"), history, start), "--json", *flags)
    assert run.status == 0, run.err
    return json.loads(run.out)


def text_of(path):
    """Each row of a table is a line, with bars between its cells."""
    body = Path(path).read_text(encoding="utf-8").partition("<body>")[2].partition("<script>")[0]
    return html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</t[dh]>", "|", body)))


def test_a_period_has_the_difference_of_two_replays_and_its_own_starts(twin):
    plant = scattered_plant()
    one, three = (replayed(twin, plant, days(count)) for count in (1, 3))
    replayed(twin, plant, days(5), "--state", "state")
    run = twin("report", "--state", "state", "--from", "2026-03-03", "--to", "2026-03-04", "--out", "r.html", "--json")
    assert json.loads(run.out) == {"out": "r.html", "from": "2026-03-03T00:00:00Z", "to": "2026-03-05T00:00:00Z"}
    added = three["rotor.aged.damage"] - one["rotor.aged.damage"]
    assert gather(Path("state"), T0 + DAY, T0 + 3 * DAY).assets["rotor"].gain("aged.damage") == pytest.approx(added)
    text = text_of("r.html")
    assert f"rotor|{percent(one['rotor.damage'])}|{percent(three['rotor.damage'])}|" in text
    assert f"{percent(three['rotor.aged.damage'])} ({percent(added, 2)})|" in text
    assert "cold|3|2|" in text


def test_a_replay_writes_the_same_report_as_its_store_gives(twin):
    replayed(twin, scattered_plant(), case_history(), "--report", "alone.html")
    replayed(twin, scattered_plant(), case_history(), "--state", "state")
    twin("report", "--state", "state", "--out", "stored.html")
    alone, stored = (
        re.sub(r"(?m)^(Written on|20\d\d-\S+ \S+\|the beginning).*", "", text_of(f))
        for f in ("alone.html", "stored.html")
    )
    assert alone == stored
    assert "Life report" in alone


def test_gaps_spikes_alarms_and_a_changed_model_are_told(twin):
    plant = scattered_plant(alarms__hot={"result": "rotor.surface_temperature", "above": "500 degC"})
    history = days(3)
    history["wall"][1800:2160], history["wall"][600] = np.nan, 300
    results = replayed(twin, plant, history, "--state", "state")
    sharper = changed(plant, assets__rotor__locations__aged__kt=3.0)
    flags = "--state", "state", "--on-change", "recompute", "--report", "r.html"
    replayed(twin, sharper, days(1), *flags, start=T0 + 3 * DAY + MINUTE)
    text = text_of("r.html")
    assert results["rotor.unobserved_hours"] == pytest.approx(6, abs=0.05)
    assert re.search(r"rotor\|2026-03-03 00:00\|2026-03-04 00:00\|6(\.0\d)?\|", text)
    assert "wall|1|360|" in text
    assert "wall|2026-03-03 05:59|2026-03-03 12:00|6.02|bad or impossible values|" in text
    assert "hot|rotor.surface_temperature is above 500 °C|medium|0|4|" in text
    assert "its history was counted again, so what was added includes that correction" in text
    assert "locations.aged.kt was 2.5" in text

    twin("report", "--state", "state", "--to", "2026-03-02", "--out", "r.html")
    assert "was counted again after this period" in text_of("r.html")
    assert "kt (2.5; cov 0.03)" in text_of("r.html")


def test_an_alarm_that_was_out_of_service_all_along_and_hours_beyond_the_tables_are_told(twin):
    history = days(3)
    history["wall"][1700:2100] = 640
    replayed(twin, scattered_plant(2), history, "--state", "state")
    with open_store(Path("state"), writing=True) as store:
        store.alarms.log(
            Transition(1, "wall", T0, T0, Trigger.REMOVE, State.NORMAL, State.OUT_OF_SERVICE, "shift B", "")
        )
    twin("report", "--state", "state", "--from", "2026-03-03", "--out", "r.html")
    assert "wall|remove from service|shift B|" in text_of("r.html")
    assert "rotor was at times hotter than its material's tables reach" in text_of("r.html")


def test_it_opens_without_a_network_and_users_text_stays_text(twin, tmp_path):
    plant = scattered_plant(materials__steel__source=MARKUP, materials__steel__estimated=True)
    plant["sinks"] = {"db": {"type": "influxdb", "url": "http://127.0.0.1:18086", "version": 1, "database": "p"}}
    replayed(twin, plant, days(2), "--report", "r.html")
    with chromium() as browser:
        page = browser.new_context(offline=True).new_page()
        problems = problems_of(page)
        page.goto((tmp_path / "r.html").as_uri())
        page.wait_for_selector(".chart .point")
        assert page.locator(".chart .main-svg .scatterlayer").count() == page.locator("figure").count() == 2
        assert page.locator("img").count() == 0
        text = page.inner_text("body")
    assert f"Estimated: {MARKUP}" in text
    assert "rotor rests on estimated data" in text
    assert "18086" not in text
    assert problems == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--from", "2027-01-01"], "choose one between 2026-03-02T00:00:00Z and 2026-03-03T00:00:00Z"),
        (["--to", "2020-01-01"], "has kept no result in this period"),
        (["--from", "2026-03-04", "--to", "2026-03-02"], "is not before"),
        (["--from", "soon"], "--from:"),
        (["--out", "plant.toml"], "exists and is no report"),
        (["--out", "state/r.html"], "lies in the state folder"),
    ],
)
def test_bad_flags_are_refused(twin, flags, message):
    replayed(twin, scattered_plant(2), days(1), "--state", "state")
    run = twin("report", "--state", "state", "--out", "r.html", *flags)
    assert (run.status, message in run.err, Path("r.html").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("share", "text"), [(0.99999, "> 99.9 %"), (1.0, "100 %"), (1e-9, "< 0.0001 %"), (0.0, "0 %"), (math.nan, "–")]
)
def test_rounding_hides_neither_a_little_nor_a_lack(share, text):
    assert percent(share) == text


def test_few_digits_do_not_overstate_a_share():
    assert [percent(share, 2) for share in (0.994, 0.996, 0.9995)] == ["99 %", "99.6 %", "> 99.9 %"]


def test_a_calendar_year_is_one_year():
    assert [duration(hours) for hours in (8760, 8766, 17520)] == ["1 year", "1 year", "2 years"]


@pytest.mark.parametrize(
    ("until", "end"),
    [
        ("30-OCT-2026", "2026-10-31T00:00"),
        ("20261030 100000", "2026-10-30T10:00"),
        ("2026-10-30 00:00", "2026-10-30T00:00"),
    ],
)
def test_only_a_bare_day_is_included_whole(twin, until, end):
    assert f"--to {end}" in twin("report", "--state", "s", "--from", "2027-01-01", "--to", until, "--out", "r.html").err
