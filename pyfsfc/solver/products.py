"""Products with chosen columns of the design, which are read in place.

Coefficients are flat, in the order of a (columns, outputs) array. A *rough* product is in single precision.
Those only steer the search: no result rests on one.
"""

import ctypes
import math
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numpy.typing import NDArray

from pyfsfc.base.arrays import Floats, Integers, Singles
from pyfsfc.base.compiled import vectorised
from pyfsfc.base.paging import GIVE_BACK

Reals = NDArray[Any]

_PAGED_AT_ONCE = 8  # columns
# Where there is no such function, nothing calls it, but its name must still have an address.
_ADVISE = ctypes.pythonapi.Py_IsInitialized if GIVE_BACK is None else ctypes.CDLL(None).madvise
add_symbol("pyfsfc_madvise", ctypes.cast(_ADVISE, ctypes.c_void_p).value)
_madvise: Any = numba.types.ExternalFunction(
    "pyfsfc_madvise", numba.intc(numba.uintp, numba.uintp, numba.intc)
)


class Matrix(NamedTuple):
    columns: Floats
    singles: Singles  # the same in single precision, or no rows
    buffer: Singles  # room for the other side of a rough product
    # For columns on disk: the advice that gives pages back, how many columns may be in memory, how many are,
    # and a flag for each. Otherwise empty.
    pages: Integers


@vectorised
def hold(matrix: Matrix, chosen: Integers) -> None:
    """Note the columns that are about to be read. If too many are in memory, give all pages back first.

    Threads share the tally without a lock. A miscount only moves the moment of giving back.
    """
    pages = matrix.pages
    if not len(pages):
        return
    if pages[2] > pages[1]:
        for place in range(2, len(pages)):
            pages[place] = 0
        _madvise(matrix.columns.ctypes.data, numba.uintp(8 * matrix.columns.size), numba.intc(pages[0]))
    for column in chosen:
        pages[2] += 1 - pages[3 + column]
        pages[3 + column] = 1


@vectorised
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for place in range(len(left)):
        total += left[place] * right[place]
    return total


@vectorised
def add(out: Floats, factor: float, values: Floats) -> None:
    for place in range(len(out)):
        out[place] += factor * values[place]


@vectorised
def assign(out: Floats, values: Floats) -> None:
    for place in range(len(out)):
        out[place] = values[place]


@vectorised
def clear(out: Floats) -> None:
    for place in range(len(out)):
        out[place] = 0.0


@vectorised
def _correlate(
    columns: Reals, chosen: Integers, vectors: Reals, width: int, scale: float, out: Floats
) -> None:
    """Four columns and two vectors at a time share their loads."""
    last, n, zero = len(chosen) - 1, columns.shape[1], columns.dtype.type(0)
    for first in range(0, last + 1, 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = chosen[first], chosen[second], chosen[third], chosen[fourth]
        for k in range(0, width, 2):
            a0 = b0 = c0 = d0 = a1 = b1 = c1 = d1 = zero
            one, two = vectors[k * n :], vectors[(k + 1) * n :]
            if k + 1 < width:
                for i in range(n):
                    a0, a1 = a0 + columns[a, i] * one[i], a1 + columns[a, i] * two[i]
                    b0, b1 = b0 + columns[b, i] * one[i], b1 + columns[b, i] * two[i]
                    c0, c1 = c0 + columns[c, i] * one[i], c1 + columns[c, i] * two[i]
                    d0, d1 = d0 + columns[d, i] * one[i], d1 + columns[d, i] * two[i]
                out[first * width + k + 1], out[second * width + k + 1] = scale * a1, scale * b1
                out[third * width + k + 1], out[fourth * width + k + 1] = scale * c1, scale * d1
            else:
                for i in range(n):
                    a0, b0 = a0 + columns[a, i] * one[i], b0 + columns[b, i] * one[i]
                    c0, d0 = c0 + columns[c, i] * one[i], d0 + columns[d, i] * one[i]
            out[first * width + k], out[second * width + k] = scale * a0, scale * b0
            out[third * width + k], out[fourth * width + k] = scale * c0, scale * d0


@vectorised
def _combine(columns: Reals, chosen: Integers, coef: Floats, width: int, scale: float, out: Reals) -> None:
    """Add to ``out``, passing over columns whose coefficients are zero."""
    last, n, real = len(chosen) - 1, columns.shape[1], columns.dtype.type
    for first in range(last - last % 4, -1, -4):  # backwards, to meet what _correlate left in the cache
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = chosen[first], chosen[second], chosen[third], chosen[fourth]
        for k in range(width):
            by_a = real(scale * coef[first * width + k])
            by_b = real(scale * coef[second * width + k] if second > first else 0.0)
            by_c = real(scale * coef[third * width + k] if third > second else 0.0)
            by_d = real(scale * coef[fourth * width + k] if fourth > third else 0.0)
            if by_a != 0 or by_b != 0 or by_c != 0 or by_d != 0:
                target = out[k * n :]
                for i in range(n):
                    target[i] += (by_a * columns[a, i] + by_b * columns[b, i]) + (
                        by_c * columns[c, i] + by_d * columns[d, i]
                    )


@vectorised
def correlate(matrix: Matrix, chosen: Integers, vectors: Floats, out: Floats, rough: bool) -> None:
    """Set ``out`` to ``Xᵀ V``, for the flattened (vectors, subjects) ``V``."""
    width = len(vectors) // matrix.columns.shape[1]
    if not (rough and len(matrix.singles)):
        step = _PAGED_AT_ONCE if len(matrix.pages) else len(chosen) + 1
        for start in range(0, len(chosen), step):
            some = chosen[start : start + step]
            hold(matrix, some)
            _correlate(matrix.columns, some, vectors, width, 1.0, out[start * width :])
        return
    length = math.sqrt(dot(vectors, vectors)) + 1e-300  # A unit vector is within single precision's range.
    shrink = 1 / length
    for place in range(len(vectors)):
        value = vectors[place] * shrink
        matrix.buffer[place] = np.float32(value if abs(value) > 1e-24 else 0.0)
    _correlate(matrix.singles, chosen, matrix.buffer, width, length, out)


@vectorised
def combine(matrix: Matrix, chosen: Integers, coef: Floats, out: Floats, rough: bool) -> None:
    """Set the flattened (outputs, subjects) ``out`` to ``X B``."""
    width = len(out) // matrix.columns.shape[1]
    if not (rough and len(matrix.singles)):
        clear(out)
        step = _PAGED_AT_ONCE if len(matrix.pages) else len(chosen) + 1
        for start in range(0, len(chosen), step):
            some = chosen[start : start + step]
            hold(matrix, some)
            _combine(matrix.columns, some, coef[start * width :], width, 1.0, out)
        return
    length = math.sqrt(dot(coef[: len(chosen) * width], coef)) + 1e-300
    for place in range(len(out)):
        matrix.buffer[place] = 0
    _combine(matrix.singles, chosen, coef, width, 1 / length, matrix.buffer)
    for place in range(len(out)):
        out[place] = length * matrix.buffer[place]
