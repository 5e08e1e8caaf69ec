"""Each asset's life by location and over time, and its starts."""

import math
from collections.abc import Iterator

from twin.life_report.facts import Course, Facts
from twin.results import Event
from twin.times import to_iso
from twin_adapters.report import charts
from twin_adapters.report.document import Block, Heading, Paragraph, Table
from twin_adapters.report.wording import UNKNOWN, duration, moment, number, percent

_MOST_LINES = 6
_MOST_STARTS = 10
_CLASSES = {"cold": 0, "warm": 3, "hot": 1}
"""With the numbers of their colours."""
_PARTS = {
    "fatigue_damage": "Fatigue",
    "creep_damage": "Creep",
    "assumed_damage": "Assumed for gaps",
    "damage": "Life used",
}
_WEAR = {
    "temperature_drift": "Hotter than new, K",
    "temperature_margin": "Margin left, K",
    "margin_lost_per_1000_hours": "Lost in 1,000 h, K",
}


def asset_section(facts: Facts, name: str) -> Iterator[Block]:
    course = facts.assets[name]
    yield Heading(f"{name} ({facts.basis_of(name)['type'].replace('_', ' ')})")
    if locations := sorted(course.locations("damage"), key=lambda location: -course.last(f"{location}.damage")):
        yield from _life(course, locations)
    elif not math.isnan(course.last("damage")):
        yield from _life(course, [""])
    elif not math.isnan(course.last("temperature_margin")):
        yield Table(list(_WEAR.values()), [[number(course.last(quantity)) for quantity in _WEAR]], range(len(_WEAR)))
    else:
        yield Paragraph("Its life is not counted.")
    yield from _cracks(course)
    if not math.isnan(course.last("cold_starts")):
        yield from _starts(course, facts.starts[name])


def _life(course: Course, locations: list[str]) -> Iterator[Block]:
    def total(name: str) -> str:
        return f"{percent(course.last(name))} ({percent(course.gain(name), 2)})"

    parts = [quantity for quantity in _PARTS if not math.isnan(course.last(f"{locations[0]}.{quantity}"))]
    rows = [[location or "whole", *(total(f"{location}.{quantity}") for quantity in parts)] for location in locations]
    yield Table(["Location", *(_PARTS[quantity] for quantity in parts)], rows, range(1, len(parts) + 1))
    yield Paragraph("At the end of the period, and in brackets what it added.", is_minor=True)
    times = [to_iso(row.time) for row in course.rows]
    traces = []
    for at, location in enumerate(locations[:_MOST_LINES]):
        totals = course.over_time(f"{location}.damage")
        base = next(total for total in totals if not math.isnan(total))
        traces.append(charts.line(location or "whole", times, (100 * (total - base) for total in totals), at))
    caption = "Life used since the start of the period, by location."
    yield charts.chart(caption, traces, charts.axis(type="date"), charts.axis("% of life", rangemode="tozero"))


def _cracks(course: Course) -> Iterator[Block]:
    places = [name.location for name in course.rows[-1].names if name.quantity == "crack_length"]
    rows = [
        [
            place or "whole",
            number(course.last(f"{place}.crack_length.p95")),
            *(percent(course.last(f"{place}.fracture_{kind}failure_probability"), 2) for kind in ("", "horizon_")),
            duration(course.last(f"{place}.hours_to_inspection")),
        ]
        for place in places
    ]
    yield Table(
        ["Crack at", "Length, 95 %, mm", "Broken by now", "Within the horizon", "Inspect within"], rows, range(1, 5)
    )


def _starts(course: Course, starts: list[Event]) -> Iterator[Block]:
    yield Heading("Starts", 3)
    hours = (
        f"{number(course.gain('running_hours'))} h in the period, and {number(course.last('running_hours'))} h in all"
    )
    yield Paragraph(f"It ran for {hours}. A start costs the fatigue of its whole cycle, up to the next start.")
    by_class = {name: [start.details for start in starts if start.details["class"] == name] for name in _CLASSES}
    costed = {name: [start for start in own if start["damage"]] for name, own in by_class.items()}
    rows = []
    for name, own in by_class.items():
        cost = percent(sum(start["damage"] for start in costed[name])) if costed[name] else UNKNOWN
        rows.append([name, number(course.last(f"{name}_starts")), str(len(own)), cost])
    yield Table(["Class", "In all", "In the period", "Their cost"], rows, range(1, 4))
    dearest = sorted((start for own in costed.values() for start in own), key=lambda start: -start["damage"])
    if not dearest:
        return
    traces = [
        charts.points(name, [to_iso(start["began"]) for start in own], (100 * start["damage"] for start in own), at)
        for (name, own), at in zip(costed.items(), _CLASSES.values(), strict=True)
    ]
    yield charts.chart(
        "The cost of each start.", traces, charts.axis(type="date"), charts.axis("% of life", rangemode="tozero")
    )
    yield Table(
        ["Dearest starts", "Class", "Metal, °C", "To running, min", "Cost"],
        [
            [
                moment(s["began"]),
                s["class"],
                f"{s['metal_temperature']:.0f}",
                f"{s['minutes_to_running']:,.0f}",
                percent(s["damage"]),
            ]
            for s in dearest[:_MOST_STARTS]
        ],
        range(2, 5),
    )
