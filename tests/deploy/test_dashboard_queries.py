"""The dashboards' queries on a real InfluxDB, which the daemon has filled from the demo's unit."""

import asyncio
import contextlib
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from types import SimpleNamespace

import pytest

from tests.deploy.dashboards import DASHBOARDS, filled_in, panel_named, panels_of, selections
from tests.plants import changed, write_plant
from tests.servers.influxdb import InfluxDB
from tests.system.daemon import into_influxdb
from twin.advice.live import plan_again
from twin.errors import InputError
from twin.live import watch
from twin.live.daemon import run_daemon
from twin.status import read_status
from twin.store.database import wall_clock
from twin.store.store import open_store
from twin.times import HOUR, MINUTE, SECOND, floor_to
from twin_adapters.cli.plant import load
from twin_adapters.demo.server import serve_unit

MINUTES = 370  # a cold start, and the failure of the cabinet's fan
OVERHEATING = 280
ADVISED = range(92, 102)  # in these the unit waits for the planner

SHOWN_AS = {"degC": "celsius", "deg": "degree", "s": "s", "flag": "none"}
SHOWN_AS_ONE_OF = {"": {"percentunit", "sci"}, "count": {"none", "suffix: rows", "suffix: points", "suffix: /s"}}


async def run_demo(folder, influx, start, plans):
    async def until(holds):
        async with asyncio.timeout(180):
            while True:
                assert not daemon.done(), daemon.exception()
                with contextlib.suppress(InputError):  # there is no store yet
                    if holds(await asyncio.to_thread(read_status, folder / "state")):
                        return
                await asyncio.sleep(0.1)

    async with serve_unit(start) as unit:
        plant = tomllib.loads((resources.files("twin") / "examples" / "demo.toml").read_text(encoding="utf-8"))
        plant = into_influxdb(changed(plant, ensemble__members=16, sources__dcs__url=unit.url), influx)
        stop = asyncio.Event()
        daemon = asyncio.create_task(run_daemon(load(write_plant(folder, plant)), folder / "state", None, stop))
        await until(lambda status: status.health.get("sources.dcs.connected"))
        for minute in range(1, MINUTES + 1):
            await unit.publish(minute)
            if minute in ADVISED:
                reached = start + (minute - 2) * MINUTE
                await until(lambda status, reached=reached: status.rows and status.rows[0].time >= reached)
                await until(lambda _: all(plan.done() for plan in plans))
            if minute % (MINUTES // 5) == 0:
                reached = start + (minute - 3) * MINUTE
                await until(lambda status, reached=reached: status.rows and status.rows[0].time >= reached)
        await until(lambda status: not status.health["sinks.db.backlog"])
        stop.set()
        await daemon


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder, start = tmp_path_factory.mktemp("demo"), floor_to(wall_clock(), MINUTE) - MINUTES * MINUTE
    with InfluxDB(folder / "influxdb") as influx, pytest.MonkeyPatch.context() as patch:
        patch.setattr(watch, "_HEALTH_ROW_EVERY", SECOND)
        # A rate needs the daemon's rows of two intervals, so they begin a minute early.
        early = iter([MINUTE])
        patch.setattr(watch, "wall_clock", lambda: wall_clock() - next(early, 0))
        plans, submit = [], ThreadPoolExecutor.submit

        def noting(pool, function, *arguments):
            future = submit(pool, function, *arguments)
            plans.extend([future] if function is plan_again else [])
            return future

        patch.setattr(ThreadPoolExecutor, "submit", noting)
        asyncio.run(run_demo(folder, influx, start, plans))
        end = wall_clock()

        def ask(query, chosen, now=end, interval="1m"):
            return influx.query("plant", filled_in(query, now, chosen, interval))

        yield SimpleNamespace(ask=ask, start=start, end=end, state=folder / "state")


def columns_of(query):
    """Each column's title, and the field or the pattern of fields that it shows."""
    return {title: field for field, title in re.findall(r'("[\w.]+"|/\S+/)(?:\)|\), 1s\))? AS "([^"]+)"', query)}


def ask_panel(demo, dashboard, title, now=None, **chosen):
    return demo.ask(panel_named(dashboard, title)["targets"][0]["query"], chosen, now or demo.end)


@pytest.mark.parametrize("name", DASHBOARDS)
def test_every_variable_annotation_and_column_has_data(demo, name):
    dashboard = DASHBOARDS[name]
    ways = selections(dashboard, demo.ask)
    for annotation in dashboard["annotations"]["list"]:
        target = annotation["target"]
        assert all(demo.ask(target["query"], way)[0][target["textColumn"]] for way in ways)
    for panel in panels_of(dashboard):
        for query in (target["query"] for target in panel["targets"]):
            missing = set(columns_of(query))
            assert len(missing) == query.count(" AS ") > 0
            for now, way in ((now, way) for now in (demo.end, demo.start + OVERHEATING * MINUTE) for way in ways):
                if missing:
                    found = {key for point in demo.ask(query, way, now, panel.get("interval")) for key in point}
                    missing -= {key.split("_")[0] for key in found}  # a pattern's column ends in its field
            assert not missing, query


def test_every_column_is_shown_in_the_unit_of_its_result(demo):
    with open_store(demo.state, writing=False) as store:
        names = {name for _, row in store.results.select("1", ()) for name in row.names}
    for panel in (panel for dashboard in DASHBOARDS.values() for panel in panels_of(dashboard)):
        config = panel["fieldConfig"]
        units = {
            override["matcher"]["options"]: setting["value"]
            for override in config["overrides"]
            for setting in override["properties"]
            if setting["id"] == "unit"
        }
        for target in panel["targets"]:
            for title, field in columns_of(target["query"]).items():
                pattern = field[1:-1] if field.startswith("/") else re.escape(field[1:-1])
                (unit,) = {name.unit for name in names if re.fullmatch(pattern, name.quantity)}
                shown = units.get(title) or units.get("/^(?!Time$)/") or config["defaults"]["unit"]
                assert shown in SHOWN_AS_ONE_OF.get(unit, {SHOWN_AS.get(unit, f"suffix: {unit}")}), title


def test_each_variable_offers_only_what_its_dashboard_can_show(demo):
    def offered(dashboard, variable):
        return {name for way in selections(DASHBOARDS[dashboard], demo.ask) for name in way[variable]}

    gas_turbine = {"gt", "gt_blade", "gt_disk", "gt_liner"}
    assert offered("overview", "asset") == {"rotor", "pump_radial", "pump_axial", "plant", "start", *gas_turbine}
    assert [offered("gas-turbine", name) for name in ("engine", "blade", "component")] == [
        {"gt"},
        {"gt_blade"},
        {"gt_liner"},
    ]
    assert offered("rotor", "adviser") == {"start"}
    assert offered("rotor", "asset") == {"rotor"}
    assert offered("rotor", "location") == {"inlet_groove", "blade_groove", "relief_groove", "bore"}
    assert offered("bearing", "asset") == {"pump_radial", "pump_axial"}
    assert offered("risk", "tree") == {"plant"}


def test_the_numbers_and_marks_are_those_of_the_store(demo):
    rows = ask_panel(demo, "overview", "With current results", asset=["rotor", "pump_axial"])
    assert len(rows) == 2
    with open_store(demo.state, writing=False) as store:
        for row in rows:
            ((_, stored),) = store.results.select("owner = ? AND time = ?", (row["asset"], row["time"]))
            assert row["Life used, p95"] == stored.plain()[f"{row['asset']}.damage.p95"]
            assert row["time"] >= demo.start + (MINUTES - 3) * MINUTE
        started = []
        for asset in ("gt_liner", "rotor"):
            counts = sorted(
                (row.time, row.plain()[f"{asset}.starts"]) for _, row in store.results.select("owner = ?", (asset,))
            )
            started.append((asset, min(time for time, count in counts if count > counts[0][1])))
        rises = {(t.alarm, t.time) for t in store.alarms.transitions(0, 1000) if t.trigger == "rise"}
    starts, alarms = (demo.ask(a["target"]["query"], {}) for a in DASHBOARDS["alarms"]["annotations"]["list"])
    assert [(mark["asset"], mark["time"]) for mark in starts] == started
    assert {(mark["location"], mark["time"]) for mark in alarms} == rises

    points = ask_panel(demo, "rotor", "Stress: $location", asset=["rotor"], location=["bore"])
    points = [point for point in points if "nominal" in point]
    assert len(points) >= MINUTES - 3
    assert {(point["lower limit"], point["limit"]) for point in points} == {(-700, 700)}
    assert all(point["p05"] <= point["p95"] for point in points)


def test_an_hour_after_the_daemon_has_stopped_nothing_looks_current(demo):
    later = demo.end + HOUR
    for dashboard in DASHBOARDS.values():
        way = selections(dashboard, demo.ask)[0]
        for panel in panels_of(dashboard):
            query = panel["targets"][0]["query"]
            points = demo.ask(query, way, later, "30m")
            if "GROUP BY time" in query:
                assert not [p for p in points if p["time"] > demo.end and p.keys() - {"time", "asset", "location"}]
            elif points:
                assert panel["type"] == "table"
                assert "$timeFilter" in query or "dateTimeFromNow" in str(panel["fieldConfig"])
                assert "$current" not in query


def test_a_value_that_has_become_unknown_is_not_taken_from_an_earlier_row(demo):
    points = ask_panel(demo, "bearing", "To a temperature limit", asset=["pump_axial"])
    last_known = max(point["time"] for point in points if "nominal" in point)
    (tiles,) = ask_panel(demo, "bearing", "$asset now", last_known + MINUTE, asset=["pump_axial"])
    assert "Life used" in tiles
    assert "To a temperature limit" not in tiles
