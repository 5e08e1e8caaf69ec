"""Checks on the files that a command will write, before its work, which may be long."""

import os
from collections.abc import Iterable
from pathlib import Path

from twin.errors import InputError

_DOCTYPE = b"<!doctype html"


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


def check_page(flag: str, path: Path, state: Path | None = None) -> None:
    """A page replaces only another page."""
    refuse_within_state(flag, path, state)
    check_place(flag, path)
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_DOCTYPE)).lower() not in (_DOCTYPE, b""):
                raise InputError(f"{path} exists and is no report; give {flag} another name")


def check_plot(plot: Path, out: Path | None, state: Path | None = None) -> None:
    if plot.suffix.lower() not in (".html", ".htm") or (out and out.resolve() == plot.resolve()):
        raise InputError(f"{plot}: give --plot a file of its own that ends in .html")
    check_page("--plot", plot, state)
