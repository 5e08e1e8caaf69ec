"""CRC-32 of samples and of rows of results. SQLite checks its own structure, but not the numbers in it.

Names come as bytes, since a damaged one may be no UTF-8.
Damage can also change a field's type. Such an entry has no checksum, so it matches none and cannot be written.
"""

import math
import struct
import zlib

_TIME, _SAMPLE, _ROW = struct.Struct("<q"), struct.Struct("<qd"), struct.Struct("<qq")


def sample_checksum(signal: bytes, time: int, value: float | None) -> int | None:
    try:
        # SQLite gives every NaN back as NULL, and -0.0 as 0.0.
        packed = _TIME.pack(time) if value is None or math.isnan(value) else _SAMPLE.pack(time, value + 0.0)
        return zlib.crc32(signal + packed)
    except (TypeError, struct.error):
        return None


def row_checksum(owner: bytes, time: int, layout: int, numbers: bytes) -> int | None:
    try:
        return zlib.crc32(numbers, zlib.crc32(owner + _ROW.pack(time, layout)))
    except (TypeError, struct.error):
        return None
