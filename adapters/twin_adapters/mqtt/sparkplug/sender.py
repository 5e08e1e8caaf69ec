"""What the birth of a node or a device says about its metrics."""

from collections import Counter
from dataclasses import dataclass, field

from twin_adapters.mqtt.sparkplug.payload import Metric, Payload


@dataclass
class Sender:
    address: str
    signals: dict[bytes, list[str]] = field(default_factory=dict)
    """By the name of their metric."""
    names: dict[int, bytes] = field(default_factory=dict)
    """By alias."""
    datatypes: dict[bytes, int] = field(default_factory=dict)
    is_born: bool = False
    is_new: bool = True
    """Whether the store has nothing from it yet."""

    def learn(self, birth: Payload) -> None:
        aliases = {(metric.alias, metric.name) for metric in birth.metrics if metric.HasField("alias")}
        owners = Counter(alias for alias, _ in aliases)
        self.names = {alias: name for alias, name in aliases if owners[alias] == 1}
        self.datatypes = {metric.name: metric.datatype for metric in birth.metrics}
        self.is_born = True

    def forget(self) -> None:
        self.names, self.datatypes, self.is_born = {}, {}, False

    def name_of(self, metric: Metric) -> bytes | None:
        name: bytes = metric.name
        return name or (self.names.get(metric.alias) if metric.HasField("alias") else None)

    def time_of_birth(self, birth: Payload) -> int:
        """In milliseconds, or 0 if it states none.

        A birth holds present values, however long ago each last changed. Dated at that change, it
        could not end a gap. The very first has none to end, and may begin a playback of old times.
        """
        stamps = (m.timestamp for m in birth.metrics if m.name in self.signals and not m.is_historical)
        last_change: int = max(stamps, default=0)
        return last_change if self.is_new and last_change else max(last_change, int(birth.timestamp))
