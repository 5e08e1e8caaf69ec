"""Compilation with numba, and a cache that works wherever the package is installed."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counts. Fused multiply-add is the only
# liberty with floating point: sums keep their order, and a result never depends on a block's size.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def inlined(function: Function) -> Function:
    """A part of a kernel. It cannot be called from Python."""
    compile_ = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
    return cast(Function, compile_(function))


def kernel(function: Function) -> Function:
    """An entry point, compiled on first use and cached. It releases the interpreter lock."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := cache_folder():
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


@cache
def cache_folder() -> Path | None:
    """Named after all the sources, since numba would miss a change in a part that is inlined."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = "kernels-" + hashlib.sha256(sources).hexdigest()[:16]
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so a folder that belongs to someone else is passed over.
            if root.lstat().st_uid == os.getuid():
                (root / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
                return root / name
    return None


def _cache_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if folder := os.environ.get(variable):
            yield Path(folder, "turbotwin")
    with contextlib.suppress(RuntimeError):  # a service account may have no home
        yield Path.home() / ".cache" / "turbotwin"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"turbotwin-{os.getuid()}")
