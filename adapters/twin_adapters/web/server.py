"""Listens for as long as the daemon runs."""

import logging
import os
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from ipaddress import ip_address

from aiohttp import web
from yarl import URL

from twin.errors import InputError
from twin.ports import OutputContext, Panel
from twin_adapters.web.api import Api
from twin_adapters.web.config import WebServerConfig
from twin_adapters.web.guards import add_headers, guard
from twin_adapters.web.monitor import Monitor
from twin_adapters.web.page import Page
from twin_adapters.web.reader import Reader

_log = logging.getLogger(__name__)

_SHUTDOWN_SECONDS = 1.0


class WebServer:
    def __init__(self, config: WebServerConfig, context: OutputContext) -> None:
        self._config, self._context = config, context

    @asynccontextmanager
    async def serving(self, panel: Panel) -> AsyncIterator[None]:
        config, context = self._config, self._context
        async with AsyncExitStack() as stack:
            monitor = Monitor(context.plant, await panel.status())
            await stack.enter_async_context(monitor.following(panel))
            reader = stack.enter_context(Reader(context.state))
            app = web.Application(middlewares=[guard(config.allowed_hosts)])
            app.on_response_prepare.append(add_headers)
            app.add_routes([*Api(context, monitor, reader).routes(), *Page(context, monitor).routes()])
            runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
            await runner.setup()
            stack.push_async_callback(runner.cleanup)
            await self._listen(runner)
            yield

    async def _listen(self, runner: web.AppRunner) -> None:
        host, port = self._config.host, self._config.port
        url = URL.build(scheme="http", host=host, port=port)
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise InputError(f"cannot listen at {url}: {reason}; choose another host or port") from None
        if ip_address(host).is_loopback:
            _log.info("the page is at %s", url)
        else:
            _log.warning("the page is at %s, without login or encryption: whoever reaches it can read everything", url)
