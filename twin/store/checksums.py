"""CRC-32 of samples and of rows of results. SQLite checks its own structure, but not the numbers in it.

Damage can change a field's type. Such an entry has no checksum, so it matches no stored one, and cannot be written.
"""

import math
import struct
import zlib

_TIME, _SAMPLE, _ROW = struct.Struct("<q"), struct.Struct("<qd"), struct.Struct("<qq")


def sample_checksum(signal: str, time: int, value: float | None) -> int | None:
    try:
        # SQLite gives every NaN back as NULL, and -0.0 as 0.0.
        packed = _TIME.pack(time) if value is None or math.isnan(value) else _SAMPLE.pack(time, value + 0.0)
        return zlib.crc32(signal.encode() + packed)
    except (AttributeError, TypeError, struct.error):
        return None


def row_checksum(owner: str, time: int, layout: int, numbers: bytes) -> int | None:
    try:
        return zlib.crc32(numbers, zlib.crc32(owner.encode() + _ROW.pack(time, layout)))
    except (AttributeError, TypeError, struct.error):
        return None
