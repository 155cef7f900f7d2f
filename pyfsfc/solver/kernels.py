"""The solver's inner loops. They read chosen columns of the design in place, in either precision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import compiled

Reals = NDArray[Any]

_MAX_PRODUCTS = 300
_CACHED_BYTES = 200_000  # what the processor keeps near at hand between two passes


@compiled
def correlate(columns: Reals, chosen: Integers, vectors: Reals, out: Reals) -> None:
    """Set ``out`` to ``Xᵀ V``. Four columns at a time share each load of ``V``."""
    last = len(chosen) - 1
    for first in range(0, last + 1, 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = chosen[first], chosen[second], chosen[third], chosen[fourth]
        for k in range(vectors.shape[0]):
            sum_a = sum_b = sum_c = sum_d = columns.dtype.type(0)
            for i in range(columns.shape[1]):
                sum_a += columns[a, i] * vectors[k, i]
                sum_b += columns[b, i] * vectors[k, i]
                sum_c += columns[c, i] * vectors[k, i]
                sum_d += columns[d, i] * vectors[k, i]
            out[first, k], out[second, k], out[third, k], out[fourth, k] = sum_a, sum_b, sum_c, sum_d


@compiled
def combine(columns: Reals, chosen: Integers, coef: Reals, out: Reals) -> None:
    """Add ``X B`` to ``out``, passing over columns whose coefficients are zero."""
    last = len(chosen) - 1
    zero = columns.dtype.type(0)
    for first in range(last - last % 4, -1, -4):  # backwards, to meet what correlate left in the cache
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = chosen[first], chosen[second], chosen[third], chosen[fourth]
        for k in range(out.shape[0]):
            coef_a = coef[first, k]
            coef_b = coef[second, k] if second > first else zero
            coef_c = coef[third, k] if third > second else zero
            coef_d = coef[fourth, k] if fourth > third else zero
            if coef_a == 0 and coef_b == 0 and coef_c == 0 and coef_d == 0:
                continue
            for i in range(out.shape[1]):
                out[k, i] += (coef_a * columns[a, i] + coef_b * columns[b, i]) + (
                    coef_c * columns[c, i] + coef_d * columns[d, i]
                )


@compiled
def group_norms(values: Floats, offsets: Integers, out: Floats) -> None:
    """Set ``out`` to the Euclidean norm of each group's rows."""
    for group in range(len(out)):
        total = 0.0
        for row in range(offsets[group], offsets[group + 1]):
            for k in range(values.shape[1]):
                total += values[row, k] ** 2
        out[group] = np.sqrt(total)


@compiled
def scale_groups(values: Reals, offsets: Integers, units: Floats, across: Floats, along: Floats) -> None:
    """Scale each group of ``values`` by one factor along its unit vector and another across it."""
    for group in range(len(across)):
        projection = 0.0
        for row in range(offsets[group], offsets[group + 1]):
            for k in range(values.shape[1]):
                projection += units[row, k] * values[row, k]
        projection *= along[group] - across[group]
        for row in range(offsets[group], offsets[group + 1]):
            for k in range(values.shape[1]):
                values[row, k] = across[group] * values[row, k] + projection * units[row, k]


@compiled
def weigh(hessian: Reals, vectors: Reals, out: Reals) -> float:
    """Set ``out`` to each subject's Hessian times their vector, and give ``vᵀ H v``."""
    total = 0.0
    for k in range(out.shape[0]):
        for i in range(out.shape[1]):
            out[k, i] = hessian[k, 0, i] * vectors[0, i]
        for other in range(1, out.shape[0]):
            for i in range(out.shape[1]):
                out[k, i] += hessian[k, other, i] * vectors[other, i]
        for i in range(out.shape[1]):
            total += out[k, i] * vectors[k, i]
    return total


@compiled
def _complete(solution: Reals, residual: Reals, hessian: Reals, reach: float) -> None:
    """Add the residual of well-classified subjects, for whom the operator is the identity.

    The inner product of ``H`` cannot see them, so conjugate gradients leave out their part of the step.
    """
    for i in range(solution.shape[1]):
        damping = 1.0
        for k in range(solution.shape[0]):
            damping += reach * hessian[k, k, i]
        for k in range(solution.shape[0]):
            solution[k, i] += residual[k, i] / damping


@compiled
def conjugate_gradients(
    columns: Reals,
    chosen: Integers,
    offsets: Integers,
    units: Floats,
    across: Floats,
    along: Floats,
    hessian: Reals,
    right: Reals,
    target: float,
    reach: float,
) -> Reals:
    """Solve ``(I + X σQ Xᵀ H) x = right`` until the residual ``r`` has ``rᵀ H r ≤ target``.

    The operator is symmetric in the inner product of ``H``, so nothing is ever divided by ``H``, which
    underflows for well-classified subjects. ``reach`` bounds the norm of ``X σQ Xᵀ``.
    """
    n_outputs, n_subjects = right.shape
    solution, residual = np.empty(right.shape, right.dtype), np.empty(right.shape, right.dtype)
    direction, weighted = np.empty(right.shape, right.dtype), np.empty(right.shape, right.dtype)
    product, scratch = np.empty(right.shape, right.dtype), np.empty(units.shape, right.dtype)
    for k in range(n_outputs):
        for i in range(n_subjects):
            solution[k, i], residual[k, i], direction[k, i] = 0, right[k, i], 0
    # The design may be far larger than the cache, so each batch of groups is used twice while it is there.
    group_bytes = len(chosen) * n_subjects * columns.itemsize // len(across)
    batch = 4 * (1 + _CACHED_BYTES // (4 * group_bytes))
    previous = np.inf
    for _ in range(_MAX_PRODUCTS):
        current = weigh(hessian, residual, weighted)
        if not current > target:
            break
        momentum, previous = columns.dtype.type(current / previous), current
        for k in range(n_outputs):
            for i in range(n_subjects):
                direction[k, i], product[k, i] = residual[k, i] + momentum * direction[k, i], 0
        curvature = weigh(hessian, direction, weighted)
        for first in range(0, len(across), batch):
            end = min(first + batch, len(across))
            rows = slice(offsets[first], offsets[end])
            correlate(columns, chosen[rows], weighted, scratch[rows])
            scale_groups(scratch, offsets[first : end + 1], units, across[first:end], along[first:end])
            combine(columns, chosen[rows], scratch[rows], product)
        for k in range(n_outputs):
            for i in range(n_subjects):
                curvature += product[k, i] * weighted[k, i]
        step = columns.dtype.type(current / curvature)
        for k in range(n_outputs):
            for i in range(n_subjects):
                solution[k, i] += step * direction[k, i]
                residual[k, i] -= step * (direction[k, i] + product[k, i])
    _complete(solution, residual, hessian, reach)
    return solution
