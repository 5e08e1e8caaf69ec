"""`twin ack`"""

import time
from collections.abc import Sequence
from pathlib import Path

from twin.alarms.desk import Desk
from twin.alarms.model import Command, CommandRefusedError
from twin.alarms.states import Trigger
from twin.errors import InputError
from twin.records import Order
from twin.status import read_status
from twin.store.store import open_store
from twin.times import from_seconds
from twin_adapters.cli.output import print_json, say
from twin_adapters.cli.parsing import seconds, signature

_PATIENCE_SECONDS = 60


def read_order(
    has_names: bool, every: bool, shelve: str | None, unshelve: bool, in_service: bool | None
) -> tuple[Trigger, int | None]:
    asked = {
        Trigger.SHELVE: shelve is not None,
        Trigger.UNSHELVE: unshelve,
        Trigger.RESTORE: in_service is True,
        Trigger.REMOVE: in_service is False,
    }
    triggers = [trigger for trigger, is_asked in asked.items() if is_asked]
    if len(triggers) > 1:
        raise InputError("give one of --shelve, --unshelve, --in-service and --out-of-service")
    if has_names == every or (every and triggers):
        raise InputError("name the alarms, or give --all alone to acknowledge every one")
    return [*triggers, Trigger.ACKNOWLEDGE][0], None if shelve is None else from_seconds(seconds("--shelve", shelve))


def command_alarms(
    state: Path,
    names: Sequence[str],
    trigger: Trigger,
    duration: int | None,
    comment: str,
    by: str | None,
    as_json: bool,
) -> None:
    """Without names, it acknowledges every alarm that waits for that."""
    status = read_status(state)
    names = list(dict.fromkeys(names)) or [a.definition.name for a in status.alarms if a.state.is_unacknowledged]
    seen = max((alarm.last.number for alarm in status.alarms if alarm.last), default=0)
    commands = [Command(name, trigger, signature(by), comment, duration, seen) for name in names]
    refusals = ask_daemon(state, commands) if status.health["daemon.running"] else _apply(state, commands)
    states = {a.definition.name: a.state for a in read_status(state).alarms if a.definition.name in names}
    if not as_json:
        say("\n".join(f"{name}: {now.label}" for name, now in states.items()) if names else "nothing to acknowledge")
    if refusals:
        raise InputError("; ".join(refusals))
    if as_json:
        print_json({f"alarms.{name}.state": int(now) for name, now in states.items()})


def _apply(state: Path, commands: Sequence[Command]) -> list[str]:
    refusals = []
    with open_store(state, writing=True) as store, store.transaction():
        desk = Desk(store)
        for command in commands:
            try:
                desk.obey(command)
            except CommandRefusedError as error:
                refusals.append(str(error))
    return refusals


def ask_daemon(state: Path, commands: Sequence[Command | Order]) -> list[str]:
    with open_store(state, writing=False) as store:
        try:
            keys = [store.inbox.post(command) for command in commands]
        except OSError as error:
            raise InputError(f"{state}: {error.strerror}; run this as the daemon's user") from None
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not all(map(store.inbox.is_answered, keys)):
            if time.monotonic() > deadline:
                raise TimeoutError("the daemon has not answered; the command waits in its inbox")
            time.sleep(0.05)
        return [refusal for key in keys if (refusal := store.inbox.refusal(key))]
