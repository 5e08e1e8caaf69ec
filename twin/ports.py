"""What an adapter implements to bring samples in or to take results out."""

from abc import abstractmethod
from asyncio import Future
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from twin.alarms.model import Command, Definition, Transition
from twin.config.base import ConfigModel, Duration, DurationOrZero
from twin.results import ResultName, ResultRow

if TYPE_CHECKING:
    from twin.config.plant import Plant
    from twin.status import Status


class Sample(NamedTuple):
    signal: str
    time: int
    """Source time, see `twin.times`."""
    value: float
    """In the signal's own unit. NaN stands for any bad value, and lasts until the next sample."""


@dataclass(frozen=True)
class Subscription:
    """Where a source finds one signal."""

    signal: str
    address: str
    item: str | None
    """Which value to take where one address carries several, if the user said so."""
    tag: str
    """The signal's name in files; the natural default for `item`."""
    where: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The labels of its series, where one address carries several. A source without labels ignores them."""


class Intake(Protocol):
    """The daemon's side of one link. Call it on the event loop only; no call blocks.

    Each connection goes `connected`, the backlog, `caught_up`, live samples, `disconnected`.
    Data time stands still outside the span from `caught_up` to `disconnected`.
    """

    @property
    def resume_from(self) -> int | None:
        """The source time up to which the journal is complete. None on a link that is new."""

    def connected(self) -> None: ...

    def deliver(self, samples: Sequence[Sample]) -> Future[None]:
        """Hand samples over, in any order, repeats included.

        The future is done once they are on disk. Futures finish in the order of the calls, those
        of empty deliveries too. Of two values for one signal and time, the later delivery wins.
        """

    def caught_up(self, unfilled: Collection[str] = ()) -> None:
        """The backlog is delivered, or will come in order ahead of live data.

        Name in `unfilled` the signals that may have lost samples since the link was last up. A gap
        is marked for them, except where the outage was short enough to bridge or where the newest
        sample of this connection predates the outage, which shows that the value never changed.
        """

    def mark_gap(self, signals: Collection[str]) -> None:
        """These signals are bad from the link's present data time until their next sample."""

    def disconnected(self, reason: str) -> None:
        """The link is down, or an attempt to connect has failed. Logged when the reason changes."""

    def count(self, counter: str, amount: int = 1) -> None:
        """Add to a total that `twin status` shows as `sources.NAME.<counter>`."""

    def warn(self, subject: str, message: str | None) -> None:
        """Log a lasting trouble once and show it in `twin status`, until None withdraws it."""


class Source(Protocol):
    async def run(self, intake: Intake) -> None:
        """Deliver until cancelled, and reconnect for as long as it takes."""


class SourceConfig(ConfigModel):
    """Keys that every source has. Importing a subclass must not import its protocol library."""

    type: str
    disorder: DurationOrZero = 5.0
    """How far behind the newest sample the others may arrive without causing a rewind."""
    max_lead: Duration = 86400.0
    """A sample this far ahead of both the wall clock and the link's newest is refused."""
    max_silence: Duration | None = None
    """So long without any sample is an outage, although the connection stands."""

    @abstractmethod
    def check(self, subscription: Subscription) -> None:
        """Raise ValueError, with the mend, if this source cannot read such an address."""

    @abstractmethod
    def build(self, subscriptions: Sequence[Subscription], context: "SourceContext") -> Source:
        """Read secrets and certificates, raising InputError, but contact nothing yet."""


@dataclass(frozen=True)
class SourceContext:
    name: str
    identity: str
    """Twelve hex digits that last as long as the store does and differ between stores."""
    folder: Path
    """For what the source must keep, such as certificates. It may not exist yet."""
    probing: bool = False
    """True for `twin check --connect`: leave nothing on the server, and disturb no running daemon."""


class SinkUnavailableError(Exception):
    """Nothing is wrong with the rows; they stay in the outbox and are offered again."""

    def __init__(self, reason: str, retry_after: float | None = None) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class Refusal(NamedTuple):
    """Something that a sink will never accept, kept in the store's quarantine."""

    payload: str
    reason: str


class Sink(Protocol):
    async def write(self, rows: Sequence[ResultRow]) -> Sequence[Refusal]:
        """Return once the rows are stored, or raise SinkUnavailableError. Rows may come twice."""

    async def close(self) -> None: ...


class SinkConfig(ConfigModel):
    """Importing a subclass must not import its protocol library."""

    type: str

    @abstractmethod
    def build(self, context: "OutputContext") -> Sink:
        """Read secrets and certificates, raising InputError, but contact nothing yet."""


@dataclass(frozen=True)
class OutputContext:
    """For a sink or a server."""

    name: str
    identity: str
    """As for a source."""
    state: Path
    """The state folder, which may be opened for reading."""
    folder: Path
    """For what it must keep itself, such as certificates. It may not exist yet."""
    plant: "Plant"
    results: Sequence[ResultName]
    """All that the assets and trees will give."""
    alarms: Sequence[Definition]


class Panel(Protocol):
    """The running daemon as a server sees it. Call it on the event loop only."""

    async def next_beat(self) -> None:
        """Returns when the daemon has next committed its work, which a healthy one does several times a second."""

    async def status(self) -> "Status": ...

    async def transitions(self, after: int) -> list[Transition]:
        """The next ones in the log, by their numbers."""

    async def command(self, command: Command) -> None:
        """Returns once it is on disk, or raises CommandRefusedError."""


class Server(Protocol):
    def serving(self, panel: Panel) -> AbstractAsyncContextManager[None]:
        """Listens for as long as the context lasts. Entering raises InputError if it cannot."""


class ServerConfig(ConfigModel):
    """Importing a subclass must not import its protocol library."""

    type: str

    @abstractmethod
    def build(self, context: OutputContext) -> Server:
        """Read secrets and certificates, raising InputError, but listen on nothing yet."""
