"""Results as tables to read, or as one flat JSON object."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from twin.alarms.model import Alarm
from twin.fault_trees import names as tree_names
from twin.results import COUNT, FLAG, Event, Plain, ResultRow
from twin.signals.coverage import Coverage
from twin.signals.marks import Reason
from twin.status import Status
from twin.times import HOUR, to_iso
from twin_adapters.flat import GAPS_SHOWN, flatten, flatten_status

IMPORTANCE_HEADINGS = dict(
    zip(tree_names.IMPORTANCES, ("Fussell-Vesely", "Birnbaum", "risk achievement", "risk reduction"), strict=True)
)
_STARTS_SHOWN = 10
_START_COLUMNS = {
    "metal_temperature": ("metal °C", ".0f"),
    "minutes_to_running": ("min to running", ".0f"),
    "damage": ("life used", ".3g"),
    "minutes_to_target": ("min to target", ".0f"),
    "best_minutes": ("fastest", ".0f"),
    "cycle_damage": ("cycle's life", ".3g"),
    "best_damage": ("least", ".3g"),
}
_CAUSES_SHOWN = 5
_WIDE = 160  # for output that goes to a file, where nothing should be folded


def console(stderr: bool = False) -> Console:
    """Users' names are text, never markup."""
    plain = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not plain.is_terminal:
        plain.width = _WIDE
    return plain


def say(text: str, stderr: bool = False) -> None:
    console(stderr).print("".join(c if c.isprintable() or c == "\n" else "?" for c in text), soft_wrap=True)


def print_json(values: Mapping[str, Plain]) -> None:
    print(json.dumps(values, indent=1, allow_nan=False))


def format_value(value: Plain) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return "-" if value is None else str(value)


def print_table(title: str, header: Sequence[str], lines: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for at, name in enumerate(header):
        table.add_column(name, justify="right" if 0 < at < len(header) - 1 else "left", overflow="fold")
    for line in lines:
        table.add_row(*line)
    say(f"\n{title}")
    console().print(table)


def print_results(rows: Sequence[ResultRow], values: Mapping[str, Plain]) -> None:
    for row in rows:
        suffixes = [s for s in ("p05", "p95", "min", "max") if any(f"{name}.{s}" in values for name in row.names)]
        lines = []
        shown = (n for n in row.names if "." not in n.quantity and n.quantity not in tree_names.DETAILS)
        for name in sorted(shown, key=lambda n: n.location):
            mark = " ~" if values.get(f"{name}.estimated") else ""
            statistics = [format_value(values.get(f"{name}.{s}", "")) for s in suffixes]
            unit = "" if name.unit in (COUNT, FLAG) else name.unit.replace("degC", "°C")
            if upper := values.get(f"{name}.upper"):
                unit = f"at most {upper:.2g}"
            if error := values.get(f"{name}.error"):
                unit = f"± {error:.1e}" + (", too few members" if values[f"{name}.undersampled"] else "")
            lines.append([str(name._replace(owner="")) + mark, format_value(values[str(name)]), *statistics, unit])
        print_table(f"{row.owner} at {to_iso(row.time)}", ["result", "value", *suffixes, ""], lines)
        _print_causes(row)
    if any(name.endswith(".estimated") and value for name, value in values.items()):
        say("\n~ rests on estimated data; `twin check` lists it")


def _print_causes(row: ResultRow) -> None:
    """Of a fault tree: the events that are most to blame, and the leading cut sets."""
    details: dict[str, dict[str, float]] = defaultdict(dict)
    for name, value in row.items():
        if name.quantity in tree_names.DETAILS and math.isfinite(value):
            details[name.quantity][name.location] = value
    for kind, prefix in tree_names.PREFIXES.items():
        for title, headings in (("events", IMPORTANCE_HEADINGS), ("cut sets", {tree_names.CUT_SET: "probability"})):
            columns = {heading: details[prefix + quantity] for quantity, heading in headings.items()}
            ranking = next(iter(columns.values()))
            leading = sorted((name for name in ranking if ranking[name] > 0), key=lambda name: -ranking[name])
            columns = {heading: column for heading, column in columns.items() if column}
            lines = [[n, *(format_value(c.get(n)) for c in columns.values()), ""] for n in leading[:_CAUSES_SHOWN]]
            if lines:
                print_table(f"leading {title} of {row.owner}.{kind.value}", ["", *columns, ""], lines)
        if unlisted := details[prefix + tree_names.UNLISTED].get(""):
            say(f"{unlisted:,.0f} further cut sets are not followed live; `twin fault-tree` searches them all")


def print_starts(starts: Mapping[str, Sequence[Event]]) -> None:
    for asset, events in starts.items():
        shown = [event.details for event in events[-_STARTS_SHOWN:]]
        columns = {key: column for key, column in _START_COLUMNS.items() if any(key in start for start in shown)}
        lines = [
            [
                to_iso(start["began"]),
                *("-" if start.get(key) is None else format(start[key], form) for key, (_, form) in columns.items()),
                start["class"],
            ]
            for start in shown
        ]
        if lines:
            print_table(
                f"latest starts of {asset}", ["began", *(title for title, _ in columns.values()), "class"], lines
            )


def print_coverage(coverage: Mapping[str, Coverage]) -> None:
    lines = [
        [
            signal,
            f"{math.floor(1000 * own.observed_share) / 10:g} %",
            str(len(own.gaps)),
            str(own.bridged),
            to_iso(own.since),
        ]
        for signal, own in coverage.items()
    ]
    if lines:
        print_table("data coverage", ["signal", "observed", "gaps", "bridged", "since"], lines)
    lines = [
        [signal, to_iso(gap.since), to_iso(gap.until), format_value((gap.until - gap.since) / HOUR), gap.reason.text]
        for signal, own in coverage.items()
        for gap in own.gaps[-GAPS_SHOWN:]
    ]
    if lines:
        print_table("latest gaps", ["signal", "since", "until", "hours", "reason"], lines)
    if any(gap.reason is Reason.SILENT for own in coverage.values() for gap in own.gaps):
        say('If a signal is sent only when it changes, "no samples" is no gap. Then set its max_gap, such as "30 d".')


def print_doubts(doubts: Mapping[str, Sequence[str]], stderr: bool = False) -> None:
    for asset, doubt in ((asset, doubt) for asset, own in doubts.items() for doubt in own):
        say(f"warning: the results of {asset} are doubtful. {doubt}", stderr)


def print_activations(alarms: Sequence[Alarm]) -> None:
    if lines := [[alarm.definition.name, str(alarm.activations), alarm.definition.summary] for alarm in alarms]:
        print_table("alarms", ["alarm", "activations", "when"], lines)


def _print_alarms(alarms: Sequence[Alarm]) -> None:
    say("\nalarms" + ("" if any(alarm.state for alarm in alarms) else ": all normal"))
    for alarm in (alarm for alarm in alarms if alarm.state):
        definition = alarm.definition
        say(f"{definition.name} ({definition.priority}, {alarm.state.label}): {alarm.message}. {definition.action}")


def show_status(status: Status, as_json: bool) -> None:
    if as_json:
        print_json(flatten_status(status))
        return
    print_results(status.rows, flatten(status.rows))
    print_starts(status.starts)
    print_coverage(status.coverage)
    print_doubts(status.doubts)
    _print_alarms(status.alarms)
    say("" if status.rows else "no results yet")
    for name, value in status.health.items():
        if value is not None:
            say(f"{name}: {format_value(value)}")
