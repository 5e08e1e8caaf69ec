import math
import zlib

import pytest

from twin_adapters.mqtt.events import MAX_PAYLOAD, MalformedError
from twin_adapters.mqtt.sparkplug.payload import decode, new_payload, value_of

INT8, INT16, INT32, INT64, UINT16, UINT32 = 1, 2, 3, 4, 6, 7


@pytest.mark.parametrize(
    ("datatype", "field", "expected"),
    [
        (INT8, {"int_value": 0xFB}, -5),
        (INT8, {"int_value": 0xFFFFFFFB}, -5),
        (INT16, {"int_value": 0x8000}, -32768),
        (INT32, {"long_value": 2**64 - 5}, -5),
        (INT64, {"long_value": 2**64 - 5}, -5),
        (UINT16, {"int_value": 0xFFFB}, 65531),
        (UINT32, {"int_value": 2**32 - 1}, 2**32 - 1),
        (0, {"int_value": 5}, math.nan),
        (INT32, {}, math.nan),
        (INT32, {"int_value": 0, "is_null": True}, math.nan),
    ],
)
def test_integers_are_masked_and_then_signed(datatype, field, expected):
    assert value_of(new_payload().metrics.add(**field), datatype) == pytest.approx(expected, abs=0, nan_ok=True)


def compressed(body):
    return new_payload(uuid=b"SPBV1.0_COMPRESSED", body=body).SerializeToString()


@pytest.mark.parametrize(
    "data",
    [b"", b'{"value": 1}', compressed(b"rubbish"), compressed(zlib.compress(b"\x18\x01" * MAX_PAYLOAD))],
    ids=["empty", "JSON", "not compressed", "too large"],
)
def test_what_is_no_payload_is_refused(data):
    with pytest.raises(MalformedError):
        decode(data)
