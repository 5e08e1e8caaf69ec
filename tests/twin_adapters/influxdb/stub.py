"""Plays the replies of servers that cannot run here: InfluxDB 2 and 3, and proxies."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit


class Request(NamedTuple):
    path: str
    parameters: dict
    headers: dict
    lines: list


class Stub(ThreadingHTTPServer):
    """`answer(request)` gives (status, body) or (status, body, headers), or None to hang up."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answer = lambda request: (204, b"")
        self.requests = []
        self.stored = set()
        self.closing = threading.Event()

    def hang(self, _request):
        self.closing.wait()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        url = urlsplit(self.path)
        lines = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode().split("\n")
        request = Request(url.path, dict(parse_qsl(url.query)), dict(self.headers), lines)
        self.server.requests.append(request)
        if answer := self.server.answer(request):
            if answer[0] == 204:
                self.server.stored.update(lines)
            self._reply(*answer)

    def do_GET(self):
        self.do_POST()

    def _reply(self, status, body, headers=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
