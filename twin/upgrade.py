"""What a ledger notes when this release first writes to a store of format 1. Its totals stay as they are."""

import logging
from typing import Any

from twin.store.store import Store
from twin.times import DAWN

_log = logging.getLogger(__name__)

UPGRADE = "upgrade"
"""In the config history, in the place of a user's choice."""

_EFFECT = (
    "from here on, data is checked more strictly and a gap is charged every start that it may hide."
    " `twin recompute` would apply this to the past: it would find stuck temperatures and flows that contradict the"
    " speed, and charge earlier gaps more. Missing rows, dropouts and peaks between steps are not in the archive;"
    " to find those, replay the history files into a new --state"
)


def note_upgrade(store: Store) -> dict[str, Any]:
    """Returns entries for the config history, by asset."""
    if not store.get("upgrade_pending"):
        return {}
    store.set("upgrade_pending", False)
    reached = {name: row.time for name in store.get("assets", []) if (row := store.results.latest(name))}
    store.set("gaps_listed_from", reached)
    # It is not known how far the journal was pruned, but never beyond a checkpoint.
    complete_from = min((store.checkpoints.cursors(name)[0] for name in reached), default=DAWN)
    for signal in store.journal.signals():
        store.journal.begin_at(signal, complete_from)
    if reached:
        _log.warning("the store was upgraded and its totals are kept: %s", _EFFECT)
    return {name: {"changes": [_EFFECT], "choice": UPGRADE} for name in reached}
