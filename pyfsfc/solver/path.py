"""The solver's public face: one path on a matrix of scores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from pyfsfc.base import checks
from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.solver.dal import PathSolver, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import class_loss

_SAMPLED = 32  # rows from which the columns' centres are taken


@dataclass(frozen=True)
class Path:
    """Solutions, a row for each λ1 in the order given.

    With two classes ``coef`` is (λ, columns) and ``intercept`` is (λ,). With more they gain a last axis
    of classes, over which they sum to zero. ``gap`` is the relative duality gap, and ``n_iter`` counts
    Newton steps.
    """

    lambdas: Floats
    coef: Floats
    intercept: Floats
    gap: Floats
    converged: Flags
    n_iter: Integers


def solve_path(
    scores: ArrayLike,
    y: ArrayLike,
    group_sizes: ArrayLike,
    lambdas: ArrayLike,
    ridge_ratio: float = 0.08,
    weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    tol: float = 1e-6,
    *,
    sample_weight: ArrayLike | None = None,
    max_iter: int = 500,
) -> Path:
    """Minimise ``Σ_i w_i loss_i + Σ_j ω_j λ1 (‖B_j‖ + ridge_ratio ‖B_j‖² / 2)`` for each λ1 in ``lambdas``.

    ``scores`` is (subjects, columns), and ``group_sizes`` cuts its columns into consecutive groups.
    ``y`` is ±1 for the logistic loss; three or more distinct values, taken in sorted order, give the
    multinomial loss. ``weights`` holds ω: 0 keeps a group always, and infinity leaves it out.
    ``sample_weight`` holds w. No inner problem starts after ``max_iter`` Newton steps at one λ1.
    """
    matrix = _numbers("scores", scores, ndim=2)
    sizes = _group_sizes(group_sizes, matrix.shape[1])
    lambdas = _numbers("lambdas", np.atleast_1d(lambdas), ndim=1)
    if not (lambdas > 0).all() or not np.isfinite(lambdas).all():
        raise InputError("lambdas must be positive and finite.")
    subject_weights = _weights("sample_weight", sample_weight, len(matrix), "subject")
    group_weights = _weights("weights", weights, len(sizes), "group")
    codes, n_classes = _class_codes(y, subject_weights)
    loss = class_loss(codes, subject_weights, n_classes)
    settings = checked_settings(ridge_ratio, tol, max_iter)

    design, centres = _design(matrix, sizes, fit_intercept)
    coef = np.zeros((len(lambdas), design.n_columns, loss.n_outputs))
    gap, n_iter = np.empty(len(lambdas)), np.empty(len(lambdas), dtype=np.int64)
    with single_threaded_blas:
        solver = PathSolver(design, loss, np.r_[0 if fit_intercept else np.inf, group_weights], settings)
        for row in np.argsort(-lambdas, kind="stable"):
            solution = solver.solve(lambdas[row])
            coef[row, solution.columns], gap[row], n_iter[row] = solution.coef, solution.gap, solution.n_iter
        coef = coef[..., 0] if n_classes == 2 else coef @ loss.contrasts.T
        intercept = coef[:, 0] - np.einsum("j,lj...->l...", centres, coef[:, 1:])
    if solver.is_separated:
        warn("The groups of weight 0 separate the classes, so their coefficients have no finite optimum.")
    if (gap > tol).any():
        message = f"The solver stopped short at {(gap > tol).sum()} of {len(gap)} penalties; see `converged`."
        warn(message, ConvergenceWarning)
    return Path(lambdas, coef[:, 1:], intercept, gap, gap <= tol, n_iter)


def checked_settings(ridge_ratio: float, tol: float, max_iter: int) -> SolverSettings:
    return SolverSettings(
        checks.not_negative("ridge_ratio", ridge_ratio),
        checks.between("tol", tol, 0, 1),
        checks.whole_number("max_iter", max_iter, 1),
    )


def _design(matrix: Floats, sizes: Integers, fit_intercept: bool) -> tuple[Design, Floats]:
    """Put a column of ones first. An intercept absorbs any centres, and centring helps the solver."""
    centres = _centres(matrix) if fit_intercept else np.zeros(matrix.shape[1])
    columns = np.empty((1 + matrix.shape[1], len(matrix)))
    columns[0] = 1
    with np.errstate(invalid="ignore", over="ignore"):
        for start in range(0, matrix.shape[1], 256):  # in blocks, since transposing is hard on the cache
            block = slice(start, start + 256)
            np.subtract(matrix[:, block].T, centres[block, None], out=columns[1:][block])
        design = Design(columns, np.r_[1, sizes])
        if not np.isfinite(design.norms).all():
            column = np.isfinite(np.square(matrix).sum(axis=0)).argmin()
            raise InputError(f"scores must be finite, with finite squares, but column {column} is not.")
    return design, centres


def _centres(matrix: Floats) -> Floats:
    """Give trimmed means of some rows. A mean would follow one outlier, and drown the others' digits."""
    sample = np.sort(matrix[np.linspace(0, len(matrix) - 1, _SAMPLED).astype(int)].T, axis=1)
    with np.errstate(invalid="ignore"):
        return sample[:, _SAMPLED // 4 : -_SAMPLED // 4].mean(axis=1)


def _numbers(name: str, values: ArrayLike, ndim: int) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
    if array.ndim != ndim or not array.size:
        raise InputError(
            f"{name} must be a {ndim}-dimensional array with entries, not of shape {array.shape}."
        )
    return array


def _group_sizes(group_sizes: ArrayLike, n_columns: int) -> Integers:
    sizes = _numbers("group_sizes", group_sizes, ndim=1)
    if (sizes < 1).any() or (sizes != np.round(sizes)).any() or sizes.sum() != n_columns:
        raise InputError(
            f"group_sizes must be positive whole numbers that add up to the {n_columns} columns."
        )
    return sizes.astype(np.int64)


def _weights(name: str, values: ArrayLike | None, length: int, owner: str) -> Floats:
    weights = np.ones(length) if values is None else _numbers(name, values, ndim=1)
    if len(weights) != length or not (weights >= 0).all():
        raise InputError(f"{name} needs a number, zero or more, for each {owner}: {length} in all.")
    if owner == "subject" and not np.isfinite(weights).all():
        raise InputError(f"{name} must be finite.")
    return weights


def _class_codes(y: ArrayLike, weights: Floats) -> tuple[Integers, int]:
    labels = _numbers("y", y, ndim=1)
    if len(labels) != len(weights) or (labels != np.round(labels)).any():
        raise InputError(
            f"y needs a whole number, such as ±1, for each of the {len(weights)} rows of scores."
        )
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2 or not np.bincount(codes, weights).all():
        raise InputError("y needs at least two classes, each with a subject of positive weight.")
    return codes, len(classes)
