"""What reaches a running daemon from outside its sources: queries of the web API, and files in the inbox."""

import asyncio
import itertools
import json
from dataclasses import asdict
from types import SimpleNamespace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from multidict import MultiDict

from tests.fuzz.effort import fuzzed
from tests.fuzz.mutations import JSON_VALUES, mutated, spliced
from tests.plants import T0, replay, write_plant
from tests.twin.gas_turbines import CRACK, disk_plant, flights
from twin.alarms.desk import Desk
from twin.alarms.model import Command
from twin.alarms.states import Trigger
from twin.ledger import Ledger
from twin.live.keeper import Keeper
from twin.live.wiring import outputs_of
from twin.records import Finding, Order, Record, Work
from twin.status import read_status
from twin.store.inbox import INBOX_FOLDER
from twin.store.store import open_store
from twin.times import HOUR, to_iso
from twin_adapters.cli.plant import load
from twin_adapters.web.api import Api
from twin_adapters.web.guards import guard
from twin_adapters.web.monitor import Monitor
from twin_adapters.web.reader import Reader

PLANT = disk_plant(ensemble__members=16, assets__disk__locations__bore__crack=CRACK)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    replay(PLANT, {"n": flights(30)}, folder / "state")
    file = load(write_plant(folder, PLANT))
    results, alarms = outputs_of(file)
    return SimpleNamespace(state=folder / "state", file=file, plant=file.plant, results=results, alarms=alarms)


@pytest.fixture(scope="module")
def get(site):
    with Reader(site.state) as reader, asyncio.Runner() as runner:
        routes = {r.path: r.handler for r in Api(site, Monitor(site.plant, read_status(site.state)), reader).routes()}

        def ask(path, query, host="localhost"):
            request = SimpleNamespace(path=path, query=MultiDict(query), headers={"Host": host})
            return runner.run(guard([])(request, routes[path]))

        yield ask


TIMES = st.sampled_from([to_iso(T0), "0001-01-01T00:00+23:59", "9999-12-31T23:59:59 00:00", "2026-03-02", "2026-W10"])
COUNTS = st.sampled_from(["1", "0", "-1", "2000", "10001", "²", "٣", str(2**62), "9" * 5000])
ODD = st.text(max_size=5)
PARAMETERS = {
    "/api/history": ({"result": st.just("disk.damage")}, {"from": TIMES, "to": TIMES, "intervals": COUNTS}),
    "/api/alarms/log": ({}, {"limit": COUNTS, "before": COUNTS}),
    "/api/starts": ({"asset": st.just("disk")}, {"limit": COUNTS}),
}


@fuzzed(40)
@given(st.sampled_from(list(PARAMETERS)), st.data())
def test_queries(get, path, data):
    needed, optional = PARAMETERS[path]
    query = data.draw(st.fixed_dictionaries(needed, optional=optional))
    query |= data.draw(st.dictionaries(st.sampled_from([*needed, *optional, "x"]), ODD, max_size=1))
    response = get(path, query, data.draw(st.just("localhost") | st.just("[::1]:80") | ODD))
    assert response.status in (200, 400, 421)
    assert ("error" in json.loads(response.text)) == (response.status != 200)


@pytest.fixture(scope="module")
def post(site):
    """Puts a file into the inbox, and gives the daemon's refusal, if any."""
    with open_store(site.state, writing=True) as store:
        store.inbox.prepare()
        with store.transaction():
            keeper, desk = Keeper(Ledger(store, site.file, None)), Desk(store)
            desk.define(site.alarms)
        keys = map(str, itertools.count())

        def send(suffix, data):
            (path := site.state / INBOX_FOLDER / f"{next(keys)}.{suffix}").write_bytes(data)
            try:
                with store.transaction():
                    desk.empty_inbox()
                keeper.work(lambda: True)
                keeper.take_orders()
            finally:
                path.unlink(missing_ok=True)
            assert not any(runner.failure for runner in keeper._runners.values())
            return store.inbox.refusal(path.stem)

        yield send


def files(commands):
    documents = [json.loads(json.dumps(asdict(command))) for command in commands]
    whole = mutated(documents, JSON_VALUES).map(lambda document: json.dumps(document).encode())
    return whole | spliced([json.dumps(document).encode() for document in documents])


COMMANDS = [Command("asset_stopped", trigger, "me", "why", HOUR, 1) for trigger in Trigger]
ORDERS = [
    Order([Record(Work.REPAIR, "disk", T0 + HOUR, renewed={"bore": ["fatigue"]})]),
    Order([Record(Work.INSPECTION, "disk", Record.NOW, [Finding("bore", 0.002, 0.001, 0.002, 0.1)])]),
    Order([], 1, "wrong part"),
]


@fuzzed(40)
@given(files(COMMANDS))
@example(b'{"alarm": [], "trigger": "comment", "who": "me"}')
def test_alarm_commands_in_the_inbox(post, data):
    post("alarm", data)


@fuzzed(25)
@given(files(ORDERS))
def test_records_in_the_inbox(post, data):
    post("record", data)
