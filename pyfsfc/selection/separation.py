"""Finding unpenalised groups whose coefficients have no finite optimum."""

import numpy as np
from scipy.linalg import svd

from pyfsfc.base.arrays import Integers
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.newton import gram_matrix

_FLAT = 1e-8  # the mean of p (1 - p) among the subjects whom a direction moves


def separating_groups(problem: Problem) -> Integers:
    """Fit the unpenalised groups alone, and give those along which the loss has lost all curvature.

    That happens where they separate the classes, and also where one level has a single class.
    """
    free = problem.design.subset(np.flatnonzero(problem.penalty_weights == 0))
    if not free.groups.any():  # none, or the intercept alone
        return free.groups[:0]
    solution = problem.solver(problem.excluding_factors()).solve(np.inf)
    hessian = problem.loss.expand(solution.predictor).hessian / problem.loss.weights
    left, values, basis = svd(problem.design.columns[free.columns], full_matrices=False)
    in_rank = values > 1e-8 * values[0]
    curvatures, vectors = np.linalg.eigh(gram_matrix(basis[in_rank], hessian))
    flat = vectors[:, curvatures < _FLAT].reshape(in_rank.sum(), -1)
    shares = free.norms(np.ascontiguousarray(left[:, in_rank] / values[in_rank] @ flat))
    return free.groups[shares > 0.1 * shares[free.groups > 0].max()]
