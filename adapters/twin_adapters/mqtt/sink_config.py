"""The keys of a sink with `type = "mqtt"`."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import AfterValidator, StrictBool

from twin.errors import InputError, suggest
from twin.ports import OutputContext, Sink, SinkConfig
from twin.results import ResultName
from twin_adapters.mqtt.config import BrokerConfig, Text


def _check_prefix(prefix: str) -> str:
    if "+" in prefix or "#" in prefix or prefix.startswith("$") or not all(prefix.split("/")):
        raise ValueError('write it like "works/unit1/twin": without + and #, a leading $, or an empty level')
    return prefix


class MqttSinkConfig(BrokerConfig, SinkConfig):
    type: Literal["mqtt"] = "mqtt"
    prefix: Annotated[Text, AfterValidator(_check_prefix)] = "turbotwin"
    """What every topic begins with. Each daemon on a broker needs its own."""
    results: list[Text] | None = None
    """Names, in which `*` stands for any text, dots included. By default the nominal results of whole assets and trees.
    One that matches nothing is refused at start, and `[]` publishes none."""
    backlog: StrictBool = True
    """Whether rows that newer ones have overtaken are sent too, under topics of their own."""

    def build(self, context: OutputContext) -> Sink:
        from twin_adapters.mqtt.sink import MqttSink

        return MqttSink(self, self._choose(context.results), context)

    def _choose(self, results: Sequence[ResultName]) -> list[ResultName]:
        if self.results is None:
            return [name for name in results if not name.location and "." not in name.quantity]
        chosen: set[ResultName] = set()
        for pattern in self.results:
            if not (matches := {name for name in results if fnmatchcase(str(name), pattern)}):
                raise InputError(f"results: nothing matches {pattern!r:.80}; {suggest(pattern, map(str, results))}")
            chosen |= matches
        return [name for name in results if name in chosen]
