"""The page's files, and the data that only the page asks for. These routes may change with any release."""

import asyncio
import gzip
from functools import cache
from importlib import metadata, resources
from pathlib import Path

from aiohttp import web

from twin.ports import OutputContext
from twin_adapters.web.guards import answer
from twin_adapters.web.monitor import Monitor
from twin_adapters.web.outline import outline
from twin_adapters.web.present import present
from twin_adapters.web.query import Query
from twin_adapters.web.tree import tree_picture

_FOLDER = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Page:
    def __init__(self, context: OutputContext, monitor: Monitor) -> None:
        self._plant, self._monitor = context.plant, monitor
        self._plotly = f"plotly-{metadata.version('plotly')}.js"
        self._outline = outline(context) | {"plotly": self._plotly}
        self._files = {
            f"/{path.relative_to(_FOLDER).as_posix()}": (path.read_bytes(), _TYPES[path.suffix])
            for path in _FOLDER.rglob("*")
            if path.suffix in _TYPES
        }
        self._files["/"] = self._files.pop("/index.html")

    def routes(self) -> list[web.RouteDef]:
        return [
            *(web.get(path, self._file) for path in self._files),
            web.get(f"/{self._plotly}", self._plotly_script),
            web.get("/page/outline", self._plant_outline),
            web.get("/page/present", self._present),
            web.get("/page/tree", self._tree),
        ]

    async def _file(self, request: web.Request) -> web.Response:
        body, content_type = self._files[request.path]
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    async def _plotly_script(self, request: web.Request) -> web.Response:
        headers = {"Cache-Control": "max-age=31536000, immutable", "Vary": "Accept-Encoding"}
        if is_packed := "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        body = await asyncio.to_thread(_plotly, is_packed)
        return web.Response(body=body, content_type="text/javascript", charset="utf-8", headers=headers)

    async def _plant_outline(self, _: web.Request) -> web.Response:
        return answer(self._outline)

    async def _present(self, request: web.Request) -> web.Response:
        monitor = self._monitor
        state = monitor.status, monitor.staleness(), {request.query.get("focus", ""), *self._plant.advisers}
        facts = {"stall": monitor.stall, "started": self._outline["started"]}
        return await asyncio.to_thread(lambda: answer(present(*state) | facts))

    async def _tree(self, request: web.Request) -> web.Response:
        query = Query(request, "tree", "kind", "show")
        name = query.choice("tree", self._plant.trees)
        kinds = {bound.kind.value: bound for bound in self._plant.trees[name]}
        bound, is_whole = kinds[query.choice("kind", kinds)], query.choice("show", ("hot", "all")) == "all"
        rows = self._monitor.rows
        return await asyncio.to_thread(lambda: answer(tree_picture(name, bound, rows, is_whole)))


@cache
def _plotly(is_packed: bool) -> bytes:
    script = (resources.files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    return gzip.compress(script, 4) if is_packed else script
