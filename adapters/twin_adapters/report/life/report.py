"""The life report: its summary, the reservations that go with it, and the order of its parts."""

import math
from collections.abc import Iterator

from twin.life_report.facts import Course, Facts
from twin_adapters.report.document import Block, Heading, Paragraph, Points, Table, render
from twin_adapters.report.life.assets import asset_section
from twin_adapters.report.life.basis import assumptions, config_history
from twin_adapters.report.life.records import alarms, coverage, work_done
from twin_adapters.report.wording import UNKNOWN, duration, moment, number, percent


def life_report(facts: Facts, now: int) -> str:
    blocks = [
        Paragraph(
            f"Written on {moment(now)} from the ledger {facts.identity}, as counted by TurboTwin"
            f" {facts.basis['version']}. All times are in UTC. The figures are computed from operating data; they are"
            " no findings of an inspection.",
            is_minor=True,
        ),
        *_summary(facts),
        Heading("Reservations"),
        Points([line for name in facts.assets for line in _reservations(facts, name)] or ["None."]),
        *(block for name in facts.assets for block in asset_section(facts, name)),
        *work_done(facts),
        *coverage(facts),
        *alarms(facts),
        *config_history(facts),
        *assumptions(facts),
    ]
    return render("Life report", f"{moment(facts.start)} to {moment(facts.end)}", blocks)


def _summary(facts: Facts) -> Iterator[Block]:
    yield Heading("Summary")
    yield Table(
        [
            "Asset",
            "Life used\nat the start",
            "At the end",
            "90 % range",
            "Most added at\nany location",
            "Left at the\nforecast rate",
            "Time\nobserved",
        ],
        [
            [
                name + (" ~" if course.last("damage.estimated") == 1 else ""),
                percent(course.first("damage")),
                percent(course.last("damage")),
                f"{percent(course.last('damage.p05'), 2)} to {percent(course.last('damage.p95'), 2)}".replace(
                    f"{UNKNOWN} to ", ""
                ),
                percent(max(course.gain(f"{at}.damage") for at in course.locations("damage") or [""])),
                duration(course.last("hours_to_limit")),
                percent(course.coverage),
            ]
            for name, course in facts.assets.items()
        ],
        range(1, 7),
    )
    owners = facts.assets | {f"{name} (fault tree)": course for name, course in facts.trees.items()}
    horizon = duration(facts.basis["horizon"] / 3600)
    yield Table(
        ["Probability of failure", "By the end of the period", f"Within {horizon} more, if sound now"],
        [
            [name, _probability(course, "failure_probability"), _probability(course, "horizon_failure_probability")]
            for name, course in owners.items()
            if not math.isnan(course.last("failure_probability"))
        ],
        range(1, 3),
    )
    yield Paragraph(
        "Life is that of the nominal machine at its worst location, and 100 % is the median life: at that point half of"
        f" all such parts have failed. Ranges and probabilities come from {facts.basis['members']:,} variants of the"
        " machine; ± is the error of that sampling alone. ~ rests on estimated data. – is not computed or not known.",
        is_minor=True,
    )


def _probability(course: Course, name: str) -> str:
    text = percent(course.last(name), 2)
    if course.last(name) >= 1e-6:
        is_low = course.last(f"{name}.undersampled") == 1
        text += ", probably too low" if is_low else f" ± {percent(course.last(f'{name}.error'), 1)}"
    return text + (" ~" if course.last(f"{name}.estimated") == 1 else "")


def _reservations(facts: Facts, name: str) -> Iterator[str]:
    course, basis = facts.assets[name], facts.basis_of(name)
    if basis["estimates"]:
        yield f"{name} rests on estimated data: {', '.join(basis['estimates']).replace('_', ' ')}."
    yield from (f"{name} gives no {lack}." for lack in basis["lacks"])
    if course.since > facts.start or course.until < facts.end:
        yield f"{name} is reported from {moment(course.since)} to {moment(course.until)} only."
    if (hours := course.gain("unobserved_hours")) > 0:
        yield f"{name} was not fully observed for {number(hours)} h; see Data coverage for what was assumed."
    if course.last("degraded") == 1:
        is_engine = "temperature_drift" in (own.quantity for own in course.rows[-1].names)
        cause = "lacked an input" + " or a steady load within its table" * is_engine
        yield f"{name} {cause} at the end of the period or shortly before, so its last results are degraded."
    if course.last("doubtful") == 1:
        yield " ".join([f"The results of {name} are doubtful.", *facts.doubts[name]])
    if course.last("extrapolated") == 1:
        yield f"The life of {name} rests on a curve beyond its ends."
    for own, _, withdrawal in (entry for entry in facts.records if entry.record.asset == name):
        if own.renewed and not withdrawal and own.time >= course.since:
            yield f"{name} had its {own.work} at {moment(own.time)}, so what was added is less by what that renewed."
    if any(a.name == f"{name}_outside_surrogate" and a.live + a.replayed for a in facts.alarms):
        yield f"{name} was at times beyond its surrogate's valid range, where the analytic model took over."
    # The rows are too few to catch some hours, which the alarm does.
    was_alarmed = any(a.name == f"{name}_beyond_tables" and a.live + a.replayed for a in facts.alarms)
    if was_alarmed or 1 in course.over_time("beyond_tables"):
        yield f"{name} was at times hotter than its material's tables reach."
    for config in (config for config in facts.configs if name in config.changes and config.time is not None):
        assert config.time is not None
        if config.changes[name]["choice"] == "upgrade":
            continue
        is_recount = config.changes[name]["choice"] == "recompute"
        if course.since < config.time <= course.until:
            effect = (
                "its history was counted again, so what was added includes that correction"
                if is_recount
                else "its totals were carried over"
            )
            yield f"The model of {name} was changed at {moment(config.time)}, and {effect}."
        elif is_recount and config.time > course.until:
            yield (
                f"The history of {name} was counted again after this period, at {moment(config.time)}. Its totals here"
                " are those from before, and the costs of its starts those from after."
            )
