"""How complete the data was, what was done to the parts, and what alarmed."""

from collections.abc import Iterator

from twin.alarms.states import Trigger
from twin.life_report.facts import Facts
from twin.times import HOUR
from twin_adapters.report.document import Block, Heading, Paragraph, Table
from twin_adapters.report.wording import moment, number, percent

_MOST_GAPS = 20
_MOST_SILENCINGS = 200


def coverage(facts: Facts) -> Iterator[Block]:
    yield Heading("Data coverage")
    spans = "; ".join(f"{moment(since)} to {moment(until)}" for since, until in facts.replayed)
    yield Paragraph(
        f"Read from history files: {spans}. Any other data was read live." if spans else "All data was read live."
    )
    yield Table(
        ["Asset", "Observed", "Not observed, h", "Life assumed for that"],
        [
            [
                name,
                percent(course.coverage),
                number(course.gain("unobserved_hours")),
                percent(course.gain("assumed_damage")),
            ]
            for name, course in facts.assets.items()
        ],
        range(1, 4),
    )
    by_asset = [(name, *gap, "") for name, course in facts.assets.items() for gap in course.unobserved()]
    yield _longest("Gaps of assets", by_asset, "")
    yield Table(
        ["Signal", "Observed", "Gaps", "Short gaps bridged", "Since"],
        [
            [signal, percent(own.observed_share), number(len(own.gaps)), number(own.bridged), moment(own.since)]
            for signal, own in facts.coverage.items()
        ],
        range(1, 4),
    )
    by_signal = [gap for own in facts.coverage.values() for gap in own.gaps]
    yield _longest(
        "Gaps of signals",
        [(gap.signal, gap.since, gap.until, (gap.until - gap.since) / HOUR, gap.reason.text) for gap in by_signal],
        "Reason",
    )
    if signals := facts.signals:
        counts = {
            name: [signals.last(f"{name}.{kind}") for kind in ("spikes", "bad_samples")]
            for name in signals.locations("spikes")
        }
        rows = [[name, *map(number, rejected)] for name, rejected in counts.items() if any(rejected)]
        span = f"In the whole ledger, up to {moment(signals.until)},"
        yield Paragraph(f"{span} these samples were rejected:" if rows else f"{span} no sample was rejected.")
        yield Table(["Signal", "Spikes and dropouts", "Bad or impossible"], rows, range(1, 3))


def _longest(title: str, gaps: list[tuple[str, int, int, float, str]], last_column: str) -> Table:
    """Each has its owner, the times between which it lies, its hours, and a remark."""
    longest = sorted(gaps, key=lambda gap: -gap[3])[:_MOST_GAPS]
    title += f": the {len(longest)} longest of {len(gaps):,}" * (len(longest) < len(gaps))
    rows = [
        [name, moment(since), moment(until), number(hours), remark] for name, since, until, hours, remark in longest
    ]
    return Table([title, "Between", "And", "Hours", last_column], rows, range(3, 4))


def work_done(facts: Facts) -> Iterator[Block]:
    if facts.records:
        yield Heading("Inspections, renewals and corrections of data")
        rows = [
            [
                str(own.number),
                moment(own.time),
                own.asset,
                own.work.value,
                own.effect,
                own.by,
                own.comment,
                withdrawal or "",
            ]
            for own, _, withdrawal in facts.records
        ]
        yield Table(["No.", "When", "Asset", "Work", "Effect", "By", "Comment", "Withdrawn by"], rows)


def alarms(facts: Facts) -> Iterator[Block]:
    yield Heading("Alarms")
    risen = [alarm for alarm in facts.alarms if alarm.live or alarm.replayed]
    silenced = {entry.alarm for entry in facts.silencings if entry.trigger in (Trigger.SHELVE, Trigger.REMOVE)}
    deaf = f" {len(silenced)} could not for all or part of the time; see below." if silenced else ""
    yield Paragraph(f"Of {len(facts.alarms)} alarms, {len(risen) or 'none'} rose.{deaf}")
    yield Table(
        ["Alarm", "As defined now", "Priority", "Live", "In history files"],
        [[alarm.name, alarm.summary, alarm.priority, f"{alarm.live:,}", f"{alarm.replayed:,}"] for alarm in risen],
        range(3, 5),
    )
    if facts.replayed:
        yield Paragraph("On history from files only some alarms are judged, and no operator saw them.", is_minor=True)
    if shown := facts.silencings[-_MOST_SILENCINGS:]:
        yield Heading("Shelved, out of service or redefined", 3)
        if len(shown) < len(facts.silencings):
            yield Paragraph(f"These are the last {len(shown)} of {len(facts.silencings):,} entries.")
        rows = [[moment(entry.at), entry.alarm, entry.trigger.value, entry.who, entry.comment] for entry in shown]
        yield Table(["When", "Alarm", "What", "Who", "Comment"], rows)
