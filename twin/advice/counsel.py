"""All of a daemon's advisers. It runs on the worker, within the keeper's transactions."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

from twin.advice.live import Adviser
from twin.advice.reviewer import LiveReviewer
from twin.advice.unit import Unit
from twin.engine.step import Step
from twin.ledger import Ledger
from twin.results import ResultRow


class Counsel:
    def __init__(self, ledger: Ledger, pool: Executor) -> None:
        self._runners, plant, store = ledger.engine.runners, ledger.plant, ledger.store
        units = {name: Unit(plant, config) for name, config in plant.advisers.items()}
        self._advisers = [Adviser(name, unit, store, self._runners, pool) for name, unit in units.items()]
        self._reviewers = [LiveReviewer(unit, store, self._runners, pool) for unit in units.values()]

    def follow(self, step: Step, behind: Callable[[str], int]) -> list[ResultRow]:
        rows = []
        for adviser, reviewer in zip(self._advisers, self._reviewers, strict=True):
            rotors = adviser.unit.rotors
            if rotors.keys() & step.events.keys() and all(self._runners[name].time == step.time for name in rotors):
                lag = max(map(behind, rotors))
                rows.append(adviser.follow(step.time, lag))
                if lag < 0:
                    reviewer.follow()
        return rows

    def cut_off(self, reasons: Mapping[str, str]) -> list[ResultRow]:
        """`reasons` says, by asset, why its results do not come."""
        found = ((a, next((reasons[name] for name in a.unit.rotors if name in reasons), None)) for a in self._advisers)
        return [row for adviser, reason in found if reason and (row := adviser.cut_off(reason))]

    def troubles(self) -> dict[str, str | None]:
        return {adviser.name: adviser.trouble for adviser in self._advisers}

    def details(self) -> dict[str, dict[str, Any]]:
        return {adviser.name: adviser.details() for adviser in self._advisers}
