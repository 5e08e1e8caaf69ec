"""Between arrays over members and the layout that kernels read: (packs, ..., lanes)."""

import math
import mmap

import numpy as np

from twin_models.arrays import Floats
from twin_models.lanes import LANES


def aligned_zeros(*shape: int) -> Floats:
    """Zeros of shape (*shape, lanes) that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * LANES
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(*shape, LANES)


def sparse_zeros(*shape: int) -> Floats:
    """Like `aligned_zeros`, but a page takes memory only once it is written to."""
    size = math.prod(shape) * LANES
    return np.frombuffer(mmap.mmap(-1, 8 * size + 8, mmap.MAP_PRIVATE), count=size).reshape(*shape, LANES)


def pack(values: Floats) -> Floats:
    """From (..., members). Spare lanes repeat the last member, so that they compute something valid."""
    *shape, members = values.shape
    packs = -(-members // LANES)
    padded = values[..., np.minimum(np.arange(packs * LANES), members - 1)]
    packed = aligned_zeros(packs, *shape)
    packed[:] = np.moveaxis(padded.reshape(*shape, packs, LANES), -2, 0)
    return packed


def unpack(packed: Floats, members: int) -> Floats:
    """A copy of shape (..., members)."""
    packs, *shape, _ = packed.shape
    return np.array(np.moveaxis(packed, 0, -2), order="C").reshape(*shape, packs * LANES)[..., :members]


def fill(packed: Floats, values: Floats) -> None:
    """From (..., members), as far as both reach along each axis."""
    given = pack(values)
    shared = tuple(slice(min(sizes)) for sizes in zip(packed.shape, given.shape, strict=True))
    packed[shared] = given[shared]
