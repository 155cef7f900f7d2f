"""The two products with chosen columns of a sparse matrix, as C functions like those of ``dense.py``.

Column ``j`` is ``shifts[j]``, plus the ``values[starts[j]:starts[j + 1]]`` in the rows that ``subjects``
gives. The ``chosen`` count from ``first``; earlier ones are dense, and are passed over.
"""

from typing import Any

from numba import types

from pyfsfc.base.compiled import c_function


def products() -> tuple[Any, Any]:
    """Give the product, and the transposed product."""
    size, integers, floats = types.intp, types.CPointer(types.int64), types.CPointer(types.float64)
    matrix = integers, integers, floats, floats, size, size
    signature = types.void(*matrix, integers, size, floats, size, floats)
    return c_function(_product, signature).ctypes, c_function(_transposed_product, signature).ctypes


def _transposed_product(
    starts: Any,
    subjects: Any,
    values: Any,
    shifts: Any,
    first: int,
    n: int,
    chosen: Any,
    count: int,
    given: Any,
    width: int,
    found: Any,
) -> None:
    """Set the (count, width) ``found`` to ``XᵀV``, for V as (width, n)."""
    for k in range(width):
        vector_sum = 0.0
        for i in range(n):
            vector_sum += given[k * n + i]
        for position in range(count):
            column = chosen[position] - first
            if column >= 0:
                total = shifts[column] * vector_sum
                for entry in range(starts[column], starts[column + 1]):
                    total += values[entry] * given[k * n + subjects[entry]]
                found[position * width + k] = total


def _product(
    starts: Any,
    subjects: Any,
    values: Any,
    shifts: Any,
    first: int,
    n: int,
    chosen: Any,
    count: int,
    given: Any,
    width: int,
    found: Any,
) -> None:
    """Add ``XB`` to the (width, n) ``found``, skipping zero coefficients."""
    for k in range(width):
        shift = 0.0
        for position in range(count):
            column, coef = chosen[position] - first, given[position * width + k]
            if column >= 0 and coef != 0:
                shift += coef * shifts[column]
                for entry in range(starts[column], starts[column + 1]):
                    found[k * n + subjects[entry]] += coef * values[entry]
        for i in range(n):
            found[k * n + i] += shift
