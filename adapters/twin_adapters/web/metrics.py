"""A status in the text format of Prometheus."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from twin.fault_trees import names as tree_names
from twin.status import Status
from twin.times import SECOND

_OF_LINKS = {
    ("sources", "connected"): (GaugeMetricFamily, "source_connected", "1 while it delivers live data"),
    ("sources", "samples"): (CounterMetricFamily, "source_samples", "Samples taken in"),
    ("sinks", "connected"): (GaugeMetricFamily, "sink_connected", "0 while writes fail"),
    ("sinks", "backlog"): (GaugeMetricFamily, "sink_backlog_rows", "Rows that wait in the outbox"),
    ("sinks", "lost"): (CounterMetricFamily, "sink_lost_rows", "Rows that expired before they were sent"),
    ("sinks", "refused"): (CounterMetricFamily, "sink_refusals", "What the sink will never accept"),
}


def exposition(status: Status, staleness: Mapping[str, str | None], is_healthy: bool) -> bytes:
    return generate_latest(_Collector(status, staleness, is_healthy))


@dataclass(frozen=True)
class _Collector:
    status: Status
    staleness: Mapping[str, str | None]
    is_healthy: bool

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("turbotwin_healthy", "1 while the daemon commits its work", self.is_healthy)
        yield from self._results()
        yield from self._alarms()
        yield from self._links()

    def _results(self) -> Iterator[Metric]:
        stale = GaugeMetricFamily("turbotwin_stale", "1 while its results are not current", labels=["asset"])
        for owner, reason in self.staleness.items():
            stale.add_metric([owner], bool(reason))
        times = GaugeMetricFamily("turbotwin_result_timestamp_seconds", "Of the latest results", labels=["asset"])
        labels = ["asset", "location", "quantity", "unit"]
        results = GaugeMetricFamily("turbotwin_result", "A result that is known and current", labels=labels)
        for row in self.status.rows:
            times.add_metric([row.owner], row.time / SECOND)
            # Prometheus stamps a value with the time of its scrape, which would make a stale one look new.
            for name, value in () if self.staleness.get(row.owner) else row.items():
                if math.isfinite(value) and name.quantity not in tree_names.DETAILS:
                    results.add_metric(name, value)
        yield from (stale, times, results)

    def _alarms(self) -> Iterator[Metric]:
        labels = ["alarm", "priority"]
        states = GaugeMetricFamily("turbotwin_alarm_state", "By ISA-18.2; 1 and 2 are active", labels=labels)
        activations = CounterMetricFamily("turbotwin_alarm_activations", "How often it has risen", labels=labels)
        for alarm in self.status.alarms:
            states.add_metric([alarm.definition.name, alarm.definition.priority], alarm.state)
            activations.add_metric([alarm.definition.name, alarm.definition.priority], alarm.activations)
        yield from (states, activations)

    def _links(self) -> Iterator[Metric]:
        for (section, quantity), (family, name, meaning) in _OF_LINKS.items():
            metric = family(f"turbotwin_{name}", meaning, labels=[section.removesuffix("s")])
            for key, value in self.status.health.items():
                parts = key.split(".")
                if parts[::2] == [section, quantity]:
                    metric.add_metric([parts[1]], float(value or 0))
            yield metric
