"""What happens on a connection to a broker."""

from typing import NamedTuple

MAX_PAYLOAD = 4 * 2**20
MAX_ITEMS = 200_000
"""JSON values of any kind, or Sparkplug metrics. Reading them holds up every other link."""


class MalformedError(Exception):
    """A message, or one value in it, cannot be read."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    arrival: int | None
    """None for a retained or queued message, whose age is unknown."""
    qos: int
    packet_id: int

    def checked_payload(self) -> bytes:
        if len(self.payload) > MAX_PAYLOAD:
            raise MalformedError(f"it is larger than {MAX_PAYLOAD >> 20} MiB")
        return self.payload


class Accepted(NamedTuple):
    resumed: bool
    """Whether the broker still had the session."""


class Subscribed(NamedTuple):
    refused: dict[str, str]
    """The broker's reason, by topic."""
    unqueued: list[str]
    """Topics that were granted at QoS 0 only."""


class BacklogOver:
    """Whatever was queued or retained has arrived."""


class Confirmed(NamedTuple):
    """The broker has answered every message that was published."""

    refused: dict[str, str]
    """The broker's reason, by topic."""


class Closed(NamedTuple):
    reason: str
    version_in_doubt: bool
    """Whether an older version of MQTT might be accepted."""


Event = Accepted | Subscribed | BacklogOver | Confirmed | Closed | list[Message]
