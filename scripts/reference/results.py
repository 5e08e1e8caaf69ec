"""The page of results, from the names that a real plant reports."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from twin.assets.registry import ASSET_TYPES
from twin.fault_trees.names import JOINT
from twin.results import COUNT, FLAG, ResultName

from .markdown import anchor, page, table, unit_text
from .meanings import BY_OWNER, COMMON
from .sample import sample

_LEAD = """\
A result has one name everywhere: `OWNER.QUANTITY` or `OWNER.PLACE.QUANTITY`, where the owner is an asset, a fault
tree or an adviser. The bare name is the nominal machine, but a [probability](../probabilities.md) is that of the
ensemble. Damage is a fraction of the median life. A result is there only if the plant file gives what it needs;
`twin check` lists what is not computed."""
_STATISTICS = {
    ("p05", "p50", "p95"): ("percentiles", "`.p05`, `.p50` and `.p95` of the ensemble"),
    ("error", "undersampled"): ("error", "`.error`, the standard error, and the flag `.undersampled`"),
    ("upper",): ("bound", "`.upper`, the 95 % bound"),
}
_OTHER_ENDINGS = """\
A result that rests on an estimate also has `.estimated`. A replay's summary adds `.min` and `.max` to the nominal
results that it follows at every step. [Alarms](../alarms.md#states) and the [daemon's
health](../commands.md#status) have names of their own."""
_OTHER_OWNERS = {
    "tree": (
        "Fault tree",
        "`P` is the top's probability, and `P1` and `P0` are that with the event certain and ruled out.",
    ),
    "adviser": ("Adviser", "Only the daemon gives these."),
    "signals": ("Signals", "Their owner is `signals`."),
}
_PLACES = {"component": "cause", "thermal_network": "node", "signals": "signal"}


@dataclass
class _Quantity:
    places: dict[str, None] = field(default_factory=dict)
    units: dict[str, None] = field(default_factory=dict)
    endings: set[str] = field(default_factory=set)


def _place(owner: str, name: ResultName) -> str:
    if not name.location:
        return "asset" if owner in ASSET_TYPES else owner
    if owner == "magnetic_bearing":
        return "`" + re.sub(r"_[xyz](_\d)?$", "_AXIS", re.sub(r"(?<!_)\d+$", "N", name.location)) + "`"
    if owner == "tree":
        return f"`A{JOINT}B`" if "cut_set" in name.quantity else "event"
    if owner == "adviser":
        return "`ASSET.LOCATION`" if "." in name.location else "`ASSET`"
    return _PLACES.get(owner, "location")


def meaning_of(owner: str, quantity: str) -> str:
    if not (meaning := BY_OWNER.get(owner, {}).get(quantity) or COMMON.get(quantity)):
        raise LookupError(f"the result '{quantity}' of {owner} has no meaning; add it to scripts/reference/meanings.py")
    return meaning


def _row(owner: str, name: str, quantity: _Quantity) -> Iterable[str]:
    known = {ending for endings in _STATISTICS for ending in endings}
    for ending in quantity.endings - known - {"", "estimated"}:
        raise LookupError(f"the statistic '.{ending}' has no meaning; add it to {__file__}")
    yield f"`{name}`"
    yield ", ".join(sorted(quantity.places, key=lambda place: place != "asset"))
    words = {FLAG: "true or false", COUNT: "count", "": "none" if len(quantity.units) > 1 else ""}
    yield " or ".join(words.get(unit, unit_text(unit)) for unit in quantity.units)
    yield ", ".join(word for endings, (word, _) in _STATISTICS.items() if quantity.endings & set(endings))
    yield meaning_of(owner, name)


def results_page() -> str:
    plant, names = sample()
    owners = {name: asset.type for name, asset in plant.assets.items()}
    owners |= dict.fromkeys(plant.trees, "tree") | dict.fromkeys(plant.advisers, "adviser") | {"signals": "signals"}
    found: dict[str, dict[str, _Quantity]] = defaultdict(lambda: defaultdict(_Quantity))
    for name in names:
        stem, _, ending = name.quantity.partition(".")
        quantity = found[owners[name.owner]][stem]
        quantity.endings.add(ending)
        if not ending:
            quantity.places[_place(owners[name.owner], name)] = quantity.units[name.unit] = None
    for owner in ASSET_TYPES.keys() - found.keys():
        raise LookupError(f"no asset has the type '{owner}'; add one to scripts/reference/additions.toml")
    for owner, meanings in BY_OWNER.items():
        for stem in meanings.keys() - found[owner].keys():
            raise LookupError(
                f"no {owner} gives '{stem}'; remove its meaning, or add to scripts/reference/additions.toml"
            )

    sections = {owner: (f"Asset `{owner}`", "") for owner in ASSET_TYPES} | _OTHER_OWNERS
    blocks = [" · ".join(f"[{title}](#{anchor(title)})" for title, _ in sections.values())]
    for owner, (title, lead) in sections.items():
        rows = [list(_row(owner, name, quantity)) for name, quantity in found[owner].items()]
        blocks += [f"## {title}", lead, table(("Result", "Of", "Unit", "Statistics", "Meaning"), rows)]
    return page(
        "# Results", _LEAD, table(("Statistics", "Further names"), _STATISTICS.values()), _OTHER_ENDINGS, *blocks
    )
