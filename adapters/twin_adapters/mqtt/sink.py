"""Keeps the present retained on a broker, and sends the past under topics of its own."""

import asyncio
import contextlib
import json
import math
import time
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from pathlib import Path

from twin.errors import InputError
from twin.ports import OutputContext, Refusal, SinkUnavailableError
from twin.results import ResultName, ResultRow
from twin.times import MINUTE, from_seconds
from twin_adapters.mqtt import layout
from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.memory import write_whole
from twin_adapters.mqtt.present import Present
from twin_adapters.mqtt.publisher import BATCH, Publication, Publisher
from twin_adapters.mqtt.sink_config import MqttSinkConfig

_LOOK_SECONDS = 2.0
_STALE_AFTER = 5 * MINUTE
# A broker that crashes sends no will, and may come back with a saved "online". So that one expires unless renewed.
_ONLINE_SECONDS = 60


class MqttSink:
    def __init__(self, config: MqttSinkConfig, results: Sequence[ResultName], context: OutputContext) -> None:
        self._config, self._state = config, context.state
        self._broker = Broker(config, context)
        self._chosen: dict[str, list[ResultName]] = {}
        for name in results:
            self._chosen.setdefault(name.owner, []).append(name)
        self._longest_age = _STALE_AFTER + from_seconds(max(asset.step for asset in context.plant.assets.values()))
        topics = [*map(layout.result_topic, results), *(layout.alarm_topic(alarm.name) for alarm in context.alarms)]
        self._former_topics = _former_topics(context.folder / "topics.json", topics)
        self._online = Publication(f"{config.prefix}/{layout.STATUS}", "online", True, _ONLINE_SECONDS)
        self._offline = Publication(self._online.topic, "offline", True)

        self._turn = asyncio.Lock()
        self._watcher: asyncio.Task[None] | None = None
        self._publisher: Publisher | None = None
        self._told: Present | None = None
        self._online_at = -math.inf

    async def write(self, rows: Sequence[ResultRow]) -> Sequence[Refusal]:
        self._watcher = self._watcher or asyncio.create_task(self._watch())
        async with self._turn:
            present = await self._tell_present()
        past = present.overtaken(rows if self._config.backlog else (), self._chosen)
        # In batches, between which the present gets its turn.
        while batch := [(f"{layout.BACKLOG}/{topic}", fields) for topic, fields in islice(past, BATCH)]:
            async with self._turn:
                await self._publish(self._publications(batch, is_retained=False))
        return ()

    async def close(self) -> None:
        if self._watcher:
            self._watcher.cancel()
            await asyncio.wait([self._watcher])
        if self._publisher:
            await self._publisher.close()

    async def _watch(self) -> None:
        """A broker may lose its retained messages, and results may go stale, while there is nothing to write."""
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            with contextlib.suppress(Exception):  # the next write meets the same fault, and reports it
                async with self._turn:
                    await self._tell_present()

    async def _tell_present(self) -> Present:
        """The status says online only once all other retained topics are right."""
        if self._publisher is None or not self._publisher.is_open:
            await self._connect()
        present = await asyncio.to_thread(Present.read, self._state, self._longest_age)
        try:
            await self._publish(self._publications(present.news(self._told, self._chosen), is_retained=True))
        except _RefusedError:
            self._told, self._online_at = None, -math.inf
            with contextlib.suppress(_RefusedError):
                await self._publish([self._offline])
            raise
        self._told = present
        if time.monotonic() - self._online_at > _ONLINE_SECONDS / 3:
            await self._publish([self._online])
            self._online_at = time.monotonic()
        return present

    async def _connect(self) -> None:
        if self._publisher:
            await self._publisher.close()
        self._told, self._online_at = None, -math.inf
        self._publisher = await Publisher.connect(self._broker, will=self._offline)
        # An empty message deletes a retained one. A topic that is refused by now cannot be helped.
        await self._publisher.publish(
            [Publication(f"{self._config.prefix}/{topic}", "", True) for topic in self._former_topics]
        )

    async def _publish(self, publications: Sequence[Publication]) -> None:
        assert self._publisher
        if refused := await self._publisher.publish(publications):
            topic, reason = next(iter(refused.items()))
            raise _RefusedError(
                f"the broker refuses the topic '{topic}': {reason}; let this user write to {self._config.prefix}/#"
            )

    def _publications(self, news: Iterable[tuple[str, layout.Fields]], is_retained: bool) -> list[Publication]:
        prefix = self._config.prefix
        return [Publication(f"{prefix}/{topic}", layout.payload(fields), is_retained) for topic, fields in news]


class _RefusedError(SinkUnavailableError):
    """The connection stands, but the broker turns a message down."""


def _former_topics(path: Path, topics: Collection[str]) -> list[str]:
    """Those that only an earlier plant file had. An alarm that is gone must not stay active on the broker."""
    try:
        known = set(json.loads(path.read_bytes())) if path.exists() else set()
        if not known.issuperset(topics):
            write_whole(path, json.dumps(sorted(known.union(topics))))
    except OSError as error:
        raise InputError(f"cannot keep {path}: {error.strerror}; check its permissions and the disk") from None
    except (ValueError, TypeError):
        raise InputError(f"cannot read {path}; delete it, and it is written anew") from None
    return sorted(known.difference(topics))
