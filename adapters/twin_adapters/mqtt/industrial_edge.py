"""The names behind the ids that a Siemens Industrial Edge connector publishes."""

import json
from typing import Any, Self

from pydantic import BaseModel, Field

from twin_adapters.mqtt.events import MalformedError
from twin_adapters.mqtt.shapes import Reading


class EdgeNames(BaseModel):
    version: str | None = None
    by_topic: dict[str, dict[str, str]] = Field(default_factory=dict)

    @classmethod
    def from_metadata(cls, document: Any) -> Self:
        by_topic: dict[str, dict[str, str]] = {}
        try:
            for connection in document["connections"]:
                for points in connection["dataPoints"]:
                    names = {str(point["id"]): point["name"] for point in points["dataPointDefinitions"]}
                    by_topic.setdefault(points["topic"], {}).update(names)
            version = document.get("hashVersion")
            learnt = cls(version=None if version is None else str(version), by_topic=by_topic)
            json.dumps(learnt.model_dump(), ensure_ascii=False).encode()  # only valid Unicode can be saved
        except (KeyError, TypeError, ValueError):
            raise MalformedError("it is not Industrial Edge metadata") from None
        return learnt

    def name(self, topic: str, document: object, readings: list[Reading]) -> list[Reading]:
        if not (names := self.by_topic.get(topic)):
            return readings
        version = document.get("mdHashVer") if isinstance(document, dict) else None
        if version is not None and self.version not in (None, str(version)):
            raise MalformedError("its ids belong to other metadata than the last that was published")
        return [
            reading._replace(names=(names[reading.names[0]], *reading.names))
            if reading.names and reading.names[0] in names
            else reading
            for reading in readings
        ]
