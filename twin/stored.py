"""Assets as they are at a store's latest results. The store is only read, so a daemon may be running."""

from collections.abc import Iterable

from twin.config.physics import differences, physics_of
from twin.config.plant import Plant
from twin.engine.runner import Runner
from twin.errors import InputError
from twin.store.codec import DamagedError
from twin.store.store import Store
from twin.times import DAWN, floor_to


def refuse_other_physics(store: Store, plant: Plant, assets: Iterable[str]) -> None:
    for name in assets:
        changes = (
            differences(store.get("physics")[name], physics_of(plant, name)) if name in plant.assets else ["it is gone"]
        )
        for change in changes:
            raise InputError(f"{store.folder} was counted under another config: {name}: {change}; give that plant file")


def stored_runners(store: Store, plant: Plant, assets: Iterable[str]) -> dict[str, Runner]:
    """Each has begun. Call it within a transaction."""
    runners = {}
    for name in assets:
        if (latest := store.results.latest(name)) is None:
            raise InputError(f"{store.folder} has no results of '{name}' yet; run or replay it, or leave out --state")
        refuse_other_physics(store, plant, [name])
        try:
            runners[name] = runner = Runner(
                plant, name, store.checkpoints.newest(name), records=store.records.standing(name)
            )
        except DamagedError:
            raise InputError(f"{store.folder}: the checkpoint of '{name}' is damaged; `twin run` mends that") from None
        # The journal leads from the checkpoint to the present. A sample after that may be needed to reach it.
        feed = runner.feed
        until = latest.time + feed.step
        samples = {signal: store.journal.read(signal, feed.cursor, until) for signal in feed.signals}
        feed.begin_from(first.time if (first := store.results.first(name)) else DAWN)
        feed.push(samples, until, store.journal.outages(feed.complete_until))
        feed.finish()
        if feed.has_rows and feed.next_time <= latest.time:
            runner.advance(floor_to(latest.time, feed.step))
        if runner.time is None:
            raise InputError(f"{store.folder} has no checkpoint of '{name}' yet; run or replay it")
    return runners
