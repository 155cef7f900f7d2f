"""The two products with chosen columns of a dense matrix, in which the solver spends most of its time.

Each is compiled once for each precision, as a C function of pointers and sizes, and serves every loss.
"""

from typing import Any

from numba import carray, types

from pyfsfc.base.compiled import c_function


def transposed_product_of(real: Any) -> Any:
    return c_function(_transposed_product, _signature(real, real, types.float64)).ctypes


def product_of(real: Any) -> Any:
    return c_function(_product, _signature(real, types.float64, real)).ctypes


def _signature(matrix: Any, given: Any, found: Any) -> Any:
    size, pointer = types.intp, types.CPointer
    return types.void(
        pointer(matrix), size, pointer(types.int64), size, pointer(given), size, types.float64, pointer(found)
    )


def _transposed_product(
    matrix: Any, n: int, chosen: Any, count: int, given: Any, width: int, scale: float, found: Any
) -> None:
    """Set the (count, width) ``found`` to ``scale XᵀV``. Four columns and two vectors share their loads."""
    last, vectors, out = count - 1, carray(given, (width, n)), carray(found, (count, width))
    zero = vectors.dtype.type(0)
    for first in range(0, count, 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = n * chosen[first], n * chosen[second], n * chosen[third], n * chosen[fourth]
        for k in range(0, width, 2):
            a0 = b0 = c0 = d0 = a1 = b1 = c1 = d1 = zero
            if k + 1 < width:
                for i in range(n):
                    one, two = vectors[k, i], vectors[k + 1, i]
                    a0, a1 = a0 + matrix[a + i] * one, a1 + matrix[a + i] * two
                    b0, b1 = b0 + matrix[b + i] * one, b1 + matrix[b + i] * two
                    c0, c1 = c0 + matrix[c + i] * one, c1 + matrix[c + i] * two
                    d0, d1 = d0 + matrix[d + i] * one, d1 + matrix[d + i] * two
                out[first, k + 1], out[second, k + 1] = scale * a1, scale * b1
                out[third, k + 1], out[fourth, k + 1] = scale * c1, scale * d1
            else:
                for i in range(n):
                    a0, b0 = a0 + matrix[a + i] * vectors[k, i], b0 + matrix[b + i] * vectors[k, i]
                    c0, d0 = c0 + matrix[c + i] * vectors[k, i], d0 + matrix[d + i] * vectors[k, i]
            out[first, k], out[second, k] = scale * a0, scale * b0
            out[third, k], out[fourth, k] = scale * c0, scale * d0


def _product(
    matrix: Any, n: int, chosen: Any, count: int, given: Any, width: int, scale: float, found: Any
) -> None:
    """Add ``scale XB`` to the (width, n) ``found``, four columns at a time, skipping zero coefficients."""
    last, coef, out = count - 1, carray(given, (count, width)), carray(found, (width, n))
    real = out.dtype.type
    for first in range(last - last % 4, -1, -4):  # backwards, to meet what XᵀV left in the processor's cache
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = n * chosen[first], n * chosen[second], n * chosen[third], n * chosen[fourth]
        for k in range(width):
            by_a = real(scale * coef[first, k])
            by_b = real(scale * coef[second, k] if second > first else 0.0)
            by_c = real(scale * coef[third, k] if third > second else 0.0)
            by_d = real(scale * coef[fourth, k] if fourth > third else 0.0)
            if by_a != 0 or by_b != 0 or by_c != 0 or by_d != 0:
                for i in range(n):
                    out[k, i] += (by_a * matrix[a + i] + by_b * matrix[b + i]) + (
                        by_c * matrix[c + i] + by_d * matrix[d + i]
                    )
