"""What a study has found."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from twin.results import Plain
from twin_models.studies.design import Values
from twin_models.studies.limit_state import Estimate


@dataclass
class Findings:
    values: dict[str, Plain] = field(default_factory=dict)
    """By the names that `--json` gives."""
    warnings: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    """Those that scatter."""
    outputs: list[str] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    kept: Values = field(default_factory=dict)
    runs: int = 0
    failed_runs: int = 0
    failures: Counter[str] = field(default_factory=Counter)

    def add(self, prefix: str, values: Mapping[str, float | bool | None]) -> None:
        for name, value in values.items():
            is_unknown = isinstance(value, float) and not math.isfinite(value)
            plain = float(value) if isinstance(value, float) else value
            self.values[f"{prefix}.{name}" if prefix else name] = None if is_unknown else plain

    def number(self, name: str) -> float:
        value = self.values.get(name)
        return math.nan if value is None else float(value)

    def add_estimate(self, event: str, estimate: Estimate) -> None:
        self.add(event, {"probability": estimate.probability})
        if estimate.interval:
            self.add(f"{event}.probability", dict(zip(("lower", "upper"), estimate.interval, strict=True)))
        flags = {"converged": estimate.converged, "too_few_samples": estimate.too_few_samples}
        self.add(event, {name: flag for name, flag in flags.items() if flag is not None})
        self.warnings += [f"{event}: {warning}" for warning in estimate.warnings]
        if estimate.too_few_samples:
            self.warnings.append(
                f"{event}: the samples are too few for this probability; go by its interval, or take more"
            )

    def count(self, other: "Findings") -> None:
        """Its runs, as a part of these."""
        self.runs, self.failed_runs = self.runs + other.runs, self.failed_runs + other.failed_runs
        self.failures += other.failures
