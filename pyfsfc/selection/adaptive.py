"""Adaptive weights: a feature that a first fit found strong is penalised less, and one at zero stays out."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import Solution


def reweighting_weights(problem: Problem, solution: Solution) -> Floats:
    """Give the weights ``ω_j = max_k ‖B_k‖ / ‖B_j‖``, for a new path."""
    norms = solution.norms[problem.is_penalised(solution.groups)]
    return _weights(problem, solution, norms.max(initial=0))


def refit_weights(problem: Problem, solution: Solution) -> Floats | None:
    """Give the paper's ``ω_j = sd_k ‖B_k‖ / ‖B_j‖``, for a refit at the same λ, or None if the sd is 0."""
    norms = solution.norms[problem.is_penalised(solution.groups)]
    if len(norms) < 2 or norms.std() <= 1e-6 * norms.mean():
        return None
    return _weights(problem, solution, norms.std())


def _weights(problem: Problem, solution: Solution, numerator: float) -> Floats:
    """Give ``numerator / ‖B_j‖`` for active groups, infinity for the others, and 1 for the unpenalised."""
    adaptive_weights, penalised = problem.excluding_weights(), problem.is_penalised(solution.groups)
    adaptive_weights[solution.groups[penalised]] = numerator / np.maximum(
        solution.norms[penalised], 1e-12 * numerator
    )
    return adaptive_weights
