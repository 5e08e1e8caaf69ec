"""Checkpoints that outlast the rewind horizon, so that the archive before the oldest can go."""

import contextlib
from typing import Any

from twin.errors import InputError
from twin.store.codec import DamagedError
from twin.store.store import Store
from twin.times import DAWN

_PER_RETENTION = 4


def _owner(asset: str) -> str:
    return f"{asset}.milestones"


def prune_archive(store: Store, asset: str, now: int, retention: int) -> None:
    """Each milestone is the oldest checkpoint of its day, which no late sample can change any more."""
    checkpoints, owner = store.checkpoints, _owner(asset)
    oldest = checkpoints.cursors(asset)[0]
    with contextlib.suppress(DamagedError):  # then the archive waits for a sound one
        if oldest - max(checkpoints.cursors(owner), default=DAWN) >= retention // _PER_RETENTION:
            state = checkpoints.read(asset, oldest)
            if state["time"] is not None:
                checkpoints.write(owner, oldest, state | {"physics": store.get("physics")[asset]})
        expired = [cursor for cursor in checkpoints.cursors(owner) if cursor <= now - retention]
        if expired and (len(expired) > 1 or pruned_until(store, asset) is None):
            time = checkpoints.read(owner, expired[-1])["time"]
            checkpoints.discard_before(owner, expired[-1])
            store.archive.discard_before(asset, time)
            store.set("pruned_until", store.get("pruned_until", {}) | {asset: time})


def pruned_until(store: Store, asset: str) -> int | None:
    """None while its archive is whole."""
    time: int | None = store.get("pruned_until", {}).get(asset)
    return time


def origin(store: Store, asset: str) -> dict[str, Any] | None:
    """The state from which a pruned archive goes on, with the `physics` that it was counted under."""
    if pruned_until(store, asset) is None:
        return None
    try:
        return store.checkpoints.read(_owner(asset), store.checkpoints.cursors(_owner(asset))[0])
    except DamagedError:
        raise InputError(
            f"the checkpoint at which the archive of '{asset}' begins is damaged; restore a backup"
        ) from None


def forget_after(store: Store, asset: str, state: dict[str, Any] | None) -> None:
    """What follows this state, or the very beginning, is being counted again."""
    origins = [] if pruned_until(store, asset) is None else store.checkpoints.cursors(_owner(asset))[:1]
    store.checkpoints.discard_from(_owner(asset), max([state["feed"]["cursor"] if state else DAWN, *origins]) + 1)
