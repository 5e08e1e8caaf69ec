"""Checks on the files that a command will write, before its work, which may be long."""

import os
from collections.abc import Iterable
from pathlib import Path

from twin.errors import InputError


def check_place(flag: str, path: Path, inputs: Iterable[Path | None] = ()) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; give {flag} the name of a file")
    folder = path.absolute().parent
    if not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(f"{path} cannot be written; give {flag} a file in a folder that you may write to")
    if path.exists() and any(own and own.exists() and path.samefile(own) for own in inputs):
        raise InputError(f"{path} is an input; give {flag} another name")


def refuse_within_state(flag: str, path: Path, state: Path | None) -> None:
    if state and path.resolve().is_relative_to(state.resolve()):
        raise InputError(f"{path} lies in the state folder; give {flag} a place outside it")
