"""Quick trials of recipes on the same folds, and telling a gain from noise."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.selection.adaptive import reweighting_factors
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import HeldOut
from pyfsfc.solver.dal import PathSolver, Solution

_RATIOS = 0.6 ** np.arange(19)  # down to a ten-thousandth of λ_max, where tuning ends too
_PATIENCE = 2  # steps past the best λ
_SPENT = 2e-3  # A path ends once a step gains less than this share of all that it has gained.
_TOL = 1e-4
_TIE = 1e-4  # The solver's tolerance must not decide between recipes.

Option = TypeVar("Option")


class Trial(NamedTuple):
    """Each fold's held-out cost and solution, at the λ that is best over all folds."""

    costs: Floats
    weights: Floats
    lambda_: float
    solutions: Sequence[Solution]
    has_signal: bool = False  # whether it beats the start of its path beyond the noise

    @property
    def cost(self) -> float:
        return float(self.costs @ self.weights)

    def error(self, against: Floats | float = 0.0) -> float:
        """Give the standard error of the cost, or of its difference from another trial's costs."""
        costs = self.costs - against
        return float(np.sqrt((costs - costs @ self.weights) ** 2 @ self.weights / max(len(costs) - 1, 1)))


def simplest(trials: Mapping[Option, Trial], margin: float = 1.0) -> Option:
    """Give the first option that the best does not beat by more than so many standard errors."""
    best = min(trials.values(), key=lambda trial: trial.cost)
    return next(
        option
        for option, trial in trials.items()
        if trial.cost <= best.cost + margin * trial.error(best.costs) + _TIE
    )


def run_trial(problem: Problem, folds: list[HeldOut], n_threads: int, earlier: Trial | None = None) -> Trial:
    """Go down a short path in each fold. After an ``earlier`` trial, each is reweighted by its own fit."""
    parts = [problem.among(fold.train) for fold in folds]
    factors = (
        [reweighting_factors(problem, one) for one in earlier.solutions] if earlier else [1.0] * len(folds)
    )
    weights = np.array([fold.weight for fold in folds]) / sum(fold.weight for fold in folds)
    steps: list[Trial] = []
    with ThreadPoolExecutor(n_threads) as pool:
        mapper = pool.map if n_threads > 1 and problem.suits_threads(factors[0]) else map
        walks = list(zip(mapper(Problem.solver, parts, factors), parts, folds, strict=True))
        top = max(solver.lambda_max / part.share for solver, part, _ in walks)
        for lambda_ in (top * _RATIOS).tolist():
            costs, solutions = zip(*mapper(partial(_step, lambda_), walks), strict=True)
            steps.append(Trial(np.array(costs), weights, lambda_, solutions))
            if _is_over(np.array([step.cost for step in steps])):
                break
    best = min(steps, key=lambda step: step.cost)
    return best._replace(has_signal=best.cost + best.error(steps[0].costs) + _TIE < steps[0].cost)


def reweighted_trial(
    problem: Problem, folds: list[HeldOut], n_threads: int, first: Trial, n_rounds: int
) -> Trial:
    """Give the round that tuning would keep: the last within one standard error of the best."""
    rounds = [first]
    for _ in range(n_rounds):
        rounds.append(run_trial(problem, folds, n_threads, rounds[-1]))
    best = min(rounds, key=lambda trial: trial.cost)
    return [trial for trial in rounds if trial.cost <= best.cost + best.error()][-1]


def _step(lambda_: float, walk: tuple[PathSolver, Problem, HeldOut]) -> tuple[float, Solution]:
    solver, part, fold = walk
    solution = solver.solve(lambda_ * part.share, _TOL)
    return fold.cost(solution.predictor), solution._replace(predictor=np.empty(0))


def _is_over(costs: Floats) -> bool:
    if len(costs) <= _PATIENCE + 1:
        return False
    has_turned = costs.argmin() < len(costs) - _PATIENCE and costs[-1] >= costs[-2]
    return bool(has_turned or 0 <= costs[-2] - costs[-1] < _SPENT * (costs[0] - costs[-1]))
