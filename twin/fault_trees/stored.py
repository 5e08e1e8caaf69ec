"""The assets' probabilities at their latest checkpoints. The store is only read, so a daemon may be running."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from twin.config.physics import differences, physics_of
from twin.config.plant import Plant
from twin.engine.runner import Runner
from twin.errors import InputError
from twin.store.codec import DamagedError, decode
from twin.store.database import connect
from twin.store.store import Store


def stored_runners(folder: Path, plant: Plant, assets: Iterable[str]) -> dict[str, Runner]:
    """Each has begun."""
    runners = {}
    with closing(connect(folder, writing=False)) as db, (store := Store(folder, db)).transaction():
        physics = store.get("physics", {})
        for name in assets:
            query = "SELECT state FROM checkpoints WHERE asset = ? ORDER BY cursor DESC LIMIT 1"
            row = db.execute(query, (name,)).fetchone()
            try:
                saved = decode(row[0]) if row else {"time": None}
            except DamagedError:
                raise InputError(f"{folder}: the checkpoint of '{name}' is damaged; `twin run` mends that") from None
            if saved["time"] is None:
                raise InputError(f"{folder} has no checkpoint of '{name}' yet; run or replay it, or leave out --state")
            for change in differences(physics[name], physics_of(plant, name)):
                raise InputError(f"{folder} was counted under another config: {name}: {change}; give that plant file")
            runners[name] = Runner(plant, name, saved)
    return runners
