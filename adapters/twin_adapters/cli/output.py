"""Results as tables to read, or as one flat JSON object."""

import json
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from twin.results import COUNT, FLAG, Event, Plain, ResultRow
from twin.status import Status
from twin.times import to_iso

_STARTS_SHOWN = 10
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


def flatten(rows: Sequence[ResultRow]) -> dict[str, Plain]:
    """`time` is the one that every asset has reached."""
    times = {f"{row.owner}.time": row.time for row in rows if row.owner != "signals"}
    values: dict[str, Plain] = {"time": to_iso(min(times.values())) if times else None}
    values |= {name: to_iso(time) for name, time in times.items()}
    return values | {name: value for row in rows for name, value in row.plain().items()}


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
        for name in sorted((n for n in row.names if "." not in n.quantity), key=lambda n: n.location):
            mark = " ~" if values.get(f"{name}.estimated") else ""
            statistics = [format_value(values.get(f"{name}.{s}", "")) for s in suffixes]
            unit = "" if name.unit in (COUNT, FLAG) else name.unit.replace("degC", "°C")
            if upper := values.get(f"{name}.upper"):
                unit = f"at most {upper:.2g}"
            if error := values.get(f"{name}.error"):
                unit = f"± {error:.1e}" + (", too few members" if values[f"{name}.undersampled"] else "")
            lines.append([str(name._replace(owner="")) + mark, format_value(values[str(name)]), *statistics, unit])
        print_table(f"{row.owner} at {to_iso(row.time)}", ["result", "value", *suffixes, ""], lines)
    if any(name.endswith(".estimated") and value for name, value in values.items()):
        say("\n~ rests on estimated data; `twin check` lists it")


def print_starts(starts: Mapping[str, Sequence[Event]]) -> None:
    for asset, events in starts.items():
        lines = [
            [
                to_iso(start["began"]),
                f"{start['metal_temperature']:.0f}",
                f"{start['minutes_to_running']:.0f}",
                format_value(start["damage"]),
                start["class"],
            ]
            for _, _, start in events[-_STARTS_SHOWN:]
        ]
        if lines:
            print_table(f"latest starts of {asset}", ["began", "metal °C", "minutes", "life used", "class"], lines)


def show_status(status: Status, as_json: bool) -> None:
    values = flatten(status.rows)
    if as_json:
        print_json(values | status.health)
        return
    print_results(status.rows, values)
    print_starts(status.starts)
    say("" if status.rows else "no results yet")
    for name, value in status.health.items():
        if value is not None:
            say(f"{name}: {format_value(value)}")
