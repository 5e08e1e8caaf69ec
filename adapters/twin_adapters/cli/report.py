"""`twin report`"""

from pathlib import Path

from twin.errors import InputError
from twin.results import Plain
from twin.times import DAY, to_iso
from twin_adapters.cli import output
from twin_adapters.cli.parsing import blaming, is_bare_day
from twin_adapters.cli.targets import check_page
from twin_adapters.files.history import parse_time


def report_period(state: Path, since: str | None, until: str | None, out: Path, as_json: bool) -> None:
    check_page("--out", out, state)
    start, end = _time("--from", since), _time("--to", until)
    if until and end is not None and end % DAY == 0 and is_bare_day(until):
        end += DAY
    if start is not None and end is not None and start >= end:
        raise InputError(f"--from {to_iso(start)} is not before --to {to_iso(end)}; swap or mend them")
    values = write_report(state, start, end, out, as_json)
    if as_json:
        output.print_json(values)


def write_report(state: Path, since: int | None, until: int | None, out: Path, as_json: bool) -> dict[str, Plain]:
    from twin.life_report.facts import gather
    from twin.store.database import wall_clock
    from twin_adapters.report.life.report import life_report

    facts = gather(state, since, until)
    out.write_text(life_report(facts, wall_clock()), encoding="utf-8")
    output.say(f"wrote {out}, for {to_iso(facts.start)} to {to_iso(facts.end)}", stderr=as_json)
    return {"out": str(out), "from": to_iso(facts.start), "to": to_iso(facts.end)}


def _time(flag: str, text: str | None) -> int | None:
    with blaming(flag):
        return None if text is None else parse_time(text, None)
