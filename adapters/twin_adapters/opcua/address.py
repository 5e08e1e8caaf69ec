"""Node ids in their standard text form, and hosts."""

import re
from base64 import b64decode
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import unquote
from uuid import UUID

_NODE_ID = re.compile(r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?(?P<kind>[isgb])=(?P<text>.+)")
_MAX_LENGTH = 4096


class NodeAddress(NamedTuple):
    namespace: int | str
    """An index, or a URI that each session looks up."""
    identifier: int | str | UUID | bytes


def parse_address(address: str) -> NodeAddress:
    try:
        if len(address) <= _MAX_LENGTH and (match := _NODE_ID.fullmatch(address)):
            namespace = unquote(match["uri"]) if match["uri"] else _unsigned(match["index"] or "0", bits=16)
            return NodeAddress(namespace, _identifier(match["kind"], match["text"]))
    except ValueError:
        pass
    raise ValueError(
        f"{address!r:.80} is not an OPC UA node id; write it like "
        '"nsu=urn:plant:unit1;s=Wall", "ns=2;s=Wall" or "ns=2;i=1042"'
    )


def _identifier(kind: str, text: str) -> int | str | UUID | bytes:
    match kind:
        case "i":
            return _unsigned(text, bits=32)
        case "g":
            return UUID(text)
        case "b":
            return b64decode(text, validate=True)
    return text


def _unsigned(digits: str, bits: int) -> int:
    if not digits.isdecimal() or int(digits) >> bits:
        raise ValueError(digits)
    return int(digits)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
