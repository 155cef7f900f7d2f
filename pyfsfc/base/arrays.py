"""Names for array types, and the index arithmetic of ragged arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def plain(values: ArrayLike, dtype: type = np.float64) -> NDArray[Any]:
    """Give a contiguous, writable array. Numba would compile a function again for any other."""
    return np.require(values, dtype, ("C", "W", "E"))


def offsets_of(sizes: Integers) -> Integers:
    """Give where each of consecutive runs starts, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.add.accumulate(sizes, out=offsets[1:])
    return offsets


def expand_runs(starts: Integers, sizes: Integers) -> Integers:
    """Concatenate the ranges ``start, ..., start + size - 1``."""
    offsets = offsets_of(sizes)
    return (starts - offsets[:-1]).repeat(sizes) + np.arange(offsets[-1])
