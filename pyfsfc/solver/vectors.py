"""Operations on vectors in place. The first argument sets the length, and the others may be longer."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import kernel


@kernel
def dot(left: Floats, right: Floats) -> float:
    return np.dot(left, right[: len(left)])


@kernel
def total(values: Floats) -> float:
    """Give the sum, in four parts that the processor can add at once."""
    a = b = c = d = 0.0
    for i in range(0, len(values) - 3, 4):
        a, b, c, d = a + values[i], b + values[i + 1], c + values[i + 2], d + values[i + 3]
    for i in range(len(values) - len(values) % 4, len(values)):
        a += values[i]
    return (a + b) + (c + d)


@kernel
def add(out: Floats, factor: float, values: Floats) -> None:
    """Add ``factor`` times the values to ``out``."""
    for i in range(len(out)):
        out[i] += factor * values[i]


@kernel
def multiply(out: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(out)):
        out[i] = left[i] * right[i]


@kernel
def assign(out: Floats, values: Floats) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@kernel
def clear(out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 0.0
