"""Detecting separation: unpenalised groups whose coefficients have no finite optimum."""

import numpy as np
from scipy.linalg import svd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.losses import Loss

_FLAT = 4e-8  # A direction is flat if its curvature is below this share of that at θ = 0.
_STEP = 1e-3  # for finite differences


def separating_groups(problem: Problem) -> Integers:
    """Fit the unpenalised groups alone, and give those along which the loss has lost all curvature.

    A group is named if it has over a hundredth of the largest group's loading on the flat directions.
    They arise where groups separate the classes, and where a level has a single class or no events.
    """
    design, groups = problem.design, np.flatnonzero(problem.penalty_weights == 0)
    if not groups.any():  # none, or the intercept alone
        return groups[:0]
    fitted = problem.solver(problem.excluding_weights()).solve(np.inf).predictor
    counted = problem.loss.weights > 0
    columns = design.dense(design.columns_of(groups)) * counted
    columns /= np.linalg.norm(columns, axis=1, keepdims=True).clip(1e-300)
    # Work in an orthonormal basis of these columns, and then see which groups load on the flat directions.
    left, values, basis = svd(columns, full_matrices=False)
    in_rank = values > 1e-8 * values[0]
    flat = _flat_directions(problem.loss.reweighted(counted.astype(np.float64)), basis[in_rank], fitted)
    squares = np.square(left[:, in_rank] / values[in_rank] @ flat.reshape(in_rank.sum(), -1)).sum(axis=1)
    shares = np.add.reduceat(squares, np.cumsum(design.sizes[groups]) - design.sizes[groups])
    return groups[shares > 0.01 * shares[groups > 0].max()]


def separating_in_folds(problem: Problem, trains: list[Flags]) -> Integers:
    """Give the groups that separate within any of these sets of subjects."""
    return np.unique(np.concatenate([separating_groups(problem.among(train)) for train in trains]))


def _flat_directions(loss: Loss, basis: Floats, fitted: Floats) -> Floats:
    """Give the directions in which the Hessian at the fit is nearly zero, relative to that at θ = 0.

    Directions that never had any curvature, such as a constant in Cox's loss, do not count.
    """
    at_zero, axes = np.linalg.eigh(loss.information(basis, np.zeros_like(fitted), _STEP))
    matter = at_zero > 1e-6 * at_zero[-1]
    axes = axes[:, matter] / np.sqrt(at_zero[matter])
    remaining, directions = np.linalg.eigh(axes.T @ loss.information(basis, fitted, _STEP) @ axes)
    return axes @ directions[:, remaining < _FLAT]
