"""The best model of at most so many features, by recursive elimination (Guyon et al., 2002)."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from operator import methodcaller

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.selection.average import Average, averaged, excess, is_clearly_worse
from pyfsfc.selection.paths import FoldPath, TuningFold
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import tune
from pyfsfc.solver.dal import Solution

_STAYING = 0.7  # the share of the features that survive a step
_RIDGE_FACTOR = 10  # A ridge that is stronger than predicting needs ranks the features more steadily.
_SHORT, _LONGER, _SHORTER = 25, 50, (16, 10, 6, 3, 1)  # the sizes that are tried for a short list
_NEGLIGIBLE = 0.03  # share of the deviance that the model explains
# Shares of the sum of the squared coefficients: that which is hardly felt, and the most that is worth a try.
_FAINT, _MOST_DROPPED = 0.02, 0.2


@dataclass(frozen=True)
class Elimination:
    """Shortens the ``unlimited`` model. ``features`` numbers the feature of each group of the design.

    Every fold eliminates on its own subjects. Were they to share the survivors of all subjects, their
    held-out costs would be too low, and λ too small.
    """

    unlimited: Average
    folds: list[TuningFold]
    n_threads: int
    features: Integers
    _fits: dict[int, Average] = field(default_factory=dict)

    def limited(self, size: int | None) -> Average:
        """Give the model of at most ``size`` features, besides those that are always kept."""
        if size is None or self.n_selected <= size:
            return self.unlimited
        if size not in self._fits:
            self._fits[size] = self._tuned(size)
        return self._fits[size]

    def shortest(self, folds: list[TuningFold]) -> int | None:
        """Give the limit at which the held-out deviance is still within noise, or None if there is none.

        A long list is cut unless that is clearly worse. A short one is cut only if the model clearly
        predicts, since nearly any size would otherwise be within noise.
        """
        if self.n_selected <= _SHORT:
            return self._shorter(None, folds)
        costs = self.unlimited.costs(folds)
        for size in (_SHORT, _LONGER):
            if size < self.n_selected and not is_clearly_worse(self.limited(size).costs(folds), costs, folds):
                return self._shorter(size, folds) if size == _SHORT else size
        return None

    def _shorter(self, limit: int | None, folds: list[TuningFold]) -> int | None:
        start = self.limited(limit)
        costs, null_costs = start.costs(folds), start.null_costs(folds)
        if not is_clearly_worse(null_costs, costs, folds):
            return limit
        squares = self._runs[0].squares(start.solution)[1]
        dropped = squares[::-1].cumsum()[::-1] / squares.sum()  # by the number of features that stay
        n_felt = int(np.count_nonzero(dropped > _FAINT))
        if n_felt < len(squares) and not is_clearly_worse(self.limited(n_felt).costs(folds), costs, folds):
            limit = n_felt
        explained = excess(null_costs, costs, folds)[0]
        for size in (size for size in _SHORTER if size < n_felt and dropped[size] <= _MOST_DROPPED):
            mean, error = excess(self.limited(size).costs(folds), costs, folds)
            if mean + error > max(0, _NEGLIGIBLE * explained - error):
                break
            limit = size
        return limit

    def _tuned(self, size: int) -> Average:
        members = self.unlimited.members
        with ThreadPoolExecutor(self.n_threads) as pool:
            is_threaded = self.n_threads > 1 and members[0].problem.suits_threads()
            survivors = list((pool.map if is_threaded else map)(methodcaller("survivors", size), self._runs))
        fits = []
        for place, member in enumerate(members):
            parts = zip(self._runs, [None, *self.folds], survivors, strict=True)
            paths = [FoldPath(run.problems[place], fold, own) for run, fold, own in parts]
            fits.append(tune(member.problem, self.folds, member.tuning, self.n_threads, False, paths))
        return Average(members, fits)

    @cached_property
    def n_selected(self) -> int:
        """Count the features of the unlimited model that are not always kept."""
        return len(self._runs[0].ranked(self.unlimited.solution))

    @cached_property
    def _runs(self) -> list["_Run"]:
        problems = [member.problem for member in self.unlimited.members]
        lambdas = [fit.rounds[0].lambdas[fit.rounds[0].chosen] for fit in self.unlimited.fits]
        is_kept = np.isin(self.features, self.features[problems[0].penalty_weights == 0])
        by_subjects = [problems, *([one.among(fold.train) for one in problems] for fold in self.folds)]
        return [_Run(own, lambdas, self.unlimited.weights, self.features, is_kept) for own in by_subjects]


@dataclass(frozen=True)
class _Run:
    """Elimination on one set of subjects. Each member has the λ that was best for it with all features.

    Its steps do not depend on where they end, so several sizes share them.
    """

    problems: list[Problem]
    lambdas: list[float]
    weights: Floats
    features: Integers
    is_kept: Flags
    _steps: list[list[Solution]] = field(default_factory=list)

    def survivors(self, size: int) -> Floats:
        """Give the factors on the penalty that leave out all but the ``size`` last features."""
        steady, step = [*map(_with_stronger_ridge, self.problems)], 0
        if not self._steps:
            pairs = zip(steady, self.lambdas, strict=True)
            self._steps.append([one.solver().solve(at * one.share).without_predictor() for one, at in pairs])
        while (count := int(_STAYING * len(ranked := self._ranked_at(step)))) > size:
            if (step := step + 1) == len(self._steps):
                factors, starts = self._only(ranked[:count]), zip(steady, self._steps[-1], strict=True)
                self._steps.append(
                    [one.solved_from(start, factors).without_predictor() for one, start in starts]
                )
        return self._only(ranked[:size])

    def _ranked_at(self, step: int) -> Integers:
        return self.ranked(averaged(self._steps[step], self.weights, self.problems[0].design))

    def ranked(self, solution: Solution) -> Integers:
        return self.squares(solution)[0]

    def squares(self, solution: Solution) -> tuple[Integers, Floats]:
        """Give the selected features that are not always kept, by falling sum of squared coefficients."""
        counts = ~self.is_kept[solution.groups] & (solution.groups > 0)
        selected, places = np.unique(self.features[solution.groups[counts]], return_inverse=True)
        squares = np.bincount(places, solution.norms[counts] ** 2).astype(np.float64)
        order = np.argsort(-squares, kind="stable")
        return selected[order], squares[order]

    def _only(self, features: Integers) -> Floats:
        return np.where(self.is_kept | np.isin(self.features, features), 1, np.inf)


def _with_stronger_ridge(problem: Problem) -> Problem:
    return problem.with_ridge(_RIDGE_FACTOR * problem.settings.ridge_ratio)
