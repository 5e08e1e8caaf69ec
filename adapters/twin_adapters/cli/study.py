"""`twin study`"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from twin.config.base import KeyedError
from twin.config.loading import PlantFile
from twin.config.toml_file import error_at
from twin.errors import InputError
from twin.signals.block import Block
from twin.studies.asset_model import AssetModelConfig
from twin.studies.config import StudyConfig, load_study
from twin.studies.file_models import OnnxModelConfig, TableModelConfig
from twin.studies.findings import Findings
from twin.studies.life import tolerance_life
from twin.studies.models import Columns, ModelConfig, Serial
from twin.studies.monte_carlo import blocks_of, drawn_in
from twin.studies.running import check_study, run_study
from twin.studies.study import Study, build_study
from twin_adapters.cli import output
from twin_adapters.cli.flags import HistoryFlags
from twin_adapters.cli.targets import check_page, check_place
from twin_adapters.cli.working import working
from twin_adapters.report.study.tables import tables_of
from twin_adapters.solver import SolverConfig

MODEL_TYPES: dict[str, type[ModelConfig]] = {
    "asset": AssetModelConfig,
    "onnx": OnnxModelConfig,
    "solver": SolverConfig,
    "table": TableModelConfig,
}


class UsersFiles:
    """Implements `twin.studies.models.Files`."""

    def __init__(self, reading: HistoryFlags | None = None) -> None:
        self._reading = reading or HistoryFlags()
        self.read: list[Path] = []

    def plant(self, path: Path) -> PlantFile:
        from twin_adapters.cli.plant import load

        self.read.append(path)
        return load(path)

    def history(self, file: PlantFile, asset: str, paths: Sequence[Path]) -> Block:
        from twin.fit.record import read_record
        from twin_adapters.cli.replay import read_options, read_signals

        self.read += paths
        history = read_signals(file, file.plant.rules_of(asset), paths, read_options(file, self._reading), as_json=True)
        rows, notes = read_record(file, asset, history.blocks(), history.last - history.first, with_peaks=True)
        for note in notes:
            output.say(note, stderr=True)
        return rows

    def table(self, path: Path, needed: Sequence[str], optional: Sequence[str] = (), strict: bool = True) -> Columns:
        from twin_adapters.cli.tables import read_columns

        self.read.append(path)
        return read_columns(path, needed, optional, strict, self._reading)


@dataclass(frozen=True)
class Targets:
    design: Path | None
    out: Path | None
    report: Path | None


def study_file(
    path: Path, targets: Targets, reading: HistoryFlags, count: int | None, scheduler: str | None, as_json: bool
) -> None:
    config = load_study(path, files := UsersFiles(reading), MODEL_TYPES)
    try:
        study = None if config.life else build_study(config, files)
        if study:
            check_study(study)
        _check_targets(path, config, targets, files)
        if targets.design and study:
            _write_design(study, targets.design, as_json)
            return
        with working(count, scheduler) as workers:
            findings = run_study(study, workers) if study else tolerance_life(config, files, workers)
    except KeyedError as error:
        raise error_at(path, error.key, str(error)) from None
    _show(config, findings, as_json)
    _write(path, config, findings, targets, as_json)
    if findings.values["failed_runs"] == findings.values["runs"]:
        sys.exit("every run has failed")


def _write_design(study: Study, path: Path, as_json: bool) -> None:
    from twin_adapters.files.samples_csv import write_samples

    blocks = (
        study.evaluate(drawn_in(study, first, count), count, first, Serial(), until_model=True).outputs
        for first, count in blocks_of(study)
    )
    runs = write_samples(path, blocks)
    output.say(f"wrote {runs:,} runs to {path}", stderr=as_json)
    if as_json:
        output.print_json({"runs": runs})


def _check_targets(path: Path, config: StudyConfig, targets: Targets, files: UsersFiles) -> None:
    if targets.design and (config.method != "monte_carlo" or targets.out or targets.report):
        raise InputError("--design only writes the samples of a monte_carlo study; give it alone")
    if targets.out and (config.method not in ("monte_carlo", "tolerance_life") or not config.keep):
        raise InputError("--out writes the samples that are kept, and this study keeps none")
    named = [value for _, given in config.model or () for value in (given if isinstance(given, list) else [given])]
    inputs = [path, *files.read, *(value for value in named if isinstance(value, Path))]
    inputs += [config.life.measurements] if config.life and config.life.measurements else []
    for flag, target in (("--design", targets.design), ("--out", targets.out), ("--report", targets.report)):
        if target is None:
            continue
        if any(target.resolve() == given.resolve() for given in inputs):
            raise InputError(f"{target} is an input or another output; give {flag} another name")
        check_place(flag, target)
        inputs.append(target)
    if targets.report:
        check_page("--report", targets.report)


def _show(config: StudyConfig, findings: Findings, as_json: bool) -> None:
    if as_json:
        output.print_json(findings.values)
    else:
        output.say(f"{config.method.replace('_', ' ')}, {findings.values['runs']:,} runs")
        for title, table in tables_of(config, findings):
            output.print_table(title, [*table.headings, ""], ([*row, ""] for row in table.rows))
    for warning in findings.warnings:
        output.say(f"warning: {warning}", stderr=as_json)


def _write(path: Path, config: StudyConfig, findings: Findings, targets: Targets, as_json: bool) -> None:
    if targets.out:
        from twin_adapters.files.samples_csv import write_samples

        output.say(
            f"wrote the first {write_samples(targets.out, [findings.kept]):,} runs to {targets.out}", stderr=as_json
        )
    if targets.report:
        from twin_adapters.report.study.report import study_report

        targets.report.write_text(study_report(path, config, findings), encoding="utf-8")
        output.say(f"wrote {targets.report}", stderr=as_json)
