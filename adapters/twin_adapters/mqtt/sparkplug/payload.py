"""The part of the Sparkplug B schema that carries numbers. Protobuf skips all other fields."""

import math
import zlib
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from twin_adapters.mqtt.events import MAX_ITEMS, MAX_PAYLOAD, MalformedError
from twin_adapters.mqtt.values import to_number

Payload = Any
Metric = Any

# Text is declared as bytes, so that one badly encoded name cannot spoil a whole message.
_SCHEMA = {
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "repeated Metric"),
        "seq": (3, "uint64"),
        "uuid": (4, "bytes"),
        "body": (5, "bytes"),
    },
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
    },
    "PropertySet": {"keys": (1, "repeated bytes"), "values": (2, "repeated PropertyValue")},
    "PropertyValue": {"int_value": (3, "uint32"), "long_value": (4, "uint64")},
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}
_BOOLEAN = 11
_GOOD_QUALITY = 192
_COMPRESSED = b"SPBV1.0_COMPRESSED"


def _build_payload_class() -> Any:
    Field = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, (number, declaration) in fields.items():
            repeated, _, kind = declaration.rpartition(" ")
            field = message.field.add(name=name, number=number)
            field.label = Field.LABEL_REPEATED if repeated else Field.LABEL_OPTIONAL
            if kind in _SCHEMA:
                field.type, field.type_name = Field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = Field.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


new_payload = _build_payload_class()


def decode(data: bytes) -> Payload:
    try:
        payload = new_payload.FromString(data)
        if payload.uuid == _COMPRESSED:
            inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # either DEFLATE or GZIP
            data = inflater.decompress(payload.body, MAX_PAYLOAD)
            if not inflater.eof:
                raise MalformedError(f"it is cut short, or unpacks to more than {MAX_PAYLOAD >> 20} MiB")
            payload = new_payload.FromString(data)
    except (DecodeError, zlib.error):
        raise MalformedError("it is not a Sparkplug B payload") from None
    if len(payload.metrics) > MAX_ITEMS:
        raise MalformedError(f"it holds more than {MAX_ITEMS:,} metrics")
    if not payload.ListFields():
        raise MalformedError("it is empty")
    return payload


def rebirth_request(milliseconds: int) -> bytes:
    payload = new_payload(timestamp=milliseconds)
    payload.metrics.add(name=b"Node Control/Rebirth", timestamp=milliseconds, datatype=_BOOLEAN, boolean_value=True)
    return bytes(payload.SerializeToString())


def session_number(payload: Payload) -> int | None:
    """`bdSeq`, which pairs a node's death with its birth."""
    return next((m.long_value or m.int_value for m in payload.metrics if m.name == b"bdSeq"), None)


def value_of(metric: Metric, datatype: int) -> float:
    """NaN if it is null, of bad quality or no number, or an integer of unknown type."""
    if metric.is_null or not _is_good(metric):
        return math.nan
    for field in ("double_value", "float_value"):
        if metric.HasField(field):
            return to_number(getattr(metric, field))
    if metric.HasField("boolean_value"):
        return float(metric.boolean_value)
    if metric.HasField("string_value"):
        return to_number(metric.string_value.decode(errors="replace"))
    bits = _SIGNED_BITS.get(datatype) or _UNSIGNED_BITS.get(datatype)
    if bits is None or not (metric.HasField("long_value") or metric.HasField("int_value")):
        return math.nan
    bits = bits if metric.HasField("long_value") else min(bits, 32)
    number = (metric.long_value or metric.int_value) % 2**bits
    return float(number - 2**bits if datatype in _SIGNED_BITS and number >= 2 ** (bits - 1) else number)


def _is_good(metric: Metric) -> bool:
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    return all((code.int_value or code.long_value) == _GOOD_QUALITY for key, code in properties if key == b"Quality")
