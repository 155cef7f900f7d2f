"""Products with chosen columns of the design, which are read in place.

With ``single`` a product is in single precision, if the design has such a copy. Such products steer the
search, and screen groups with a margin for their error. Coefficients and objectives are in double precision.
"""

import ctypes
import math
from typing import Any

import numpy as np
from numba import float32, float64

from pyfsfc.base.arrays import Floats, Integers, Singles, plain
from pyfsfc.base.compiled import kernel
from pyfsfc.base.paging import GIVE_BACK
from pyfsfc.base.structs import Struct
from pyfsfc.solver import dense, sparse
from pyfsfc.solver.design import Design
from pyfsfc.solver.vectors import clear, dot, total

_PAGED_AT_ONCE = 8  # columns
_SPARSE_COST = 8  # A stored entry of a sparse design takes as long as this many of a dense one.
_ADVISER = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int)
# Where the system has no madvise, nothing is paged, but the field must still hold a function.
_MADVISE = _ADVISER(lambda *_: 0) if GIVE_BACK is None else _ADVISER(("madvise", ctypes.CDLL(None)))


class Matrix(Struct):
    """A :class:`Design`, as compiled code sees it."""

    columns: Floats
    singles: Singles
    # The sparse columns, which follow the dense ones. sparse.py explains them.
    starts: Integers
    subjects: Integers
    values: Floats
    shifts: Floats
    column_cost: float  # the time that a product takes for each column, relative to a dense design
    buffer: Singles  # for the vectors of a product in single precision
    in_memory: Integers
    most_in_memory: int
    madvise: Any
    advice: int
    at_once: int  # columns in one product
    # The functions of dense.py and sparse.py, by their addresses.
    single_product: Any
    double_product: Any
    single_transposed: Any
    double_transposed: Any
    sparse_product: Any
    sparse_transposed: Any

    def __init__(self, design: Design, buffer_size: int) -> None:
        # Read-only views have one Numba type however the design is held, so one compilation serves.
        head, tail = design.parts
        self.columns, self.singles = np.asarray(head.array).view(), design.singles.view()
        self.columns.flags.writeable = self.singles.flags.writeable = False
        self.starts, self.subjects = plain(tail.stored.indptr, np.int64), plain(tail.stored.indices, np.int64)
        self.values, self.shifts = plain(tail.stored.data), plain(tail.shifts)
        self.column_cost = (
            len(head) + _SPARSE_COST * len(self.values) / design.n_subjects
        ) / design.n_columns
        self.buffer, self.in_memory = np.empty(buffer_size, np.float32), design.in_memory
        self.most_in_memory = 0 if head.paged is None else head.paged.most_rows
        self.madvise, self.advice = _MADVISE, GIVE_BACK or 0
        self.at_once = _PAGED_AT_ONCE if len(design.in_memory) else design.n_columns
        self.single_product, self.double_product = map(dense.product_of, (float32, float64))
        self.single_transposed, self.double_transposed = map(dense.transposed_product_of, (float32, float64))
        self.sparse_product, self.sparse_transposed = sparse.products()


@kernel
def page_in(matrix: Matrix, chosen: Integers) -> None:
    """Count the columns on disk that are about to be read. If too many are in memory, release all first.

    Threads share the count without a lock. A miscount only moves the moment of release.
    """
    flags = matrix.in_memory
    if not len(flags):
        return
    if flags[-1] > matrix.most_in_memory:
        for column in range(len(flags)):
            flags[column] = 0
        matrix.madvise(matrix.columns.ctypes, 8 * matrix.columns.size, matrix.advice)
    for column in chosen:
        if column < len(matrix.columns):
            flags[-1] += 1 - flags[column]
            flags[column] = 1


@kernel
def copy_column(matrix: Matrix, column: int, out: Floats) -> None:
    """Write a column into ``out``."""
    place = column - len(matrix.columns)
    if place >= 0:
        for i in range(len(out)):
            out[i] = matrix.shifts[place]
        for entry in range(matrix.starts[place], matrix.starts[place + 1]):
            out[matrix.subjects[entry]] += matrix.values[entry]
        return
    values = matrix.columns[column]
    for i in range(len(values)):
        out[i] = values[i]


