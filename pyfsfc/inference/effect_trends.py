"""Which features' effects change with a modifier, such as the landmark."""

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.inference.score_tests import p_values
from pyfsfc.inference.units import Units
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.quick_tuning import quick_lambda

_ALPHA = 0.05  # of any false trend
_MOST_TESTED = 50


def trending_groups(
    problem: Problem, modifier: Floats, units: Units, folds: list[TuningFold], n_threads: int
) -> Integers:
    """Give the penalised groups whose product with the modifier adds to a lasso with constant effects.

    Each gets a score test, with Bonferroni's correction: half of the error rate is shared among the groups
    that the lasso selects, and half among all.
    """
    design, weights = problem.design, problem.penalty_weights
    solution = problem.solver().solve(quick_lambda(problem, folds, n_threads))
    gradient = problem.loss.value_and_gradient(solution.predictor)[1]
    candidates = np.flatnonzero(np.isfinite(weights) & (weights > 0))
    squares = np.square(design.storage.transposed_product((modifier * gradient).T)).sum(axis=1)
    strengths = np.add.reduceat(squares, design.offsets[:-1])[candidates] / design.norms[candidates] ** 2
    selected = np.intersect1d(solution.groups, candidates)
    found = []
    for group in np.sort(candidates[np.argsort(-strengths, kind="stable")[:_MOST_TESTED]]):
        scores = design.dense(design.columns_of(np.array([group])))
        products = _residuals(modifier * scores, np.vstack([scores, modifier]), np.abs(gradient).sum(axis=0))
        p = p_values(products[None], -gradient[None], units, design.n_subjects - 2 - len(scores))[0]
        if p <= _ALPHA / 2 / len(selected if group in selected else candidates):
            found.append(group)
    return np.array(found, dtype=np.int64)


def _residuals(values: Floats, regressors: Floats, weights: Floats) -> Floats:
    """Take out of each row of ``values`` its weighted regression on the ``regressors`` and a constant."""
    basis, roots = np.vstack([np.ones(len(weights)), regressors]).T, np.sqrt(weights)[:, None]
    return values - (basis @ np.linalg.lstsq(roots * basis, roots * values.T)[0]).T
