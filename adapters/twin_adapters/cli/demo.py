"""`twin demo`"""

import asyncio
import contextlib
import itertools
import logging
import socket
import tempfile
from importlib import resources
from pathlib import Path

from twin.errors import InputError
from twin.live.daemon import run_daemon
from twin.status import Status, read_status
from twin.store.database import wall_clock
from twin.times import DAY, floor_to, to_datetime
from twin_adapters.cli.output import format_value, say, show_status
from twin_adapters.cli.parsing import seconds
from twin_adapters.cli.plant import load
from twin_adapters.cli.run import start_logging, until_signal
from twin_adapters.demo.server import SimulatedUnit, serve_unit
from twin_adapters.flat import flatten
from twin_adapters.web.config import WebServerConfig

_COLUMNS = {
    "surface °C": "rotor.surface_temperature",
    "stress MPa": "rotor.blade_groove.stress",
    "margin K": "rotor.heating_margin",
    "last start": "rotor.last_start_damage",
    "life used": "rotor.damage",
    "P(crack)": "rotor.failure_probability",
    "pump °C": "pump_axial.amplifier_z.temperature",
    "P(drop)": "plant.limit_probability",
}
_LOOKS_PER_LINE = 8
_LINES_PER_HEADER = 25


def run_demo(duration: str | None, as_json: bool) -> None:
    limit = (
        None if duration is None else seconds("--duration", f"{duration} s" if duration[-1:].isdigit() else duration)
    )
    start_logging(logging.ERROR)  # fast time would draw a warning about the clock
    with tempfile.TemporaryDirectory(prefix="twin-demo-") as scratch:
        until_signal(lambda stop: _Demo(Path(scratch), stop, as_json).run(limit))
        status = read_status(Path(scratch, "state"))
        status.health.pop("sources.dcs.trouble", None)
        show_status(status, as_json)


def _page_port() -> int:
    """The usual one, unless it is taken."""
    try:
        probe = socket.create_server(("127.0.0.1", WebServerConfig(type="web").port))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return int(probe.getsockname()[1])


class _Demo:
    def __init__(self, folder: Path, stop: asyncio.Event, as_json: bool) -> None:
        self._plant, self._state = folder / "plant.toml", folder / "state"
        self._stop, self._as_json = stop, as_json
        self._shown_until = 0

    async def run(self, limit: float | None) -> None:
        async with serve_unit(floor_to(wall_clock(), DAY) - DAY) as unit, asyncio.TaskGroup() as group:
            template = (resources.files("twin") / "examples" / "demo.toml").read_text(encoding="utf-8")
            port = _page_port()
            page = f'\n[servers.page]\ntype = "web"\nport = {port}\n'
            self._plant.write_text(template.replace("opc.tcp://127.0.0.1:4840", unit.url) + page, encoding="utf-8")
            self._say(f"A simulated unit runs in fast time at {unit.url}, and the daemon reads it. Ctrl-C ends both.")
            self._say(f"For every result: twin status --state {self._state}")
            self._say("The first run compiles the models, which takes some seconds.")
            watching = group.create_task(self._watch(unit, f"http://127.0.0.1:{port}", limit))
            await run_daemon(load(self._plant), self._state, None, self._stop)
            watching.cancel()

    async def _watch(self, unit: SimulatedUnit, page: str, limit: float | None) -> None:
        # The unit waits for the daemon's first result, so that no part of its story is missed.
        while not ((status := await self._status()) and status.rows):  # noqa: ASYNC110
            await asyncio.sleep(0.2)
        async with asyncio.TaskGroup() as group:
            group.create_task(unit.play(lambda: self._shown_until))
            if limit:
                asyncio.get_running_loop().call_later(limit, self._stop.set)
            for look in itertools.count():
                if look % (_LOOKS_PER_LINE * _LINES_PER_HEADER) == 0:
                    self._say(f"\nThe page is at {page}")
                    self._say(f"\n{'time':<10}{'phase':<12}" + "".join(f" {title:>10}" for title in _COLUMNS))
                if status := await self._status():
                    self._shown_until = status.rows[0].time
                if status and look % _LOOKS_PER_LINE == 0:
                    values, time = flatten(status.rows), self._shown_until
                    cells = "".join(f" {format_value(values.get(name)):>10}" for name in _COLUMNS.values())
                    self._say(f"{to_datetime(time):%a %H:%M} {unit.phase_at(time):<12}{cells}")
                await asyncio.sleep(1 / _LOOKS_PER_LINE)

    async def _status(self) -> Status | None:
        with contextlib.suppress(InputError):  # the daemon has not made its store yet
            return await asyncio.to_thread(read_status, self._state)
        return None

    def _say(self, text: str) -> None:
        say(text, stderr=self._as_json)
