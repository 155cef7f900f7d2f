"""Names for array types, and the index arithmetic of ragged arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def offsets_of(sizes: Integers) -> Integers:
    """Give where each of consecutive runs starts, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.add.accumulate(sizes, out=offsets[1:])
    return offsets


def expand_runs(starts: Integers, sizes: Integers) -> Integers:
    """Concatenate the ranges ``start, ..., start + size - 1``."""
    offsets = offsets_of(sizes)
    return (starts - offsets[:-1]).repeat(sizes) + np.arange(offsets[-1])
