"""`twin fit network`"""

import contextlib
import secrets
from collections.abc import Sequence
from pathlib import Path

from twin.config.loading import PlantFile
from twin.errors import InputError
from twin.fit.network import NetworkFit, fit_network, network_asset
from twin.fit.parameters import Parameter, choose_parameters
from twin.fit.record import read_record
from twin.fit.writing import with_estimates
from twin.replay import fresh_engine
from twin.results import Plain
from twin_adapters.cli import output
from twin_adapters.cli.plant import load
from twin_adapters.cli.replay import read_signals
from twin_adapters.cli.targets import check_place
from twin_adapters.files.history import ReadOptions

_NODE_COLUMNS = ["fitted_rms", "fitted_max", "left_out_rms", "left_out_max", "spread"]


def fit_network_to_files(
    file: PlantFile,
    paths: Sequence[Path],
    options: ReadOptions,
    asset: str | None,
    train_rows: int | None,
    hold: Sequence[str],
    free: Sequence[str],
    out: Path | None,
    as_json: bool,
) -> None:
    name, config = network_asset(file, asset)
    parameters, held = choose_parameters(config, hold, free)
    out = _destination(out, file, paths)
    fresh_engine(file)  # what `twin check` would refuse is refused before the work
    history = read_signals(file, file.plant.rules_of(name), paths, options, as_json)
    record, notes = read_record(file, name, history.blocks(), history.last - history.first)
    for note in notes:
        output.say(note, stderr=as_json)
    with output.console(stderr=True).status("fitting"):
        fit = fit_network(file, name, parameters, record, train_rows)

    origin = f"{fit.fitted_rows:,} rows of {paths[0].name}" + (" and others" if paths[1:] else "")
    written = _write(out, with_estimates(file.text, name, fit.estimates, origin.encode(errors="replace").decode()))
    left_out = len(record.times) - fit.fitted_rows
    if as_json:
        counts = {f"{name}.fitted_rows": fit.fitted_rows, f"{name}.left_out_rows": left_out}
        output.print_json({"out": str(out)} | counts | {f"{name}.{k}": v for k, v in _flatten(fit).items()})
    else:
        _print_parameters(name, fit, held)
        _print_nodes(f"{fit.fitted_rows:,} rows of {config.step:g} s fitted, {left_out:,} left out", fit)
        output.say(f"\nWrote {out}.")
    for note in fit.notes:
        output.say(note, stderr=as_json)
    if any(getattr(written.plant, part) != getattr(file.plant, part) for part in ("sources", "sinks", "servers")):
        output.say(f"warning: relative paths now start at {out.parent}; move it beside {file.path}", stderr=as_json)


def _destination(out: Path | None, file: PlantFile, paths: Sequence[Path]) -> Path:
    if out is None:
        out = file.path.with_name("fitted.toml")
        if out.exists():
            raise InputError(f"{out} exists; give --out another name, or this one to replace it")
    check_place("--out", out, [file.path, *paths])
    if out.suffix != ".toml":
        raise InputError(f"{out}: give --out a file that ends in .toml")
    return out


def _write(out: Path, text: str) -> PlantFile:
    """The file appears whole, and only if it is valid where it stands."""
    draft = out.with_name(f"{out.name}.{secrets.token_hex(4)}")
    try:
        draft.write_text(text, encoding="utf-8")
        fresh_engine(written := load(draft))
        draft.replace(out)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; give --out a file in a folder that you may write to") from None
    except InputError as error:
        raise InputError(f"{out} would not be valid: {str(error).removeprefix(f'{draft}: ')}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    return written


def _node_figures(fit: NetworkFit) -> dict[str, list[float | None]]:
    none = None, None
    return {name: [*(node.fitted or none), *(node.left_out or none), node.spread] for name, node in fit.nodes.items()}


def _flatten(fit: NetworkFit) -> dict[str, Plain]:
    values: dict[str, Plain] = {}
    for parameter, value, uncertainty, _ in fit.estimates:
        values |= {parameter.key: None if uncertainty is None else value, f"{parameter.key}.uncertainty": uncertainty}
    for parameter in fit.unfelt:
        values |= {parameter.key: None, f"{parameter.key}.uncertainty": None}
    for node, figures in _node_figures(fit).items():
        values |= {f"{node}.{column}": figure for column, figure in zip(_NODE_COLUMNS, figures, strict=True)}
    return values


def _print_parameters(asset: str, fit: NetworkFit, held: Sequence[Parameter]) -> None:
    findings = {
        parameter: ("not determined", "")
        if uncertainty is None
        else (output.format_value(value), f"± {100 * uncertainty:.2g} %")
        for parameter, value, uncertainty, _ in fit.estimates
    }
    findings |= dict.fromkeys(fit.unfelt, ("no sensor feels it", "")) | dict.fromkeys(held, ("held", ""))
    lines = [[p.key, output.format_value(p.guess), *finding, p.bounds.kind.unit] for p, finding in findings.items()]
    output.print_table(f"parameters of {asset}", ["key", "given", "fitted", "1 sd", ""], lines)


def _print_nodes(rows: str, fit: NetworkFit) -> None:
    lines = [
        [node, *("-" if figure is None else f"{figure:.2f}" for figure in figures), ""]
        for node, figures in _node_figures(fit).items()
    ]
    header = ["node", *(column.replace("_", " ") for column in _NODE_COLUMNS), ""]
    output.print_table(f"errors in K without correction; {rows}", header, lines)
