"""The write endpoint of one server. A request blocks, so each runs in a thread of its own."""

import asyncio
import logging
import ssl
import threading
from base64 import b64encode
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

import urllib3
from influxdb_client import InfluxDBClient, WriteService
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError, InvalidHeader, NewConnectionError

from twin.errors import InputError
from twin.ports import SinkUnavailableError
from twin_adapters.influxdb.config import InfluxSinkConfig
from twin_adapters.influxdb.replies import Reply

_MAX_QUOTE = 400
_MAX_RETRY_AFTER = 3600.0

# influxdb-client logs error pages whole on the root logger, and a proxy's page may repeat the login.
logging.getLogger().addFilter(lambda record: "influxdb_client" not in record.pathname)


class Endpoint:
    def __init__(self, config: InfluxSinkConfig) -> None:
        self._config = config
        login, self._secrets = _read_login(config)
        self._client = InfluxDBClient(
            config.url,
            token=login,
            auth_basic=config.password is not None,
            timeout=config.timeout * 1000,
            ssl_context=_trust(config.ca_file) if config.ca_file else None,
        )
        self._api = self._client.api_client

    async def post(self, body: bytes) -> Reply:
        """Raises SinkUnavailableError if no answer comes."""
        try:
            async with asyncio.timeout(self._config.timeout):
                return await _in_daemon_thread(lambda: self._exchange(body))
        except (ApiException, HTTPError, OSError) as error:
            raise SinkUnavailableError(self._explain_failure(error)) from None

    def explain(self, reply: Reply) -> str:
        said = f" ({self._quote(reply.message)})" if reply.message else ""
        return f"{self._config.url} answered {reply.status}{said}; {reply.mend(self._config.version)}"

    def close(self) -> None:
        self._client.close()

    def _exchange(self, body: bytes) -> Reply:
        try:
            response = self._request(body)
        except ApiException as error:
            if error.response is None:
                raise
            response = error.response
        return Reply.parse(response.status, response.data or b"", _retry_after(response))

    def _request(self, body: bytes) -> urllib3.HTTPResponse:
        config = self._config
        raw_response = {
            "urlopen_kw": {"redirect": False, "retries": False},
            "_preload_content": False,
            "_return_http_data_only": True,
        }
        response: urllib3.HTTPResponse
        if config.version == 1:
            response = self._api.call_api(
                "/write",
                "POST",
                query_params={"db": config.database, "rp": config.retention_policy or "", "precision": "u"},
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body,
                **raw_response,
            )
        else:
            # The call beneath the library's synchronous WriteApi, which would hide the status.
            response = WriteService(self._api).post_write(
                config.org or "", config.bucket or config.database, body, precision="us", **raw_response
            )
        return response

    def _explain_failure(self, error: Exception) -> str:
        url, seconds = self._config.url, self._config.timeout
        if isinstance(error, ApiException):
            return f"TLS with {url} failed ({self._quote(error.reason)}); check url and ca_file"
        if isinstance(error, NewConnectionError):
            return f"cannot connect to {url} ({error.__cause__}); check url, and that the server runs"
        if isinstance(error, TimeoutError | urllib3.exceptions.TimeoutError):
            return f"{url} did not answer within {seconds:g} s; check the server, or raise timeout"
        return f"the exchange with {url} broke off ({self._quote(str(error))}); check url and the server"

    def _quote(self, text: str) -> str:
        """Another party's words, made fit for a log."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return "".join(letter if letter.isprintable() else " " for letter in text[:_MAX_QUOTE])


def _read_login(config: InfluxSinkConfig) -> tuple[str | None, list[str]]:
    """The login as influxdb-client takes it, and each form of it that no message may show."""
    if config.password:
        password = config.password.reveal()
        if not password or not password.isprintable():
            raise InputError(f"the password in {config.password.file or config.password.env} must be one line")
        login = f"{config.username}:{password}"
        return login, [b64encode(login.encode()).decode(), password]
    if config.token:
        token = config.token.reveal().strip()
        if not (token and token.isascii() and token.isprintable()):
            raise InputError(f"the token in {config.token.file or config.token.env} must be one line of ASCII")
        return token, [token]
    return None, []


def _trust(ca_file: Path) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"the ca_file {ca_file} holds no certificate; give one in PEM form") from None
    except OSError as error:
        raise InputError(f"cannot read the ca_file {ca_file}: {error.strerror}") from None


def _retry_after(response: urllib3.HTTPResponse) -> float | None:
    try:
        seconds = urllib3.Retry().get_retry_after(response)
    except (InvalidHeader, ValueError, OverflowError):
        return None
    return None if seconds is None else min(seconds, _MAX_RETRY_AFTER)


def _in_daemon_thread(request: Callable[[], Reply]) -> asyncio.Future[Reply]:
    """Python waits at exit for the threads of an executor, so a server that hangs would delay a stop."""
    outcome: Future[Reply] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(request())
            except Exception as error:
                outcome.set_exception(error)

    threading.Thread(target=run, name="influxdb", daemon=True).start()
    return asyncio.wrap_future(outcome)
