"""The routes for programs. They are documented, and stay as they are."""

import asyncio
import math
from typing import Any

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from twin.alarms.model import Alarm, Transition
from twin.errors import InputError
from twin.ports import OutputContext
from twin.results import Event, ResultName
from twin.store.database import wall_clock
from twin.store.store import Store
from twin.times import DAY, to_iso
from twin_adapters.flat import flatten_status
from twin_adapters.web.guards import answer
from twin_adapters.web.history import read_stored, thinned
from twin_adapters.web.metrics import exposition
from twin_adapters.web.monitor import Monitor
from twin_adapters.web.query import Query
from twin_adapters.web.reader import Reader

_MOST_RESULTS = 64
_MOST_INTERVALS = 2000
_MOST_ENTRIES = 10_000


class Api:
    def __init__(self, context: OutputContext, monitor: Monitor, reader: Reader) -> None:
        self._assets, self._monitor, self._reader = context.plant.assets, monitor, reader
        self._results = {str(name): name for name in context.results}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/status", self._status),
            web.get("/api/history", self._history),
            web.get("/api/alarms", self._alarms),
            web.get("/api/alarms/log", self._alarm_log),
            web.get("/api/starts", self._starts),
            web.get("/healthz", self._health),
            web.get("/readyz", self._readiness),
            web.get("/metrics", self._metrics),
        ]

    async def _status(self, request: web.Request) -> web.Response:
        Query(request)
        status = self._monitor.status
        stale = {f"{owner}.stale": bool(reason) for owner, reason in self._monitor.staleness().items()}
        return await asyncio.to_thread(lambda: answer(flatten_status(status) | stale))

    async def _history(self, request: web.Request) -> web.Response:
        query = Query(request, "result", "from", "to", "intervals")
        names = [self._results[name] for name in query.choices("result", self._results, _MOST_RESULTS)]
        if len({name.owner for name in names}) > 1:
            raise InputError("result: ask for those of one asset or tree at a time")
        latest = self._monitor.rows.get(names[0].owner)
        until = query.time("to", latest.time if latest else wall_clock())
        since = query.time("from", until - DAY)
        if since > until:
            raise InputError("from: it lies after `to`, which by default is the latest result; give an earlier time")
        width = max(math.ceil((until - since) / query.count("intervals", 500, _MOST_INTERVALS)), 1)
        return await self._reader.read(lambda store: answer(_history(store, names, since, until, width)))

    async def _alarms(self, request: web.Request) -> web.Response:
        Query(request)
        return answer([alarm_entry(alarm) for alarm in self._monitor.status.alarms])

    async def _alarm_log(self, request: web.Request) -> web.Response:
        query = Query(request, "limit", "before")
        most, before = query.count("limit", 100, _MOST_ENTRIES), query.count("before", 2**62, 2**62)

        def read(store: Store) -> web.Response:
            last = min(before - 1, store.alarms.last_number())
            found = store.alarms.transitions(last - most, most)
            return answer([_transition_entry(entry) for entry in reversed(found) if entry.number <= last])

        return await self._reader.read(read)

    async def _starts(self, request: web.Request) -> web.Response:
        query = Query(request, "asset", "limit")
        asset, most = query.choice("asset", self._assets), query.count("limit", 100, _MOST_ENTRIES)
        return await self._reader.read(
            lambda store: answer([_start_entry(start) for start in store.results.starts(asset, most)[::-1]])
        )

    async def _health(self, _: web.Request) -> web.Response:
        return _verdict({"daemon": self._monitor.stall})

    async def _readiness(self, _: web.Request) -> web.Response:
        return _verdict(self._monitor.staleness())

    async def _metrics(self, _: web.Request) -> web.Response:
        monitor = self._monitor
        body = await asyncio.to_thread(exposition, monitor.status, monitor.staleness(), monitor.stall is None)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


def _verdict(findings: dict[str, str | None]) -> web.Response:
    problems = {subject: finding for subject, finding in findings.items() if finding}
    return answer({"ok": not problems, "problems": problems}, 503 if problems else 200)


def _history(store: Store, names: list[ResultName], since: int, until: int, width: int) -> dict[str, Any]:
    history, results = read_stored(store, names, since, until), {}
    for name, values in zip(names, history.values.T, strict=True):
        kept = thinned(history.times, values, width)
        results[str(name)] = {
            "unit": name.unit,
            "times": [to_iso(time) for time in history.times[kept].tolist()],
            "values": [name.plain(value) for value in values[kept].tolist()],
        }
    return {"results": results, "next_to": _stamp(history.next_until)}


def alarm_entry(alarm: Alarm) -> dict[str, Any]:
    definition = alarm.definition
    return {
        "name": definition.name,
        "owner": definition.owner,
        "result": definition.limits.result if definition.limits else None,
        "priority": definition.priority,
        "state": alarm.state.name.lower(),
        "message": alarm.message if alarm.state else definition.summary,
        "action": definition.action,
        "activations": alarm.activations,
        "changed_at": _stamp(alarm.last.at if alarm.last else None),
        "shelved_until": _stamp(alarm.shelved_until),
    }


def _transition_entry(transition: Transition) -> dict[str, Any]:
    return {
        "number": transition.number,
        "alarm": transition.alarm,
        "at": to_iso(transition.at),
        "time": to_iso(transition.time),
        "trigger": transition.trigger.value,
        "state": transition.after.name.lower(),
        "who": transition.who,
        "comment": transition.comment,
    }


def _start_entry(start: Event) -> dict[str, Any]:
    return start.details | {"began": to_iso(start.details["began"])}


def _stamp(time: int | None) -> str | None:
    return None if time is None else to_iso(time)
