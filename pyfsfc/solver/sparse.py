"""The two products with chosen columns of a sparse matrix, as C functions like those of ``dense.py``.

Column ``j`` has the ``values[starts[j]:starts[j + 1]]``, in the rows that ``subjects`` gives.
"""

from typing import Any

from numba import types

from pyfsfc.base.compiled import c_function


def products() -> tuple[Any, Any]:
    """Give the product, and the transposed product."""
    size, integers, floats = types.intp, types.CPointer(types.int64), types.CPointer(types.float64)
    signature = types.void(integers, integers, floats, size, integers, size, floats, size, floats)
    return c_function(_product, signature).ctypes, c_function(_transposed_product, signature).ctypes


def _transposed_product(
    starts: Any,
    subjects: Any,
    values: Any,
    n: int,
    chosen: Any,
    count: int,
    given: Any,
    width: int,
    found: Any,
) -> None:
    """Set the (count, width) ``found`` to ``XᵀV``, for V as (width, n)."""
    for position in range(count):
        column = chosen[position]
        for k in range(width):
            total = 0.0
            for entry in range(starts[column], starts[column + 1]):
                total += values[entry] * given[k * n + subjects[entry]]
            found[position * width + k] = total


def _product(
    starts: Any,
    subjects: Any,
    values: Any,
    n: int,
    chosen: Any,
    count: int,
    given: Any,
    width: int,
    found: Any,
) -> None:
    """Add ``XB`` to the (width, n) ``found``, skipping zero coefficients."""
    for position in range(count):
        column = chosen[position]
        for k in range(width):
            coef = given[position * width + k]
            if coef != 0:
                for entry in range(starts[column], starts[column + 1]):
                    found[k * n + subjects[entry]] += coef * values[entry]
