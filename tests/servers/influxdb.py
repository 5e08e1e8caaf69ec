"""A real InfluxDB 1, and InfluxQL to read back what it stored."""

import json
from urllib.parse import quote

import urllib3

from tests.servers.process import ServerProcess, free_port, require_program


class InfluxDB(ServerProcess):
    """Keeps its data across `stop` and `kill`.

    `login` is (user, password) of the administrator. `certificate` is a certificate's file and its key's,
    and turns TLS on. `max_body` is the size in bytes above which a request gets status 413.
    """

    def __init__(self, folder, *, login=None, certificate=None, max_body=25_000_000):
        self.program = require_program("influxd")
        super().__init__(folder)
        self.login = login
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.port}"
        self._http_settings = {
            "bind-address": f"127.0.0.1:{self.port}",
            "auth-enabled": login is not None,
            "max-body-size": max_body,
        }
        if certificate:
            self._http_settings |= {
                "https-enabled": True,
                "https-certificate": str(certificate[0]),
                "https-private-key": str(certificate[1]),
            }
        self._http = urllib3.PoolManager(
            ca_certs=certificate and str(certificate[0]),
            headers=urllib3.make_headers(basic_auth=login and ":".join(login), basic_auth_encoding="utf-8"),
            retries=False,
            timeout=90,
        )

    def command(self):
        config = self.folder / "influxdb.conf"
        lines = [
            "reporting-enabled = false",
            f'bind-address = "127.0.0.1:{free_port()}"',
            "[meta]",
            f'dir = "{self.folder}/meta"',
            "[data]",
            f'dir = "{self.folder}/data"',
            f'wal-dir = "{self.folder}/wal"',
            "[monitor]",
            "store-enabled = false",
            "[http]",
            *(f"{key} = {json.dumps(value)}" for key, value in self._http_settings.items()),
        ]
        config.write_text("\n".join(lines) + "\n")
        return [self.program, "run", "-config", config]

    def start(self):
        self._http.clear()
        return super().start()

    def __enter__(self):
        self.start()
        if self.login:
            self.query("", "CREATE USER {} WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self.login))
        return self

    def create_database(self, name, duration="INF"):
        self.query("", f'CREATE DATABASE "{name}" WITH DURATION {duration}')
        return name

    def query(self, database, influxql):
        """The points as dicts of tags and fields, without the absent ones. `time` is in microseconds."""
        fields = {"db": database, "q": influxql, "epoch": "u"}
        reply = self._http.request("POST", f"{self.url}/query", fields=fields, encode_multipart=False)
        assert reply.status == 200, reply.data
        (result,) = reply.json()["results"]
        assert "error" not in result, result
        return [
            series.get("tags", {})
            | {key: value for key, value in zip(series["columns"], values, strict=True) if value is not None}
            for series in result.get("series", [])
            for values in series.get("values", [])
        ]

    def write(self, database, lines):
        """Store line protocol as another writer would."""
        url = f"{self.url}/write?db={quote(database)}&precision=u"
        reply = self._http.request("POST", url, body=lines.encode())
        assert reply.status == 204, reply.data
