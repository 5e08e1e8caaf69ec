"""The probabilities of being beyond a limit now, by counting members."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.assets.report import Probability, ProbabilityKind, Report, ensemble_of

Beyond = dict[tuple[str, str], Any]
"""By part and mode, a truth value for each member."""

_KIND = ProbabilityKind.BEYOND_LIMIT


def report_limits(
    report: Report, beyond: Beyond, tree: Mapping[str, tuple[int, list[str]]], is_known: bool, estimated: bool
) -> None:
    """Each gate of `tree` must stand after its inputs."""
    failed = {}

    def add(part: str, mode: str, members: NDArray[np.bool_]) -> None:
        outcomes = ensemble_of(np.where(is_known, members, np.nan))
        report.add_probability(part, _KIND, Probability(outcomes, None, estimated, (0.0, 1.0)), mode)

    for (part, mode), members in beyond.items():
        failed[f"{part}.{mode}_{_KIND.value}"] = members
        add(part, mode, members)
    for gate, (count, inputs) in tree.items():
        failed[gate] = np.sum(np.broadcast_arrays(*(failed[name] for name in inputs)), axis=0) >= count
        if gate.endswith(_KIND.value):
            add(gate.rpartition(".")[0], "", failed[gate])
