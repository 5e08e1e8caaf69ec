"""Nested dictionaries of arrays as bytes: a zip of .npy files and one JSON tree, with checksums and no pickle."""

import io
import json
import zipfile
from typing import Any

import numpy as np


class DamagedError(Exception):
    pass


def encode(tree: dict[str, Any], compress: bool = False) -> bytes:
    arrays: dict[str, Any] = {}

    def set_aside(array: np.ndarray[Any, Any]) -> dict[str, str]:
        arrays[name := str(len(arrays))] = np.ascontiguousarray(array)
        return {"$array": name}

    text = json.dumps(tree, default=set_aside)
    file = io.BytesIO()
    (np.savez_compressed if compress else np.savez)(file, tree=np.frombuffer(text.encode(), np.uint8), **arrays)
    return file.getvalue()


def is_sound(data: bytes) -> bool:
    """NumPy trusts an array's header, and would reach its checksum only if that header is right."""
    try:
        return zipfile.ZipFile(io.BytesIO(data)).testzip() is None
    except Exception:  # a damaged zip can fail in a dozen ways
        return False


def decode(data: bytes) -> dict[str, Any]:
    if not is_sound(data):
        raise DamagedError("its checksums are wrong")
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            tree: dict[str, Any] = json.loads(
                arrays["tree"].tobytes(),
                object_hook=lambda node: arrays[node["$array"]] if "$array" in node else node,
            )
    except (KeyError, ValueError, EOFError) as error:
        raise DamagedError("a part is missing") from error
    return tree
