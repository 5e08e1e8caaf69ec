"""A real server for the write API of InfluxDB 2 and 3. It accepts bad lines without a word."""

import json

import urllib3

from tests.servers.process import ServerProcess, require_program


class VictoriaMetrics(ServerProcess):
    def __init__(self, folder):
        self.program = require_program("victoria-metrics")
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self):
        return [
            self.program,
            f"-storageDataPath={self.folder}/data",
            f"-httpListenAddr=127.0.0.1:{self.port}",
            "-search.latencyOffset=0s",
            "-retentionPeriod=100y",
        ]

    def export(self, metric):
        """The series of `MEASUREMENT_FIELD`, each with `metric`, `values` and `timestamps` in milliseconds.

        A new series can take a few seconds to show.
        """
        urllib3.request("GET", f"{self.url}/internal/force_flush", timeout=90)
        reply = urllib3.request("GET", f"{self.url}/api/v1/export", fields={"match[]": metric}, timeout=90)
        assert reply.status == 200, reply.data
        return [json.loads(line) for line in reply.data.splitlines()]