@kernel
def weighted_square(matrix: Matrix, column: int, weights: Floats, weight_sum: float, buffer: Floats) -> float:
    """Give ``Σ weights x²`` of a column. ``buffer`` is as long as the weights."""
    place = column - len(matrix.columns)
    if place >= 0:
        shift, found, rest = matrix.shifts[place], 0.0, weight_sum
        for entry in range(matrix.starts[place], matrix.starts[place + 1]):
            found += weights[matrix.subjects[entry]] * (matrix.values[entry] + shift) ** 2
            rest -= weights[matrix.subjects[entry]]
        return found + max(rest, 0.0) * shift**2
    values = matrix.columns[column]
    for i in range(len(values)):
        buffer[i] = weights[i] * values[i] * values[i]
    return total(buffer)


@kernel
def _dense_run(matrix: Matrix, chosen: Integers, start: int) -> tuple[int, int]:
    """Give the next stretch of ``chosen``, from ``start`` on, that one dense product can take."""
    while start < len(chosen) and chosen[start] >= len(matrix.columns):
        start += 1
    stop = start
    while stop < min(len(chosen), start + matrix.at_once) and chosen[stop] < len(matrix.columns):
        stop += 1
    return start, stop


@kernel
def transposed_product(matrix: Matrix, chosen: Integers, vectors: Floats, out: Floats, single: bool) -> None:
    """Set ``out`` to ``XᵀV``, for the flattened (vectors, subjects) V."""
    n, buffer = matrix.columns.shape[1], matrix.buffer
    width = len(vectors) // n
    if len(matrix.shifts):
        stored = matrix.starts.ctypes, matrix.subjects.ctypes, matrix.values.ctypes, matrix.shifts.ctypes
        matrix.sparse_transposed(
            *stored, len(matrix.columns), n, chosen.ctypes, len(chosen), vectors.ctypes, width, out.ctypes
        )
    if single and len(matrix.singles):
        norm = math.sqrt(dot(vectors, vectors)) + 1e-300  # A unit vector is within single precision's range.
        normaliser = 1 / norm
        for i in range(len(vectors)):
            value = vectors[i] * normaliser
            buffer[i] = value if abs(value) > 1e-24 else 0.0
        matrix.single_transposed(
            matrix.singles.ctypes, n, chosen.ctypes, len(chosen), buffer.ctypes, width, norm, out.ctypes
        )
        return
    start, stop = _dense_run(matrix, chosen, 0)
    while start < stop:
        some, part = chosen[start:stop], out[start * width :]
        page_in(matrix, some)
        matrix.double_transposed(
            matrix.columns.ctypes, n, some.ctypes, len(some), vectors.ctypes, width, 1.0, part.ctypes
        )
        start, stop = _dense_run(matrix, chosen, stop)


@kernel
def product(matrix: Matrix, chosen: Integers, coef: Floats, out: Floats, single: bool) -> None:
    """Set the flattened (outputs, subjects) ``out`` to ``XB``."""
    n, buffer = matrix.columns.shape[1], matrix.buffer
    width = len(out) // n
    if single and len(matrix.singles):
        norm = math.sqrt(dot(coef[: len(chosen) * width], coef)) + 1e-300
        for i in range(len(out)):
            buffer[i] = 0
        matrix.single_product(
            matrix.singles.ctypes, n, chosen.ctypes, len(chosen), coef.ctypes, width, 1 / norm, buffer.ctypes
        )
        for i in range(len(out)):
            out[i] = norm * buffer[i]
        return
    clear(out)
    if len(matrix.shifts):
        stored = matrix.starts.ctypes, matrix.subjects.ctypes, matrix.values.ctypes, matrix.shifts.ctypes
        matrix.sparse_product(
            *stored, len(matrix.columns), n, chosen.ctypes, len(chosen), coef.ctypes, width, out.ctypes
        )
    start, stop = _dense_run(matrix, chosen, 0)
    while start < stop:
        some, part = chosen[start:stop], coef[start * width :]
        page_in(matrix, some)
        matrix.double_product(
            matrix.columns.ctypes, n, some.ctypes, len(some), part.ctypes, width, 1.0, out.ctypes
        )
        start, stop = _dense_run(matrix, chosen, stop)
