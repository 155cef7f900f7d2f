"""The best model of at most so many features, by recursive elimination (Guyon et al., 2002)."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from operator import methodcaller

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.selection.paths import FoldPath, TuningFold, mapper_for
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import Tuned, TuningSettings, tune
from pyfsfc.solver.dal import Solution

_STAYING = 0.7  # the share of the features that survive a step
_RIDGE_FACTOR = 10  # A ridge that is stronger than predicting needs ranks the features more steadily.


@dataclass(frozen=True)
class Elimination:
    """Shortens the ``unlimited`` model. ``features`` numbers the feature of each group of the design.

    Every fold eliminates on its own subjects. Were they to share the survivors of all subjects, their
    held-out costs would be too low, and λ too small.
    """

    problem: Problem
    folds: list[TuningFold]
    recipe: TuningSettings
    n_threads: int
    features: Integers
    unlimited: Tuned

    def tuned(self, size: int) -> Tuned:
        """Give the model of at most ``size`` features, besides those that are always kept."""
        if len(self._runs[0].ranked(self.unlimited.solution)) <= size:
            return self.unlimited
        with ThreadPoolExecutor(self.n_threads) as pool:
            mapper = mapper_for(self._runs[0].path, pool, self.n_threads)
            paths = list(mapper(methodcaller("survivors", size), self._runs))
        return tune(self.problem, self.folds, self.recipe, self.n_threads, False, paths)

    @cached_property
    def _runs(self) -> list["_Run"]:
        first = self.unlimited.rounds[0]
        is_kept = np.isin(self.features, self.features[self.problem.penalty_weights == 0])
        return [
            _Run(path, first.lambdas[first.chosen], self.features, is_kept)
            for path in FoldPath.with_whole(self.problem, self.folds)
        ]


class _Run:
    """Elimination on one set of subjects, at the λ that was best with all features.

    Its steps do not depend on where they end, so several sizes share them.
    """

    def __init__(self, path: FoldPath, lambda_: float, features: Integers, is_kept: Flags) -> None:
        self.path, self._lambda, self._features, self._is_kept = path, lambda_, features, is_kept
        self._steps: list[Solution] = []

    def survivors(self, size: int) -> FoldPath:
        """Give a new path, from which all but the ``size`` last features are left out."""
        problem, step = self.path.problem, 0
        ridge_ratio = _RIDGE_FACTOR * problem.settings.ridge_ratio
        steady = replace(problem, settings=replace(problem.settings, ridge_ratio=ridge_ratio))
        if not self._steps:
            self._steps.append(steady.solver().solve(self._lambda * problem.share).without_predictor())
        while (count := int(_STAYING * len(ranked := self.ranked(self._steps[step])))) > size:
            if (step := step + 1) == len(self._steps):
                solution = steady.solved_from(self._steps[-1], self._only(ranked[:count]))
                self._steps.append(solution.without_predictor())
        return FoldPath(problem, self.path.fold, self._only(ranked[:size]))

    def ranked(self, solution: Solution) -> Integers:
        """Give the selected features that are not always kept, the largest coefficients first."""
        counts = ~self._is_kept[solution.groups] & (solution.groups > 0)
        selected, places = np.unique(self._features[solution.groups[counts]], return_inverse=True)
        return selected[np.argsort(-np.bincount(places, solution.norms[counts] ** 2), kind="stable")]

    def _only(self, features: Integers) -> Floats:
        return np.where(self._is_kept | np.isin(self._features, features), 1, np.inf)
