"""A fault tree with the latest results: its drawing, and what is known of each box."""

import math
from collections.abc import Mapping
from typing import Any

from twin.fault_trees import names
from twin.fault_trees.binding import BoundTree
from twin.fault_trees.outcome import by_law
from twin.results import ResultRow
from twin_adapters.tree_drawing import draw
from twin_adapters.web.present import Reading, readings


def tree_picture(name: str, bound: BoundTree, rows: Mapping[str, ResultRow], is_whole: bool) -> dict[str, Any]:
    tree, row, kind = bound.tree.expanded(), rows.get(name), bound.kind.value
    quantity = names.PREFIXES[bound.kind] + names.BLAME
    blame = {result.location: value for result, value in row.items() if result.quantity == quantity} if row else {}
    owners = {name, *(result.asset for result in bound.results.values())} & rows.keys()
    known = {reading["name"]: reading for owner in owners for reading in readings(rows[owner])}

    def probability(event: str) -> Reading:
        if result := bound.results.get(event):
            return known.get(str(result), {"quantity": kind, "value": None})
        value = float(by_law(tree.events.get(event), bound.mission(row.time)).members[0]) if row else math.nan
        return {"quantity": kind, "value": _plain(value)}

    events = [
        {"name": event, "label": tree.labels.get(event), "blame": _plain(share), "probability": probability(event)}
        for event, share in blame.items()
    ]
    # A gate has a probability only where it is a result: the top, or a part of an asset.
    results = {gate: f"{name if gate == tree.top else gate}.{kind}" for gate in tree.gates}
    gates = [{"name": gate, "probability": known[result]} for gate, result in results.items() if result in known]
    drawing = draw(tree, {}, blame, only_hot=not is_whole)
    return {"svg": drawing.decode(), "events": events, "gates": gates}


def _plain(value: float) -> float | None:
    return value if math.isfinite(value) else None
