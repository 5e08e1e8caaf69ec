import socket

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.plants import T0, case_plant, changed, write_plant
from tests.system.daemon import over_mqtt
from tests.twin_adapters.web.demo_daemon import MARKUP
from twin.store.store import open_store
from twin.times import MINUTE, to_iso
from twin_adapters.web.history import thinned

STRESS = "rotor.inlet_groove.stress"


def test_the_status_is_that_of_the_command(served):
    (code, given), expected = served.within_one_step(lambda: served.get("/api/status"), served.daemon.status)
    results = [name for name in expected if name.startswith(("rotor.", "pump_", "plant.", "alarms.hot"))]
    assert (code, given["rotor.stale"]) == (200, False)
    assert {name: given[name] for name in results} == {name: expected[name] for name in results}


def test_a_thinned_history_keeps_the_peak_and_the_gap(served):
    given = served.get(f"/api/history?result={STRESS}&from={to_iso(T0)}&intervals=5")[1]["results"][STRESS]
    with open_store(served.daemon.state, writing=False) as store:
        rows = [row for _, row in store.results.select("owner = 'rotor' ORDER BY time", ())]
    stored = {to_iso(row.time): row.plain()[STRESS] for row in rows if to_iso(row.time) <= given["times"][-1]}
    assert given["unit"] == "MPa"
    assert len(given["values"]) < 25 < 200 < len(stored)
    assert given["values"] == [stored[time] for time in given["times"]]
    assert None in given["values"]
    assert min(filter(None, given["values"])) == min(filter(None, stored.values()))


def test_thinning_keeps_both_ends_and_each_intervals_extremes():
    values = np.array([5, 9, 1, 4, 3, np.nan, np.nan, 2, 7, 6, 6.5])
    assert thinned(np.arange(11), values, 4).tolist() == [0, 1, 2, 4, 5, 7, 8, 9, 10]


def test_alarms_their_log_and_the_starts(served):
    hot = next(alarm for alarm in served.get("/api/alarms")[1] if alarm["name"] == "hot")
    assert (hot["state"], hot["action"], hot["result"]) == ("unacknowledged", MARKUP, "rotor.surface_temperature")
    log = served.get("/api/alarms/log")[1]
    assert [entry["number"] for entry in log] == list(range(len(log), 0, -1))
    assert served.get("/api/alarms/log?before=3&limit=1")[1] == log[-2:-1]
    (start,) = served.get("/api/starts?asset=rotor")[1]
    assert (start["class"], start["began"] < to_iso(T0 + 30 * MINUTE)) == ("cold", True)


def test_the_metrics_can_be_read_by_prometheus(served):
    text, status = served.within_one_step(lambda: served.get("/metrics")[1], served.daemon.status)
    families = {family.name: family.samples for family in text_string_to_metric_families(text)}
    labels = {"asset": "rotor", "location": "inlet_groove", "quantity": "stress", "unit": "MPa"}
    assert [s.value for s in families["turbotwin_result"] if s.labels == labels] == [status[STRESS]]
    assert families["turbotwin_source_connected"][0][1:3] == ({"source": "live"}, 1)
    assert served.get("/healthz") == served.get("/readyz") == (200, {"ok": True, "problems": {}})


@pytest.mark.parametrize(
    ("path", "code", "message"),
    [
        ("/api/history?result=rotor.inlet_groove.stres", 400, f"did you mean '{STRESS}'"),
        ("/api/history", 400, "result: give from 1 to 64"),
        (f"/api/history?result={STRESS}&result=pump_axial.damage", 400, "one asset or tree at a time"),
        (f"/api/history?result={STRESS}&from=2026-03-02", 400, "give a time with its zone"),
        (f"/api/history?result={STRESS}&intervals=1000000", 400, "from 1 to 2000"),
        ("/api/starts?aset=rotor", 400, "did you mean 'asset'"),
        ("/ledger.sqlite", 404, "no such route"),
    ],
)
def test_a_bad_request_is_told_why(served, path, code, message):
    given, content = served.get(path)
    assert (given, message in content["error"]) == (code, True)


def test_it_takes_no_writes_and_no_foreign_host_name(served):
    assert served.get("/api/alarms", "POST")[0] == 405
    assert served.get("/api/status", Host="twin.example.org")[0] == 421


def test_a_port_that_is_taken_is_named(twin):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        plant = over_mqtt(case_plant("rotor-wall"), f"mqtt://127.0.0.1:{port}")
        run = twin("run", write_plant(".", changed(plant, servers__page={"type": "web", "port": port})), "--state", "s")
    assert (run.status, "servers.page: cannot listen" in run.err) == (2, True)
