"""A study's samples as a table, one run in each row."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from twin.errors import InputError
from twin.studies.file_models import RUN
from twin_models.studies.design import Values


def write_samples(path: Path, blocks: Iterable[Values]) -> int:
    """Returns the count of runs. What is no number is an empty cell."""
    written = 0
    try:
        with path.open("wb") as file:
            for values in blocks:
                count = len(next(iter(values.values())))
                table = pl.DataFrame({RUN: np.arange(written + 1, written + count + 1), **values}, nan_to_null=True)
                table.write_csv(file, include_header=not written)
                written += count
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another place") from None
    return written
