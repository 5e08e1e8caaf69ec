"""A plant file with fitted values, and everything else as the user wrote it."""

from collections.abc import Iterable
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from twin.fit.network import Estimate


def with_estimates(text: str, asset: str, estimates: Iterable[Estimate], origin: str) -> str:
    """`origin` names the record."""
    document = tomlkit.parse(text)
    for estimate in estimates:
        *parents, key = "assets", asset, *estimate.parameter.key.split(".")
        table: Any = document
        for parent in parents:
            table = table[parent]
        entry = _entry(estimate, origin)
        if isinstance(old := table[key], dict) and not isinstance(old, InlineTable):
            # A table of its own keeps its form, and with that its comments.
            old.update(entry)
            for stale in set(old) - set(entry):
                del table[key][stale]
        else:
            pairs = ", ".join(f"{name} = {tomlkit.item(value).as_string()}" for name, value in entry.items())
            table[key] = tomlkit.value(f"{{ {pairs} }}")
    return tomlkit.dumps(document)


def _entry(estimate: Estimate, origin: str) -> dict[str, Any]:
    entry: dict[str, Any] = {"value": f"{estimate.value:g} {estimate.parameter.bounds.kind.unit}"}
    if cov := float(f"{estimate.scatter:.2g}"):
        entry |= {"dist": "lognormal", "cov": cov}
    if estimate.uncertainty is None:
        return entry | {"estimated": True, "source": f"not determined by {origin}; one of many values that fit"}
    return entry | {"source": f"fitted to {origin}; standard error {100 * estimate.uncertainty:.2g} %"}
