"""The leading eigenpairs of many covariance matrices, by Lanczos's method where a bound shows it right."""

import math

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import self_contained

_SPARE_STEPS = 8
_RESIDUAL = 1e-9  # of an eigenvector, as a share of the largest eigenvalue
_EXHAUSTED = 1e-14  # A new direction that is shorter, as a share of the trace, is rounding error.


def leading_eigenpairs(matrices: Floats, n_components: float) -> tuple[Floats, Floats]:
    """Give falling eigenvalues (matrices, k) and eigenvectors (matrices, k, size). A share asks for all."""
    size = matrices.shape[1]
    count = size if n_components < 1 else min(int(n_components), size)
    return _eigenpairs(matrices, count, 2 * count + _SPARE_STEPS)


def _eigenpairs(matrices: Floats, count: int, n_steps: int) -> tuple[Floats, Floats]:
    """Take Lanczos steps, and more where they were too few, until a full decomposition costs no more."""
    if 3 * n_steps > 2 * matrices.shape[1]:
        values, vectors = np.linalg.eigh(matrices)
        return values[:, : -count - 1 : -1], vectors[:, :, : -count - 1 : -1].transpose(0, 2, 1)
    values, vectors, errors = _ritz_pairs(matrices, count, n_steps)
    if (again := np.flatnonzero(~(errors <= _RESIDUAL * values[:, 0]))).size:
        values[again], vectors[again] = _eigenpairs(matrices[again], count, n_steps * 3 // 2)
    return values, vectors


def _ritz_pairs(matrices: Floats, count: int, n_steps: int) -> tuple[Floats, Floats, Floats]:
    """Give approximate eigenpairs, and a bound on the error of each matrix's."""
    n_matrices, size = matrices.shape[:2]
    basis = np.zeros((n_matrices, n_steps + 1, size))
    tridiagonal = np.zeros((n_matrices, n_steps + 1, n_steps))
    start = np.sin(np.arange(1.0, size + 1) ** 2) + np.linspace(1, 0, size)  # It has no symmetry.
    basis[:, 0] = start / np.linalg.norm(start)
    traces, squares = np.einsum("ftt->f", matrices), np.empty(n_matrices)
    _lanczos(matrices, _EXHAUSTED * traces, basis, tridiagonal, squares)
    values, rotations = np.linalg.eigh(tridiagonal[:, :-1])
    leading = np.ascontiguousarray(rotations[:, :, : -count - 1 : -1].transpose(0, 2, 1))
    residuals = np.abs(leading[:, :, -1]).max(axis=1) * tridiagonal[:, -1, -1]
    # The steps could miss an eigenvalue altogether, as they do a repeated one. It would be in what the others
    # leave of the trace, and its square in what they leave of the sum of squares.
    left = np.minimum(traces - values.sum(axis=1), np.sqrt(np.abs(squares - np.square(values).sum(axis=1))))
    return (
        values[:, : -count - 1 : -1],
        leading @ basis[:, :-1],
        np.maximum(residuals, left - values[:, -count]),
    )


@self_contained
def _lanczos(matrices: Floats, least: Floats, basis: Floats, tridiagonal: Floats, squares: Floats) -> None:
    """Extend each first row of ``basis`` to orthonormal rows Q, and fill the lower triangle of Q A Qᵀ.

    The steps end at a new direction that is no longer than ``least``. ``squares`` gets the sum of A's.
    """
    size = matrices.shape[1]
    for f in range(len(matrices)):
        total = 0.0
        for s in range(size):
            for t in range(size):
                total += matrices[f, s, t] * matrices[f, s, t]
        squares[f] = total
        for step in range(tridiagonal.shape[2]):
            for s in range(0, size, 4):  # Four rows share their loads of the vector.
                second, third, fourth = min(s + 1, size - 1), min(s + 2, size - 1), min(s + 3, size - 1)
                a = b = c = d = 0.0
                for t in range(size):
                    entry = basis[f, step, t]
                    a, b = a + matrices[f, s, t] * entry, b + matrices[f, second, t] * entry
                    c, d = c + matrices[f, third, t] * entry, d + matrices[f, fourth, t] * entry
                basis[f, step + 1, s], basis[f, step + 1, second] = a, b
                basis[f, step + 1, third], basis[f, step + 1, fourth] = c, d
            # Take out the last two rows, which in exact arithmetic would do, and then all for the rounding.
            for turn in range(max(step - 1, 0), 2 * step + 2):
                row, along = turn % (step + 1), 0.0
                for t in range(size):
                    along += basis[f, row, t] * basis[f, step + 1, t]
                for t in range(size):
                    basis[f, step + 1, t] -= along * basis[f, row, t]
                if row == step:
                    tridiagonal[f, step, step] += along
            total = 0.0
            for t in range(size):
                total += basis[f, step + 1, t] * basis[f, step + 1, t]
            length = math.sqrt(total)
            if not length > least[f]:
                break
            tridiagonal[f, step + 1, step], normaliser = length, 1 / length
            for t in range(size):
                basis[f, step + 1, t] *= normaliser


@self_contained
def standardise(products: Floats, means: Floats, factors: Floats) -> None:
    """Turn each matrix P, in place, into ``diag(factors) (P - means meansᵀ) diag(factors)``."""
    for f in range(len(products)):
        for s in range(products.shape[1]):
            mean, factor = means[f, s], factors[f, s]
            for t in range(products.shape[2]):
                products[f, s, t] = (products[f, s, t] - mean * means[f, t]) * factor * factors[f, t]
