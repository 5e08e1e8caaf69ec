"""An OPC UA source at work, and a look at what it has delivered."""

import contextlib
import math

from tests.servers.opcua import NodeOpcUa
from tests.twin_adapters.recording_intake import RecordingIntake, eventually, running
from twin.ports import SourceContext, Subscription
from twin.times import SECOND
from twin_adapters.opcua.config import OpcUaSourceConfig

START = 1_600_000_000 * SECOND


def at(seconds):
    return START + seconds * SECOND


def ramp(name, first, last):
    """One sample a second, whose value is its second."""
    return [(name, at(second), float(second)) for second in range(first, last + 1)]


def build(url, signals, folder, **keys):
    """`signals` maps names to addresses, or lists the variables of a NodeOpcUa."""
    if not isinstance(signals, dict):
        signals = {name: NodeOpcUa.address(name) for name in signals}
    subscriptions = [Subscription(name, address, None, name) for name, address in signals.items()]
    context = SourceContext("dcs", "0123456789ab", folder / "dcs")
    return OpcUaSourceConfig.model_validate({"url": url, **keys}).build(subscriptions, context)


@contextlib.asynccontextmanager
async def live(source, resume_from=None):
    async with running(source, RecordingIntake(resume_from)) as intake:
        await eventually(lambda: intake.is_live)
        yield intake


async def refusal(source):
    """Why the first attempt to connect fails."""
    async with running(source, RecordingIntake()) as intake:
        (event, *_) = await eventually(lambda: intake.events)
    assert event[0] == "disconnected"
    return event[1]


def journal(intake, signal):
    """What the daemon would keep: (signal, time, value) in order of time, with None for a gap."""
    kept = {time: value for name, time, value in intake.samples if name == signal}
    return [(signal, time, None if math.isnan(value) else value) for time, value in sorted(kept.items())]


def values(intake, signal):
    return [value for _, _, value in journal(intake, signal)]


def unfilled(intake):
    """For each connection that has caught up."""
    return [event[1] for event in intake.events if event[0] == "caught_up"]
