"""What every request must pass, and what every response carries."""

import json
from collections.abc import Collection
from ipaddress import ip_address

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from twin.errors import InputError

MOST_REQUESTS = 64
"""At a time. They wait for threads that the links need too, to look up host names."""
_PROBES = ("/healthz", "/readyz")
_HEADERS = {
    # Plotly writes its styles into the page. No script but our own files can run.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self'; connect-src 'self';"
        " base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Server": "TurboTwin",
}


class UnavailableError(Exception):
    """Nothing is wrong with the request, and it may be made again."""


def answer(content: object, status: int = 200) -> web.Response:
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    return web.json_response(text=text, status=status, headers={"Cache-Control": "no-store"})


def guard(allowed_hosts: Collection[str]) -> Middleware:
    in_progress = 0

    @web.middleware
    async def handle(request: web.Request, handler: Handler) -> web.StreamResponse:
        nonlocal in_progress
        if not _is_ours(request.headers.get("Host", "localhost"), allowed_hosts):
            return answer({"error": "this host name is not allowed; add it to allowed_hosts in the plant file"}, 421)
        if in_progress >= MOST_REQUESTS and request.path not in _PROBES:
            return answer({"error": f"{MOST_REQUESTS} requests are in progress; try again in a moment"}, 503)
        in_progress += 1
        try:
            return await handler(request)
        except InputError as error:
            return answer({"error": str(error)}, 400)
        except UnavailableError as error:
            return answer({"error": str(error)}, 503)
        except web.HTTPNotFound:
            return answer({"error": "no such route"}, 404)
        finally:
            in_progress -= 1

    return handle


def _is_ours(header: str, allowed_hosts: Collection[str]) -> bool:
    """A foreign site can point its own name at this machine and then read it as its own. It cannot with an address."""
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    try:
        ip_address(host)
    except ValueError:
        return host.lower().removesuffix(".") in ("localhost", *allowed_hosts)
    return True


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        if name == "Server" or name not in response.headers:
            response.headers[name] = value
