"""Small history files, and a plain view of what is read from them."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from twin.config.units import SPEED, TEMPERATURE
from twin.times import MINUTE, from_datetime
from twin_adapters.files.history import Column

WALL = {"wall": Column("wall", "degC", TEMPERATURE)}
BOTH = {**WALL, "speed": Column("speed", "rpm", SPEED)}
BERLIN = "Europe/Berlin"
START = datetime(2026, 3, 14, 13, tzinfo=UTC)
T0 = from_datetime(START)
BAD = None

CLEAN = """time,wall,speed
2026-03-14 13:00:00,40.5,0
2026-03-14 13:01:00,-2.25,1500
2026-03-14 13:02:00,540.0,3000
"""
CLEAN_SAMPLES = {"wall": {0: 40.5, 1: -2.25, 2: 540}, "speed": {0: 0, 1: 1500, 2: 3000}}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines(keepends=True)


def samples(history, origin=T0):
    """Each signal's values by minute. Checks on the way what every history promises."""
    found = {}
    after = history.first - 1
    for until, block in history.blocks():
        assert until > after
        for name, (times, values) in block.items():
            assert (np.diff(times, prepend=after) > 0).all()
            assert (times <= until).all()
            pairs = zip(times.tolist(), values.tolist(), strict=True)
            found.setdefault(name, {}).update(
                {(time - origin) / MINUTE: BAD if math.isnan(value) else value for time, value in pairs}
            )
        after = until
    assert after == history.last
    return found


def notes(history):
    return "\n".join(history.notes)


def table(*rows, header="time,wall,speed"):
    """Rows one minute apart."""
    lines = [f"{START + timedelta(minutes=minute):%F %T},{row}" for minute, row in enumerate(rows)]
    return "\n".join([header, *lines, ""])


def stamped(*stamps, header="time"):
    """The wall temperature is the row's number."""
    return f"{header};wall\n" + "".join(f"{stamp};{row}\n" for row, stamp in enumerate(stamps))
