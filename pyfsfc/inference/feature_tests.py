"""Testing features and sets of them: alone, and by the distilled score test of Liu et al. (2022).

A *set* here is some groups of the design: the views of one feature, or those of several.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.runs import positions_by
from pyfsfc.base.workers import progress_bar
from pyfsfc.inference.copies import Copies
from pyfsfc.inference.distillation import (
    BLOCK_VALUES,
    LARGEST_INVERSE,
    RidgeResiduals,
    ScoreSets,
    WeightedScores,
)
from pyfsfc.inference.score_tests import p_values
from pyfsfc.inference.units import Units
from pyfsfc.inference.working_model import WorkingModel
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.problem import Problem

# The regressors are held in memory, also where the design is on disk or sparse.
_MOST_VALUES, _FEWEST_REGRESSORS = 16_000_000, 50


@dataclass(frozen=True)
class FeatureTests:
    problem: Problem
    units: Units
    working: WorkingModel
    n_threads: int
    verbose: bool

    @classmethod
    def of(
        cls, problem: Problem, units: Units, folds: list[TuningFold], n_threads: int, verbose: bool
    ) -> Self:
        working = WorkingModel.of(problem, folds, n_threads)
        return cls(problem, units, working, n_threads if problem.design.paged is None else 1, verbose)

    @cached_property
    def scores(self) -> WeightedScores:
        weights = self.problem.loss.weights
        return WeightedScores(self.problem.design, np.sqrt(weights / weights.mean()))

    @cached_property
    def is_limited(self) -> bool:
        """Whether the cohort is so large that a set is regressed on the shortlist, and not on all others."""
        design = self.problem.design
        return min(design.n_subjects, int(design.sizes[self._is_penalised].sum())) > self._most_regressors

    @cached_property
    def is_explained(self) -> bool:
        """Whether the covariates and the sites fit the outcome perfectly, which leaves nothing to test."""
        return not self.working.null_residuals(np.zeros(0, np.int64)).values.any()

    @property
    def _most_regressors(self) -> int:
        return min(LARGEST_INVERSE, max(_FEWEST_REGRESSORS, _MOST_VALUES // self.problem.design.n_subjects))

    @property
    def _is_penalised(self) -> Flags:
        return (self.problem.penalty_weights > 0) & np.isfinite(self.problem.penalty_weights)

    @cached_property
    def _is_regressor(self) -> Flags:
        """Flag the columns that sets are regressed on."""
        groups, design = np.flatnonzero(self._is_penalised), self.problem.design
        if self.is_limited:
            groups = np.intersect1d(groups, self.working.shortlist)
            groups = groups[np.argsort(~np.isin(groups, self.working.active), kind="stable")]
            groups = groups[np.cumsum(design.sizes[groups]) <= self._most_regressors]
        return np.isin(np.arange(design.n_columns), design.columns_of(groups))

    @cached_property
    def _ridge(self) -> RidgeResiduals:
        return RidgeResiduals.of(self.scores, np.flatnonzero(self._is_regressor))

    def run(self, sets: Sequence[Integers], clusters: Integers | None = None) -> Floats:
        """Give (2, sets): the p-values of each set given the covariates, and given all else.

        ``clusters`` has a number for each set, which it shares with its near copies.
        """
        found, design = np.ones((2, len(sets))), self.problem.design
        is_kept, columns = self.problem.penalty_weights == 0, [design.columns_of(one) for one in sets]
        copies = Copies(self.scores, sets, np.arange(len(sets)) if clusters is None else clusters)
        # A set that holds a covariate is tested given the other covariates.
        for own, places in positions_by(tuple(one[is_kept[one]].tolist()) for one in sets).items():
            test = self._test_without(np.array(own, np.int64), sets, copies)
            batches = _batches(copies.in_order(places), columns, design.n_subjects)
            with ThreadPoolExecutor(self.n_threads) as pool:
                title = "Testing features" if self.verbose and not own else None
                results = progress_bar(title, len(batches), pool.map(test, batches))
                for batch, result in zip(batches, results, strict=True):
                    found[:, batch] = result
        return found

    def _test_without(
        self, own: Integers, sets: Sequence[Integers], copies: Copies
    ) -> Callable[[Integers], Floats]:
        """Give the function that tests the sets at some places, given all covariates but ``own``."""
        covariates = np.setdiff1d(np.flatnonzero(self.problem.penalty_weights == 0), own)
        basis, null = self.scores.basis(covariates), self.working.null_residuals(own).values
        alone, added = RidgeResiduals().given(basis), self._ridge.given(basis)
        full, is_active = self.working.residuals(own), np.zeros(len(self.problem.penalty_weights), bool)
        is_active[[*self.working.active, *full.groups]], is_active[own] = True, False
        roots, degrees = self.scores.roots, len(self.scores.roots) - len(basis)

        def test(places: Integers) -> Floats:
            if not null.any():
                return np.ones((2, len(places)))
            batch = [sets[place] for place in places]
            columns = np.array([self.problem.design.columns_of(one) for one in batch])
            scores = ScoreSets.of(self.scores, columns, self._is_regressor)
            fits = [self.working.residuals(one) if is_active[one].any() else full for one in batch]
            adjusted = alone.of_sets(scores)
            distilled = added.of_sets(scores) * adjusted.any(axis=2, keepdims=True)
            for place, rows, fit in zip(places.tolist(), distilled, fits, strict=True):
                copies.remove(place, rows, fit.groups, basis)
            pairs = (
                (adjusted, np.broadcast_to(null, (len(places), *null.shape))),
                (distilled, np.array([fit.values for fit in fits])),
            )
            return np.array([p_values(rows / roots, values, self.units, degrees) for rows, values in pairs])

        return test


def _batches(places: Integers, columns: Sequence[Integers], n_subjects: int) -> list[Integers]:
    """Put sets of one size together, few enough to stay in the processor's cache. Large ones go singly."""
    batches = []
    for size, alike in positions_by(len(columns[place]) for place in places).items():
        step = 1 if size > min(n_subjects, LARGEST_INVERSE) else max(1, BLOCK_VALUES // (size * n_subjects))
        batches += np.split(places[alike], range(step, len(alike), step))
    return batches
