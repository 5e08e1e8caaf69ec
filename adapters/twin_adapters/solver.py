"""An outside program as a study's model: a template goes in, a command runs, and numbers are read from its result."""

import contextlib
import hashlib
import json
import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from twin.config.base import ConfigPath, Duration, KeyedError
from twin.studies.models import Files, Model, ModelConfig, Runs, Variable
from twin_models.sampling import Distribution
from twin_models.studies.design import Values

_PLACEHOLDER = re.compile(r"\{\{\s*([^\W\d]\w*)\s*(?::([^{}]{1,12}?))?\s*\}\}")
_MOST_BYTES = 200_000_000
_LOG, _OUTCOME = "solver.log", "outcome.json"


class _RunFailedError(Exception):
    pass


def _check_pattern(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except re.error as error:
        raise ValueError(f"this is no regular expression: {error}") from None
    if groups != 1:
        raise ValueError(r"it needs one group in brackets around the number, like 'peak = (\S+)'")
    return pattern


def _check_file_name(name: str) -> str:
    if Path(name).name != name or name in ("", "..", _OUTCOME):
        raise ValueError("give the name of a file in the run's own folder")
    return name


class SolverConfig(ModelConfig):
    template: ConfigPath
    """It is written to each run's folder under its own name, with every `{{name}}` or `{{name:10.4f}}` filled in."""
    command: list[str] = Field(min_length=1)
    """It runs in that folder, without a shell."""
    result: Annotated[str, AfterValidator(_check_file_name)] = _LOG
    """The file in that folder that holds the outputs. The default is what the command prints."""
    outputs: dict[Variable, Annotated[str, AfterValidator(_check_pattern)]] = Field(min_length=1)
    """A regular expression for each. The last match counts."""
    files: list[ConfigPath] = []
    """Further ones that each run needs beside it."""
    folder: ConfigPath = Field(default=Path("runs"), validate_default=True)
    """Holds the folders of the runs."""
    time_limit: Duration = 3600.0
    """A run that takes longer has failed."""

    def build(self, files: Files) -> Model:
        return Solver(self)


class Solver:
    batch = 1

    def __init__(self, config: SolverConfig) -> None:
        self._config = config
        self.gives: Sequence[str] = list(config.outputs)
        self.inputs: Mapping[str, Distribution] = {}
        self._template = _read(config.template, "template").decode("utf-8", "surrogateescape")
        found = _PLACEHOLDER.findall(self._template)
        self.needs: Sequence[str] = list(dict.fromkeys(name for name, _ in found))
        if not found or self._template.count("{{") != len(found):
            problem = "a {{ that is no placeholder" if found else "no placeholder, or is saved as UTF-16"
            raise KeyedError("template", f"it has {problem}; write each like {{{{gap}}}} or {{{{gap:10.4f}}}}")
        for name, form in found:
            if not re.fullmatch(r"[<>]?[+ ]?#?\d{0,2}(\.\d{1,2})?[eEfgG]?", form):
                raise KeyedError(
                    "template", f"{form!r} after {name} is no format of a number; write it like 10.4f or .6e"
                )
        program = config.command[0]
        if program not in (f"./{path.name}" for path in config.files) and not (
            shutil.which(program) and program[0] != "."
        ):
            raise KeyedError(
                "command", f"no program '{program}'; give one on the PATH, its full path, or ./NAME of one of `files`"
            )
        # A run is reused only if all that could change its outcome is the same.
        settings = json.dumps([config.command, config.result, config.outputs, config.template.name]).encode()
        self._setup = hashlib.sha256(b"".join([settings, *(_read(path, "files") for path in config.files)])).digest()

    def run(self, values: Values, first: int) -> Runs:
        point = {name: float(own[0]) for name, own in values.items()}
        try:
            if not all(map(math.isfinite, point.values())):
                raise _RunFailedError("an input is no finite number")
            # Twelve digits fit the fields of most solvers.
            text = _PLACEHOLDER.sub(lambda found: format(point[found[1]], found[2] or ".12g"), self._template)
            outcome = self._outcome(text.encode("utf-8", "surrogateescape"))
        except _RunFailedError as error:
            return Runs({name: np.full(1, np.nan) for name in self.gives}, Counter([str(error)]))
        return Runs({name: np.array([value]) for name, value in outcome.items()})

    def _outcome(self, text: bytes) -> dict[str, float]:
        config, name = self._config, hashlib.sha256(self._setup + text).hexdigest()[:20]
        with contextlib.suppress(OSError, ValueError):
            return dict(json.loads((config.folder / name / _OUTCOME).read_bytes()))
        config.folder.mkdir(parents=True, exist_ok=True)
        # A folder gets its name only once its run has succeeded, so that a kill leaves nothing that looks done.
        folder = Path(tempfile.mkdtemp(prefix=f"unfinished-{name}-", dir=config.folder))
        for path in config.files:
            shutil.copy(path, folder)
        (folder / config.template.name).write_bytes(text)
        self._execute(folder)
        outcome = self._read_result(folder / config.result)
        (folder / _OUTCOME).write_text(json.dumps(outcome), encoding="utf-8")
        with contextlib.suppress(OSError):  # the same run has just been done elsewhere
            folder.rename(config.folder / name)
        return outcome

    def _execute(self, folder: Path) -> None:
        command, limit = self._config.command, self._config.time_limit
        with (folder / _LOG).open("wb") as log:
            try:
                process = subprocess.Popen(
                    command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
                )
            except OSError as error:
                raise _RunFailedError(f"{command[0]} cannot be started: {error.strerror}") from None
            RUNNING.add(process.pid)
            try:
                status = process.wait(limit)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
                raise _RunFailedError(f"the time limit of {limit:g} s has passed") from None
            finally:
                RUNNING.discard(process.pid)
        if status:
            raise _RunFailedError(f"{command[0]} has ended with status {status}")

    def _read_result(self, path: Path) -> dict[str, float]:
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            raise _RunFailedError(f"{path.name} is missing, or over {_MOST_BYTES // 10**6} MB")
        text, outcome = path.read_text(encoding="utf-8", errors="replace"), {}
        for name, pattern in self._config.outputs.items():
            try:  # Fortran writes its exponents with a D
                outcome[name] = float(re.findall(pattern, text, re.MULTILINE)[-1].upper().replace("D", "E"))
            except (IndexError, ValueError):
                outcome[name] = math.nan
            if not math.isfinite(outcome[name]):
                raise _RunFailedError(f"{path.name} has no number for {name}")
        return outcome


RUNNING: set[int] = set()
"""The process groups of this process's runs."""


def end_all_runs() -> None:
    for group in list(RUNNING):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(group, signal.SIGKILL)


def _read(path: Path, key: str) -> bytes:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise KeyedError(key, f"{path} has over {_MOST_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise KeyedError(key, f"{path}: {error.strerror}") from None
