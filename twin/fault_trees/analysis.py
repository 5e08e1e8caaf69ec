"""One tree analysed in full, within a limit of time."""

import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from twin.assets.report import Probability
from twin.errors import UNSTOPPABLE_THREAD
from twin.fault_trees.outcome import Outcome, padded
from twin_models.fault_trees.cut_sets import CutSets
from twin_models.fault_trees.diagram import Diagram, TreeTooLargeError
from twin_models.fault_trees.expressions import Mission
from twin_models.fault_trees.tree import FaultTree

_NODE_LIMIT = 4_000_000
_CUT_SET_NODE_LIMIT = 16_000_000
_FURTHER_CANDIDATES = 200
_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Analysis:
    events: list[str]
    outcome: Outcome
    is_coherent: bool
    cut_set_count: int | None = None
    cut_sets: tuple[tuple[list[str], float], ...] = ()
    """The leading ones, each with its probability. While a probability is unknown they are the shortest."""
    why_no_cut_sets: str = ""


def analyse(
    tree: FaultTree, mission: Mission, live: Mapping[str, Probability], members: int, leading: int, seconds: float
) -> Analysis:
    """Raises TreeTooLargeError if not even the probability can be had."""
    deadline, tree = time.monotonic() + seconds, tree.expanded()

    def in_time(work: Callable[[], _Answer]) -> _Answer:
        try:
            return _within(max(deadline - time.monotonic(), 0), work)
        except TimeoutError:
            raise TreeTooLargeError(f"the time limit of {seconds:g} s has passed") from None
        except MemoryError:
            raise TreeTooLargeError("there is too little memory") from None

    diagram = in_time(lambda: Diagram(tree.top, tree.gates, _NODE_LIMIT))
    outcome = Outcome.of(diagram, tree.events, live, mission, members)
    try:
        count, cut_sets = in_time(lambda: _cut_sets(diagram, outcome, leading))
    except TreeTooLargeError as error:
        return Analysis(diagram.events, outcome, diagram.is_coherent, why_no_cut_sets=str(error))
    return Analysis(diagram.events, outcome, diagram.is_coherent, count, cut_sets)


def _cut_sets(diagram: Diagram, outcome: Outcome, leading: int) -> tuple[int, tuple[tuple[list[str], float], ...]]:
    cut_sets = CutSets(diagram, _CUT_SET_NODE_LIMIT)
    found = cut_sets.likeliest(outcome.event_probabilities()) if outcome.is_known else cut_sets.shortest()
    # The search multiplies the events' means. Events that share members or tests can come out ahead of that.
    candidates = list(islice(found, leading + (_FURTHER_CANDIDATES if outcome.has_scatter else 0)))
    probabilities = outcome.cut_set_probabilities(padded(candidates))
    order = np.argsort(-probabilities, kind="stable")[:leading].tolist() if outcome.is_known else range(len(candidates))
    named = [(sorted(diagram.events[event] for event in candidates[at]), float(probabilities[at])) for at in order]
    return cut_sets.count, tuple(named[:leading])


def _within(seconds: float, work: Callable[[], _Answer]) -> _Answer:
    """A step on a diagram cannot be interrupted, so work that is given up ends with the process."""
    future: Future[_Answer] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    (thread := threading.Thread(target=run, daemon=True)).start()
    try:
        return future.result(seconds)
    finally:
        if not future.done():
            thread.name = UNSTOPPABLE_THREAD
