"""Sets the library's server up, closed to all that the plant file does not allow."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from importlib.metadata import version
from urllib.parse import quote

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.server.server import Server

from twin.errors import InputError
from twin.ports import OutputContext, Panel
from twin_adapters.opcua import certificates
from twin_adapters.opcua.server.config import OpcUaServerConfig
from twin_adapters.opcua.server.gate import Gate
from twin_adapters.opcua.server.methods import Methods
from twin_adapters.opcua.server.mirror import Mirror
from twin_adapters.opcua.server.sessions import Core
from twin_adapters.opcua.server.space import NAMESPACE, SERVER

_log = logging.getLogger(__name__)

_PRODUCT = "TurboTwin"
_LONGEST_MESSAGE = 16 * 2**20
_POLICIES = {
    "none": [ua.SecurityPolicyType.NoSecurity],
    "encrypt": [
        ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
        ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
        ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ],
}


class OpcUaServer:
    def __init__(self, config: OpcUaServerConfig, context: OutputContext) -> None:
        self._config, self._context, self._gate = config, context, Gate(config, context)
        self._uri = f"{NAMESPACE}:{context.identity}:{quote(context.name)}"
        self._identity: certificates.Identity | None = None
        if config.certificate and config.private_key:
            self._identity = certificates.read_identity(config.certificate, config.private_key)
            if self._identity.uri == NAMESPACE:
                raise InputError(f"{NAMESPACE} names the results; give {config.certificate} another application URI")
        elif config.security == "encrypt":
            self._identity = certificates.kept_identity(context.folder, self._uri, config.host)

    @contextlib.asynccontextmanager
    async def serving(self, panel: Panel) -> AsyncIterator[None]:
        core = Core(self._gate, lambda request, caller: methods.answer(request, caller))
        server = await self._prepare(core)
        mirror = await asyncio.to_thread(Mirror, core, self._context, panel)
        methods: Methods = Methods(mirror.alarms, mirror.obey)
        await mirror.update()
        try:
            await server.start()
        except OSError as error:
            reason = f"cannot listen on {self._config.url}: {error.strerror or error}"
            raise InputError(f"{reason}; give a free port, and a host that is this machine") from None
        known_by = f", thumbprint {certificates.thumbprint(self._identity.certificate)}" if self._identity else ""
        _log.info("server %s: listening on %s%s", self._context.name, self._config.url, known_by)
        following = asyncio.create_task(self._follow(mirror, server))
        try:
            yield
        finally:
            following.cancel()
            await asyncio.wait([following])
            await server.stop()

    async def _follow(self, mirror: Mirror, server: Server) -> None:
        try:
            await mirror.run()
        except Exception:
            _log.exception("server %s: closed, as its values would go stale; restart the daemon", self._context.name)
            assert server.bserver is not None
            await server.bserver.stop()

    async def _prepare(self, core: Core) -> Server:
        server = Server(core)
        server.name, server.product_uri, server.application_type = _PRODUCT, NAMESPACE, ua.ApplicationType.Server
        server.limits = TransportLimits(max_chunk_count=_LONGEST_MESSAGE // 8192, max_message_size=_LONGEST_MESSAGE)
        await server.init()
        await server.set_build_info(NAMESPACE, _PRODUCT, _PRODUCT, version("turbotwin"), "", datetime.now(UTC))
        await server.set_application_uri(self._identity.uri if self._identity else self._uri)
        await server.register_namespace(NAMESPACE)
        await server.get_node(SERVER).set_event_notifier([ua.EventNotifier.SubscribeToEvents])
        server.set_endpoint(self._config.url)
        server.set_security_policy(_POLICIES[self._config.security])
        server.set_identity_tokens([ua.UserNameIdentityToken if self._config.users else ua.AnonymousIdentityToken])
        if self._identity:
            core.certificate, core.private_key = self._identity.certificate, self._identity.key
        return server
