"""Gram matrices and their Cholesky factors: lower triangles, row by row, in flat buffers."""

import ctypes
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import kernel
from pyfsfc.base.structs import Struct
from pyfsfc.solver.products import copy_column, transposed_product
from pyfsfc.solver.state import Iterate
from pyfsfc.solver.vectors import add, assign, clear, dot

_ADDRESS = get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
_DPOTRF = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5)(_ADDRESS)


class Lapack(Struct):
    """LAPACK's Cholesky routine. Its address differs from run to run, so cached code must take it as data."""

    dpotrf: Any
    triangle: NDArray[np.uint8]  # LAPACK reads columns, so our lower triangle is its upper.
    size: NDArray[np.int32]
    status: NDArray[np.int32]

    def __init__(self) -> None:
        self.dpotrf, self.triangle = _DPOTRF, np.full(1, ord("U"), np.uint8)
        self.size, self.status = np.zeros((2, 1), np.int32)


@kernel
def form_gram(point: Iterate, columns: Integers, gram: Floats, single: bool) -> None:
    """Set ``gram`` to ``XᵀHX`` for these columns, from products with H, a batch of rows at a time."""
    vector, found, width = point.by_subject, point.by_column, point.n_outputs
    length, size = len(vector), len(columns) * width
    n_subjects, batch = length // width, len(point.batch) // length
    clear(vector)
    for first in range(0, size, batch):
        count = min(batch, size - first)
        for row in range(first, first + count):
            target = vector[row % width * n_subjects :][:n_subjects]
            copy_column(point.matrix, columns[row // width], target)
            point.loss.hessian_product(vector, point.batch[(row - first) * length :][:length])
            clear(target)
        reach = (first + count - 1) // width + 1  # The lower triangle needs no later column.
        transposed_product(point.matrix, columns[:reach], point.batch[: count * length], found, single)
        for member in range(count):
            for column in range(reach):
                entries = gram[(first + member) * size + column * width :][:width]
                assign(entries, found[(column * count + member) * width :])


@kernel
def factorise(matrix: Floats, size: int, jitter: float, lapack: Lapack) -> bool:
    """Overwrite ``matrix`` with its factor, with the diagonal raised by the share ``jitter``.

    Say whether it was positive definite.
    """
    for row in range(size):
        matrix[row * size + row] = matrix[row * size + row] * (1 + jitter) + 1e-280
    lapack.size[0], lapack.status[0] = size, 0
    if size:
        order = lapack.size.ctypes
        lapack.dpotrf(lapack.triangle.ctypes, order, matrix.ctypes, order, lapack.status.ctypes)
    return lapack.status[0] == 0


@kernel
def substitute(factor: Floats, values: Floats) -> None:
    """Overwrite ``values`` with the solution of ``LLᵀx = values``, by forward and back substitution."""
    size = len(values)
    for row in range(size):
        values[row] = (values[row] - dot(values[:row], factor[row * size :])) / factor[row * size + row]
    for row in range(size - 1, -1, -1):
        values[row] /= factor[row * size + row]
        add(values[:row], -values[row], factor[row * size :])
