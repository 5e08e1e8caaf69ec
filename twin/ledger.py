"""An engine that is kept in a store: resumed from it, saved to it, and never changed in silence."""

import enum
import logging
from collections.abc import Sequence
from typing import Any

from twin import milestones
from twin.archived import archived_rows
from twin.config.basis import basis_of
from twin.config.loading import PlantFile
from twin.config.physics import differences, physics_of
from twin.engine.engine import Engine
from twin.engine.runner import Runner
from twin.engine.step import Step
from twin.errors import InputError
from twin.records import Record
from twin.store.store import Store
from twin.times import DAWN, DAY, NEVER, floor_to, from_seconds, to_iso
from twin.upgrade import UPGRADE, note_upgrade

_log = logging.getLogger(__name__)

_LONGEST_AWAITED_OUTAGE = 90 * DAY


class OnChange(enum.StrEnum):
    CARRY = "carry"
    """Keep the totals, and go on with the new physics."""
    RECOMPUTE = "recompute"
    """Run the archived inputs through the new physics."""


def _as_carried(asset: str) -> str:
    """Owns the checkpoint of the asset's latest carry. It is never thinned, since no archive leads to it."""
    return f"{asset}.carried"


class Ledger:
    """Every method writes within the caller's transaction."""

    def __init__(self, store: Store, file: PlantFile, on_change: OnChange | None) -> None:
        self.store, self.plant = store, file.plant
        self._from_files = False
        upgrades = note_upgrade(store)
        with file.reporting():
            changes = self._adopt_physics(on_change)
            self.engine = Engine(self.plant, {name: self._resume(name) for name in self.plant.assets})
        reached = [row.time for name in store.get("assets", []) if (row := store.results.latest(name))]
        store.record_config(max(reached, default=None), file.text, basis_of(file), upgrades | changes)
        store.set("owners", self.owners)
        store.set("assets", list(self.plant.assets))
        signals = {name: runner.feed.signals for name, runner in self.engine.runners.items()}
        store.set("signals_read", store.get("signals_read", {}) | signals)
        store.outbox.keep_sinks(list(self.plant.sinks))
        if changes:
            for row in self.engine.latest():
                store.results.write(row)

    @property
    def owners(self) -> list[str]:
        return [*self.engine.owners, *self.plant.advisers]

    def restore(self, asset: str) -> None:
        """Go back to the asset's latest checkpoint."""
        self.engine.runners[asset] = self._resume(asset)

    def turn_to_files(self) -> None:
        """From the latest checkpoints on, read signals as files are read."""
        self._from_files = True
        for asset in self.engine.runners:
            self.restore(asset)

    def record(self, step: Step) -> None:
        for row in step.rows:
            self.store.results.write(row)
        for asset, events in step.events.items():
            self.store.results.write_events(asset, step.time, events)
        for asset, gaps in step.gaps.items():
            self.store.gaps.write(asset, gaps)
        for asset, doubts in step.doubts.items():
            if doubts != self.store.get(f"doubts.{asset}", []):
                self.store.set(f"doubts.{asset}", doubts)

    def archive(self, runner: Runner) -> None:
        self.store.archive.write(runner.name, runner.feed.step, runner.unarchived)
        runner.unarchived = []

    def checkpoint(self, runner: Runner, alone: bool = False) -> None:
        """`alone` drops the earlier ones, where the journal does not lead from them to this."""
        if alone:
            self.store.checkpoints.discard_all(runner.name)
        self.archive(runner)
        self.store.checkpoints.write(runner.name, runner.feed.cursor, runner.save())
        self.store.checkpoints.thin(runner.name, self._rewind_horizon(runner))

    def _rewind_horizon(self, runner: Runner) -> int:
        """It reaches back over a recent outage, which may yet be filled, or turn out to be a clock's leap."""
        now, horizon = runner.feed.cursor, from_seconds(self.plant.store.rewind_horizon)
        spans = [
            now - outage.since
            for outage in self.store.journal.outages(now - horizon)
            if outage.signal in runner.feed.rules and outage.since > DAWN
            if outage.until < NEVER or now - outage.since < _LONGEST_AWAITED_OUTAGE
        ]
        return max([horizon, *spans])

    def _resume(self, asset: str) -> Runner:
        saved, records = self.store.checkpoints.latest(asset), self.store.records.standing(asset)
        runner = Runner(self.plant, asset, saved, self._from_files, records=records)
        self._forget_later_gaps(runner)
        return runner

    def _forget_later_gaps(self, runner: Runner) -> None:
        self.store.gaps.discard_after(runner.name, DAWN if runner.time is None else runner.time)
        self.store.gaps.write(runner.name, runner.gaps.take())

    def _adopt_physics(self, on_change: OnChange | None) -> dict[str, Any]:
        """Leave each asset with a checkpoint under the present config. Returns what changed."""
        known = self.store.get("physics", {})
        present = {name: physics_of(self.plant, name) for name in self.plant.assets}
        changed = {name: differences(known[name], physics) for name, physics in present.items() if name in known}
        changed |= {
            name: ["it is gone from the plant file. Its totals stay in the store under this name, and pass to no other"]
            for name in self.store.get("assets", [])
            if name not in present
        }
        changed = {name: lines for name, lines in changed.items() if lines and self.store.results.has_rows(name)}
        if changed and on_change is None:
            lines = [f"  {name}: {line}" for name, lines in changed.items() for line in lines]
            raise InputError(
                "\n".join([f"the totals in {self.store.folder} were counted under another config:", *lines[:20]])
                + "\nundo the change, or add `--on-change carry` to keep the totals and go on,"
                " or `--on-change recompute` to count the whole history again"
            )
        for name, physics in present.items():
            if physics == known.get(name):
                continue
            if name not in changed:
                runner = Runner(self.plant, name)
            else:
                saved = self.store.checkpoints.latest(name)
                if on_change is OnChange.CARRY:
                    runner = self._carried_over(name, saved)
                    self.store.checkpoints.discard_all(_as_carried(name))
                    self.store.checkpoints.write(_as_carried(name), runner.feed.cursor, runner.save())
                elif any(key.endswith(".unit") and old != physics.get(key, old) for key, old in known[name].items()):
                    raise InputError(
                        f"'{name}' cannot be recomputed in another unit, since its archive was read in the old one;"
                        " if it was wrong, replay the files into a new --state, and else choose `--on-change carry`"
                    )
                else:
                    self.store.results.forget_events(name, milestones.pruned_until(self.store, name) or DAWN)
                    runner = self._counted_again(name, None, saved)
                    for remark in self.remarks_on_archive(name):
                        changed[name].append(remark)
                        _log.warning("%s: %s", name, remark)
            self.checkpoint(runner, alone=True)
        self.store.set("physics", known | present)
        return {name: {"changes": lines, "choice": on_change} for name, lines in changed.items()}

    def _carried_over(self, asset: str, saved: dict[str, Any]) -> Runner:
        runner = Runner(self.plant, asset, from_files=self._from_files)
        runner.resume_feed(saved)
        runner.asset.carry_over(saved["asset"])
        return runner

    def remarks_on_archive(self, asset: str) -> list[str]:
        if (time := milestones.pruned_until(self.store, asset)) is None:
            return []
        return [f"its archive is pruned, so it was counted again from {to_iso(time)}; what it had used by then stands"]

    def _counted_again(self, asset: str, since: dict[str, Any] | None, present: dict[str, Any]) -> Runner:
        """From a checkpoint, or else from where the archive begins, through the records and up to `present`."""
        records = self.store.records.standing(asset)
        if since is None:
            self._refuse_to_drop(records)
            since = milestones.origin(self.store, asset)
        milestones.forget_after(self.store, asset, since)
        if since and "physics" in since and since["physics"] != physics_of(self.plant, asset):
            try:
                runner = self._carried_over(asset, since)
            except InputError:
                raise InputError(
                    f"the archive of '{asset}' is pruned, and what it had used by {to_iso(since['time'])} cannot be"
                    " carried over this change, as with a renamed location or a first crack; undo the change, or replay"
                    " its history into a new --state"
                ) from None
            runner.take_records(records)
        else:
            runner = Runner(self.plant, asset, since, self._from_files, records=records)
        until = DAWN if present["time"] is None else present["time"]
        self._forget_later_gaps(runner)
        if asset in (listed := self.store.get("gaps_listed_from", {})):
            self.store.set("gaps_listed_from", listed | {asset: min(listed[asset], runner.time or DAWN)})
        for block in archived_rows(self.store, runner, until):
            runner.step_through(block)
            self.store.results.write_events(asset, int(block.times[-1]), runner.asset.take_events())
            self.store.gaps.write(asset, runner.gaps.take())
        runner.feed.load(present["feed"])
        return runner

    def gone_from(self, record: Record) -> set[str]:
        """The locations that it names, and that the plant file no longer has."""
        config = self.plant.assets[record.asset]
        return record.locations - config.mechanisms(self.plant.material_of(record.asset)).keys()

    def _refuse_to_drop(self, records: Sequence[Record]) -> None:
        if stray := [record for record in records if self.gone_from(record)]:
            asset, numbers = stray[0].asset, ", ".join(str(record.number) for record in stray)
            gone = ", ".join(sorted({f"{asset}.{name}".rstrip(".") for own in stray for name in self.gone_from(own)}))
            raise InputError(
                f"counting '{asset}' again would drop the records of {gone}, which the plant file no longer has."
                f" Withdraw {numbers} by `twin record withdraw`, with the plant file that the store was last counted"
                " under; then recompute, and record again with --at what still holds"
            )

    def recompute(self, assets: Sequence[str], file: PlantFile) -> Step:
        changes = {}
        for name in assets:
            if self.was_carried(name):
                changes[name] = {
                    "changes": ["what was carried over is counted again", *self.remarks_on_archive(name)],
                    "choice": OnChange.RECOMPUTE,
                }
            self.count_from(name, None)
        step = self.present(assets)
        self.store.record_config(step.time, file.text, basis_of(file), changes)
        return step

    def was_carried(self, asset: str) -> bool:
        """Within the reach of its archive. An earlier carry is a part of the state at which that begins."""
        choices = [config.changes[asset]["choice"] for config in self.store.configs() if asset in config.changes]
        choices = [choice for choice in choices if choice != UPGRADE]
        is_whole = milestones.pruned_until(self.store, asset) is None
        return choices[-1:] == [OnChange.CARRY] and (is_whole or self.carried_state(asset, NEVER) is not None)

    def carried_state(self, asset: str, time: int) -> dict[str, Any] | None:
        """Just after its latest carry, unless it had passed this time by then, or the archive no longer leads on."""
        state, pruned = (
            self.store.checkpoints.last_before(_as_carried(asset), time),
            milestones.pruned_until(self.store, asset),
        )
        return None if state and pruned is not None and (state["time"] or DAWN) < pruned else state

    def count_from(self, asset: str, base: dict[str, Any] | None) -> None:
        """Again from this checkpoint, or from where the archive begins."""
        present = self.engine.runners[asset]
        self.archive(present)
        self.engine.runners[asset] = runner = self._counted_again(asset, base, present.save())
        alone = base is None
        if base:
            self.store.checkpoints.discard_from(asset, base["feed"]["cursor"] + 1)
            # Where the base is a carried state, a checkpoint of the same moment may hold a record that is withdrawn.
            kept = self.store.checkpoints.last_before(asset, NEVER)
            alone = kept is not None and kept["records"] != base["records"]
        self.checkpoint(runner, alone)

    def take_back(self, asset: str, base: dict[str, Any] | None, time: int) -> None:
        """Forget all that follows this time. `base` is a checkpoint before it, or None to count from the beginning."""
        present = self.engine.runners[asset]
        self.archive(present)
        until = min(floor_to(time, present.feed.step), DAWN if present.time is None else present.time)
        runner = self._counted_again(asset, base, present.save() | {"time": until})
        if runner.time is None:
            runner = Runner(self.plant, asset, records=self.store.records.standing(asset))
        else:
            *_, last = self.store.archive.read(asset, runner.time, runner.time)
            runner.feed.go_back_to(runner.time, last.select(last.times <= runner.time))
        self.engine.runners[asset] = runner
        self.forget_history(asset, DAWN if runner.time is None else runner.time)
        self.checkpoint(runner, alone=True)

    def forget_history(self, asset: str, after: int) -> None:
        self.store.results.forget_rows(asset, after)
        self.store.results.forget_events(asset, after)
        self.store.archive.discard_after(asset, after)
        self.store.set(f"doubts.{asset}", [])

    def present(self, assets: Sequence[str]) -> Step:
        """The rows of these assets, and of the trees above them."""
        owners = {*assets, *(tree.name for tree in self.engine.trees if not set(assets).isdisjoint(tree.assets))}
        rows = [row for row in self.engine.latest() if row.owner in owners]
        doubts = {row.owner: self.engine.runners[row.owner].report().doubts for row in rows if row.owner in assets}
        return Step(max((row.time for row in rows), default=0), rows, doubts=doubts)
