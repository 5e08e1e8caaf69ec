"""What the fits to field data and to material tests share."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from twin.errors import InputError
from twin.fit.pasting import FIRST_LINE, Fitted
from twin.fit.tables import DataTable
from twin_adapters.cli import output
from twin_adapters.cli.flags import TableFlags
from twin_adapters.cli.tables import read_table
from twin_adapters.cli.targets import check_place

_USUAL_HEADINGS = ("time", "hours", "days", "cycles", "event", "count", "stress", "temperature", "strain", "length")
_MEANINGS = {
    "run_outs": "tests that were stopped unbroken",
    "log10_life_sd": "the curve's own scatter",
    "fitted.rms_error": "log10 life, of the tests that were fitted",
    "left_out.rms_error": "log10 life, of those that were left out",
    "left_out.mean_error": "measured less predicted",
    "left_out.share_in_band": "ruptures within the 90 % band",
    "share_in_band": "failures within the 90 % band",
    "strength_coefficient": "MPa",
    "coefficient": "m per cycle at 1 MPa √m",
    "log10_rate_sd": "for a new crack",
    "sample_sd": "of these specimens",
    "persistence.slope": "of late log rate on early, as measured",
    "persistence.error": "its standard error",
    "life.mean": "cycles from the first length to the last",
    "life.median": "as the law gives it",
}


def read(
    path: Path, flagged: Iterable[str | None], units: Sequence[str] | None, reading: TableFlags, out: Path | None
) -> DataTable:
    if out:
        check_place("--out", out, [path])
        if out.is_file() and out.stat().st_size:
            with out.open(encoding="utf-8", errors="replace") as file:
                if file.readline(200) != FIRST_LINE:
                    raise InputError(f"{out} is not from a fit, and would be lost; give --out another name")
    table = read_table(path, [*filter(None, flagged), *_USUAL_HEADINGS], reading)
    if not len(table):
        raise InputError(f"{path} has no rows with numbers; export it again")
    table.state_units(units or [])
    return table


def show(title: str, fitted: Fitted, out: Path | None, as_json: bool) -> None:
    if not as_json:
        lines = [[key, output.format_value(value), _MEANINGS.get(key, "")] for key, value in fitted.values.items()]
        output.print_table(title, ["result", "value", ""], lines)
    finish(fitted, as_json, out=out)


def finish(fitted: Fitted, as_json: bool, *, out: Path | None, plot: Path | None = None) -> None:
    if out:
        out.write_text(fitted.toml, encoding="utf-8")
    written = {flag: str(path) for flag, path in (("out", out), ("plot", plot)) if path}
    if fitted.notes:
        output.say("\n" * (not as_json) + "\n".join(f"note: {note}" for note in fitted.notes), stderr=as_json)
    if as_json:
        output.print_json(fitted.values | {"toml": fitted.toml} | written)
    else:
        output.say(f"\n{fitted.toml.rstrip()}" + f"\n\nwrote {' and '.join(written.values())}" * bool(written))
