"""Quick cross-validation on a coarse path, for the working models of the tests."""

from concurrent.futures import ThreadPoolExecutor
from operator import methodcaller

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.selection.paths import FoldPath, TuningFold, mapper_for
from pyfsfc.selection.problem import Problem

_RATIOS = 0.6 ** np.arange(19)  # down to a ten-thousandth of λ_max
_PATIENCE = 2  # steps past the best λ
_LEAST_GAIN = 2e-3  # A path ends once a step gains less than this share of all that it has gained.
_TOL = 1e-4


def quick_lambda(problem: Problem, folds: list[TuningFold], n_threads: int) -> float:
    """Give the λ with the least held-out cost."""
    paths, weights = FoldPath.of_folds(problem, folds), np.array([fold.weight for fold in folds])
    with ThreadPoolExecutor(n_threads) as pool:
        mapper = mapper_for(paths[0], pool, n_threads)
        lambdas = max(mapper(lambda path: path.solver.lambda_max / path.problem.share, paths)) * _RATIOS
        for lambda_ in lambdas.tolist():
            list(mapper(methodcaller("advance", [lambda_], _TOL), paths))
            costs = np.average([path.costs for path in paths], axis=0, weights=weights)
            if _can_stop(costs):
                break
    return float(lambdas[costs.argmin()])


def _can_stop(costs: Floats) -> bool:
    """Say whether the cost is rising again past its minimum, or has levelled off."""
    if len(costs) <= _PATIENCE + 1:
        return False
    has_turned = costs.argmin() < len(costs) - _PATIENCE and costs[-1] >= costs[-2]
    return bool(has_turned or 0 <= costs[-2] - costs[-1] < _LEAST_GAIN * (costs[0] - costs[-1]))
