"""Refits of the selected scores to half-samples, which show how far their effects can be trusted."""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import Solution, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss

# The lasso would hold weak effects at zero in every half, which would pass for certainty.
_LAMBDA = 0.01
# The ridge is that of a prior under which the linear predictor has this variance, spread over the scores.
_PRIOR_VARIANCE = 4
_INTERCEPT_WEIGHT = 0.01  # It stays finite in a half that lacks a class.
_TOL = 1e-5


def refits(
    blocks: list[Floats], loss: Loss, has_intercept: bool, halves: list[Flags], sites: Integers
) -> Floats:
    """Fit a light ridge to all subjects, and to both halves of each complementary pair of ``halves``.

    Give coefficients as (1 + pairs, scores, outputs): first those of all subjects, and then half of each
    pair's difference, whose mean square is the variance of the first. ``blocks`` are (subjects, scores).
    Each of the ``sites``, which are numbered from 0, has an intercept of its own.
    """
    scores = np.hstack(blocks)
    spreads = np.where(scores.std(axis=0) > 0, scores.std(axis=0), 1)
    indicators = [(sites == site) - np.mean(sites == site) for site in range(1, sites.max() + 1)]
    columns = np.vstack([np.ones(len(scores)), *indicators, ((scores - scores.mean(axis=0)) / spreads).T])
    n_intercepts = 1 + len(indicators)
    design = Design(columns, np.array([*[1] * n_intercepts, *(block.shape[1] for block in blocks)]))
    weights = np.repeat(
        [_INTERCEPT_WEIGHT if has_intercept else np.inf, _INTERCEPT_WEIGHT, 1],
        [1, len(indicators), len(blocks)],
    )
    settings = SolverSettings(ridge_ratio=len(spreads) / _PRIOR_VARIANCE / _LAMBDA, tol=_TOL)
    problem = Problem(design, loss, weights, settings)
    whole = problem.solver().solve(_LAMBDA)

    def refit(half: Flags) -> Solution:
        solver = (part := problem.among(half)).solver()
        solver.resume(whole)
        return solver.solve(_LAMBDA * part.share)

    coef = np.array([problem.coefficients(one)[n_intercepts:] for one in (whole, *map(refit, halves))])
    return np.concatenate([coef[:1], (coef[1::2] - coef[2::2]) / 2]) / spreads[:, None]
