"""Quick cross-validation of a recipe for ``auto``, on a coarse path, and telling a gain from noise."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from operator import methodcaller
from typing import NamedTuple, TypeVar

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.selection.paths import FoldPath, TuningFold, mapper_for, mean_and_se
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import Solution

_RATIOS = 0.6 ** np.arange(19)  # down to a ten-thousandth of λ_max
_PATIENCE = 2  # steps past the best λ
_LEAST_GAIN = 2e-3  # A path ends once a step gains less than this share of all that it has gained.
_TOL = 1e-4
_TIE = 1e-4  # The solver's tolerance must not decide between recipes.

Option = TypeVar("Option")


class Trial(NamedTuple):
    """Each fold's held-out cost, weight and solution, at the λ that is best over all folds."""

    costs: Floats
    weights: Floats
    lambda_: float
    solutions: Sequence[Solution]
    has_signal: bool = False  # whether it beats the null model by more than a standard error

    @property
    def cost(self) -> float:
        return float(np.average(self.costs, weights=self.weights))

    def error(self, against: Floats | float = 0.0) -> float:
        """Give the standard error of the cost, or of its paired difference from another trial's costs."""
        return float(mean_and_se(self.costs - against, self.weights)[1])


def simplest(trials: Mapping[Option, Trial], margin: float = 1.0) -> Option:
    """Give the first option that the best does not beat by more than so many standard errors."""
    best = min(trials.values(), key=lambda trial: trial.cost)
    return next(
        option
        for option, trial in trials.items()
        if trial.cost <= best.cost + margin * trial.error(best.costs) + _TIE
    )


def run_trial(
    problem: Problem, folds: list[TuningFold], n_threads: int, earlier: Trial | None = None
) -> Trial:
    """Cross-validate along a coarse path. An ``earlier`` trial gives each fold its adaptive weights."""
    paths, weights = FoldPath.of_folds(problem, folds), np.array([fold.weight for fold in folds])
    paths = list(map(FoldPath.reweighted, paths, earlier.solutions)) if earlier else paths
    steps: list[Trial] = []
    with ThreadPoolExecutor(n_threads) as pool:
        mapper = mapper_for(paths[0], pool, n_threads)
        lambda_max = max(mapper(lambda path: path.solver.lambda_max / path.problem.share, paths))
        for lambda_ in (lambda_max * _RATIOS).tolist():
            list(mapper(methodcaller("advance", [lambda_], _TOL), paths))
            costs = np.array([path.costs[-1] for path in paths])
            steps.append(Trial(costs, weights, lambda_, [path.solutions[-1] for path in paths]))
            if _can_stop(np.array([step.cost for step in steps])):
                break
    best = min(steps, key=lambda step: step.cost)
    return best._replace(has_signal=best.cost + best.error(steps[0].costs) + _TIE < steps[0].cost)


def reweighted_trial(
    problem: Problem, folds: list[TuningFold], n_threads: int, first: Trial, n_rounds: int
) -> Trial:
    """Run rounds of adaptive weights, and give the last that is within one standard error of the best."""
    rounds = [first]
    for _ in range(n_rounds):
        rounds.append(run_trial(problem, folds, n_threads, rounds[-1]))
    best = min(rounds, key=lambda trial: trial.cost)
    return [trial for trial in rounds if trial.cost <= best.cost + best.error()][-1]


def _can_stop(costs: Floats) -> bool:
    """Say whether the cost is rising again past its minimum, or has levelled off."""
    if len(costs) <= _PATIENCE + 1:
        return False
    has_turned = costs.argmin() < len(costs) - _PATIENCE and costs[-1] >= costs[-2]
    return bool(has_turned or 0 <= costs[-2] - costs[-1] < _LEAST_GAIN * (costs[0] - costs[-1]))
