"""Gram matrices and their Cholesky factors: lower triangles, row by row, in flat buffers."""

from typing import Any

import numba
from llvmlite.binding import add_symbol
from numba.extending import get_cython_function_address

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import inner, vectorised
from pyfsfc.solver.products import add, assign, clear, correlate, dot
from pyfsfc.solver.state import Model
from pyfsfc.solver.terms.any_loss import weigh

# Calling LAPACK by a name, and not by its address, lets Numba keep the callers on disk.
add_symbol("pyfsfc_dpotrf", get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf"))
_dpotrf: Any = numba.types.ExternalFunction("pyfsfc_dpotrf", numba.void(*[numba.uintp] * 5))
_UPPER = int.from_bytes(b"UUUU")  # LAPACK reads columns, so our lower triangle is its upper.


@vectorised
def form_gram(model: Model, columns: Integers, spare: Floats, gram: Floats, rough: bool) -> None:
    """Set ``gram`` to ``XᵀHX``. It asks the loss only for products, so it is exact for every loss."""
    n_subjects, length = model.matrix.columns.shape[1], len(model.moved)
    width, batch = length // n_subjects, len(model.weighed) // length
    size = len(columns) * width
    clear(model.moved)
    for first in range(0, size, batch):
        count = min(batch, size - first)
        for row in range(first, first + count):
            source, target = (
                model.matrix.columns[columns[row // width]],
                model.moved[row % width * n_subjects :],
            )
            for i in range(n_subjects):
                target[i] = source[i]
            weigh(model.terms, model.local, model.moved, model.weighed[(row - first) * length :][:length])
            clear(target[:n_subjects])
        reach = (first + count - 1) // width + 1
        correlate(model.matrix, columns[:reach], model.weighed[: count * length], spare, rough)
        for member in range(count):
            for column in range(reach):
                found = spare[(column * count + member) * width :]
                assign(gram[(first + member) * size + column * width :][:width], found)


@inner
def factorise(matrix: Floats, size: int, jitter: float, arguments: Integers) -> bool:
    """Overwrite ``matrix`` with its factor, and say whether it has one. ``arguments`` is three int32."""
    for row in range(size):
        matrix[row * size + row] = matrix[row * size + row] * (1 + jitter) + 1e-280
    arguments[0], arguments[1], arguments[2] = _UPPER, size, 0
    start, step = arguments.ctypes.data, numba.uintp(4)
    if size:
        _dpotrf(start, start + step, matrix.ctypes.data, start + step, start + step + step)
    return arguments[2] == 0


@inner
def substitute(factor: Floats, values: Floats) -> None:
    """Solve the factored system in place."""
    size = len(values)
    for row in range(size):
        values[row] = (values[row] - dot(values[:row], factor[row * size :])) / factor[row * size + row]
    for row in range(size - 1, -1, -1):
        values[row] /= factor[row * size + row]
        add(values[:row], -values[row], factor[row * size :])
