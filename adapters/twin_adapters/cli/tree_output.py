"""The analysis of a fault tree, as flat values and as tables."""

import math
from collections.abc import Collection, Mapping

from twin.assets.report import ProbabilityKind, Report
from twin.fault_trees import names
from twin.fault_trees.analysis import Analysis
from twin.results import Plain
from twin_adapters.cli.output import IMPORTANCE_HEADINGS, format_value, print_table, say

_SUMMARY = (
    *("top", "kind", "time", "degraded", "doubtful", "estimated", "mission_hours"),
    *("probability", "probability.upper", "probability.error", "probability.undersampled", "cut_set_count"),
)


def analysis_values(analysis: Analysis, shared_causes: Collection[str], members: int) -> dict[str, Plain]:
    outcome = analysis.outcome
    values: dict[str, Plain] = {"probability": outcome.probability()}
    if outcome.top.counted_between or outcome.top.undersampled is not None:
        report, kind = Report("", 1.0, members), ProbabilityKind.BY_NOW
        report.add_probability("", kind, outcome.top)
        sampling = report.row(0).plain().items()
        values |= {name.replace(kind.value, "probability"): v for name, v in sampling if name.startswith(kind.value)}
    values |= {
        "cut_set_count": analysis.cut_set_count,
        "event_count": len(analysis.events),
        "coherent": analysis.is_coherent,
    }
    for rank, (events, probability) in enumerate(analysis.cut_sets, 1):
        values |= {f"cut_sets.{rank}.events": " & ".join(events), f"cut_sets.{rank}.probability": probability}
    columns = {"probability": outcome.event_probabilities(), **outcome.importances._asdict()}
    for index, event in enumerate(analysis.events):
        for quantity, column in columns.items():
            if not (event in shared_causes and quantity.startswith("doubling")):  # a common cause is no part
                values[f"events.{event}.{quantity}"] = float(column[index])
    for rank, event in enumerate(_ranked(values, analysis.events, "doubling_gain"), 1):
        values[f"events.{event}.doubling_rank"] = rank
    return {name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in values.items()}


def print_analysis(values: Mapping[str, Plain], analysis: Analysis, leading: int) -> None:
    for name in (name for name in _SUMMARY if name in values):
        value = values[name]
        say(f"{name}: {f'{value:.6g}' if isinstance(value, float) else format_value(value)}")
    lines = [
        [" & ".join(events) or "(no event is needed)", format_value(values[f"cut_sets.{rank}.probability"]), ""]
        for rank, (events, _) in enumerate(analysis.cut_sets, 1)
    ]
    if lines:
        print_table("leading cut sets", ["events", "probability", ""], lines)
    doubling = {"doubling_gain": "share of the risk removed"}
    if len(analysis.outcome.top.members) > 1:
        doubling["doubling_gain_alike"] = "if the double shares its conditions"
    tables = [
        ("most important events", names.BLAME, {"probability": "probability", **IMPORTANCE_HEADINGS}),
        ("best parts to double", "doubling_gain", doubling),
    ]
    if not analysis.outcome.is_known:
        tables = [("known probabilities", "probability", {"probability": "probability"})]
    for title, ranked_by, headings in tables:
        events = _ranked(values, analysis.events, ranked_by)[:leading]
        if lines := [
            [e, *(format_value(values[f"events.{e}.{quantity}"]) for quantity in headings), ""] for e in events
        ]:
            print_table(title, ["event", *headings.values(), ""], lines)


def _ranked(values: Mapping[str, Plain], events: list[str], quantity: str) -> list[str]:
    """From the greatest down, and only those above zero."""
    sizes = {event: size for event in events if isinstance(size := values.get(f"events.{event}.{quantity}"), float)}
    return sorted((event for event, size in sizes.items() if size > 0), key=lambda event: -sizes[event])
