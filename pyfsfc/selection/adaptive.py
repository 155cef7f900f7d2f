"""Adaptive weights: a feature that a first fit found strong is penalised less, and one at zero stays out."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import Solution


def reweighting_factors(problem: Problem, solution: Solution) -> Floats:
    """Give ``max ‖B‖ / ‖B_j‖``."""
    norms = solution.norms[problem.is_penalised(solution.groups)]
    return _factors(problem, solution, norms.max(initial=0))


def refit_factors(problem: Problem, solution: Solution) -> Floats | None:
    """Give the paper's ``sd ‖B‖ / ‖B_j‖``, or None where the norms have no spread."""
    norms = solution.norms[problem.is_penalised(solution.groups)]
    if len(norms) < 2 or norms.std() <= 1e-6 * norms.mean():
        return None
    return _factors(problem, solution, norms.std())


def _factors(problem: Problem, solution: Solution, numerator: float) -> Floats:
    factors, penalised = problem.excluding_factors(), problem.is_penalised(solution.groups)
    factors[solution.groups[penalised]] = numerator / np.maximum(solution.norms[penalised], 1e-12 * numerator)
    return factors
