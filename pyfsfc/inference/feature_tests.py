"""Testing features and sets of them: alone, and by the distilled score test of Liu et al. (2022).

A *set* here is some groups of the design: the views of one feature, or those of several.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.runs import positions_by
from pyfsfc.base.workers import progress_bar
from pyfsfc.inference.bends import Bends
from pyfsfc.inference.conditioning import Conditioning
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

_MOST_SHARE = 0.35  # shortlisted columns for each independent unit
# The regressors are held in memory, also where the design is on disk or sparse.
_MOST_VALUES, _FEWEST_REGRESSORS = 16_000_000, 50
_RETESTED = 0.05  # p-value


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
        return cls(problem, units, working, 1 if problem.design.is_paged else n_threads, verbose)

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
        """Flag the groups that sets are regressed on."""
        nearest = self.working.nearest[self._is_penalised[self.working.nearest]]
        flags = self._is_penalised & (not self.is_limited)
        flags[self._first(nearest, self._most_regressors)] = True
        return flags

    def _first(self, groups: Integers, n_columns: float) -> Integers:
        return groups[np.cumsum(self.problem.design.sizes[groups]) <= n_columns]

    def _tiers(self, strongest: Integers) -> Integers:
        """Give 1 for each column that sets are regressed on, 2 if it is shortlisted too, and else 0."""
        tiers, most = 1 * self._is_regressor, _MOST_SHARE * self.units.effective_count
        tiers[self._first(strongest[self._is_regressor[strongest]], min(self._most_regressors, most))] = 2
        return tiers.repeat(self.problem.design.sizes)

    @cached_property
    def _ridge(self) -> RidgeResiduals:
        columns = self.problem.design.columns_of(np.flatnonzero(self._is_regressor))
        return RidgeResiduals.of(self.scores, columns)

    @cached_property
    def _bends(self) -> Bends:
        return Bends(self.scores)

    def run(self, sets: Sequence[Integers]) -> Floats:
        """Give (2, sets): the p-values of each set given the covariates, and given all else.

        The lasso can overlook a feature that acts through a minor component, and then all its near copies
        pass. So those that pass are tested again with each other as the shortlist, and the larger p counts.
        """
        found = self._run(sets, self._tiers(self.working.nearest), self.verbose)
        again = np.argsort(found[1], kind="stable")[: np.count_nonzero(found[1] <= _RETESTED)]
        if len(passed := [sets[place] for place in again]) > 1:
            tiers = self._tiers(pd.unique(np.concatenate(passed)))
            found[1, again] = np.maximum(found[1, again], self._run(passed, tiers, False)[1])
        return found

    def _run(self, sets: Sequence[Integers], tiers: Integers, verbose: bool) -> Floats:
        found, design = np.ones((2, len(sets))), self.problem.design
        is_kept, columns = self.problem.penalty_weights == 0, [design.columns_of(one) for one in sets]
        # A set that holds a covariate is tested given the other covariates.
        for own, places in positions_by(tuple(one[is_kept[one]].tolist()) for one in sets).items():
            test = self._test_without(np.array(own, np.int64), tiers)
            batches = _batches(places, columns, design.n_subjects)
            with ThreadPoolExecutor(self.n_threads) as pool:
                results = pool.map(test, ([sets[place] for place in batch] for batch in batches))
                title = "Testing features" if verbose and not own else None
                for batch, result in zip(batches, progress_bar(title, len(batches), results), strict=True):
                    found[:, batch] = result
        return found

    def _test_without(self, own: Integers, tiers: Integers) -> Callable[[list[Integers]], Floats]:
        """Give the function that tests a batch of sets, given all covariates but these."""
        covariates = np.setdiff1d(np.flatnonzero(self.problem.penalty_weights == 0), own)
        basis = self._bends.added_to(self.scores.basis(covariates), covariates)
        null = self.working.null_residuals(own).values
        conditioning = Conditioning.of(self._ridge, basis, self.scores[np.flatnonzero(tiers == 2)])
        full, is_active = self.working.residuals(own), np.zeros(len(self.problem.penalty_weights), bool)
        is_active[[*self.working.active, *full.groups]], is_active[own] = True, False
        roots, degrees = self.scores.roots, len(self.scores.roots) - len(basis)

        def test(sets: list[Integers]) -> Floats:
            if not null.any():
                return np.ones((2, len(sets)))
            columns = np.array([self.problem.design.columns_of(one) for one in sets])
            alone, added = conditioning.residuals(ScoreSets.of(self.scores, columns, tiers))
            fits = [self.working.residuals(one) if is_active[one].any() else full for one in sets]
            for selected, places in positions_by(tuple(fit.groups.tolist()) for fit in fits).items():
                added[places] = self._bends.removed(added[places], selected, basis)
            pairs = (
                (alone, np.broadcast_to(null, (len(sets), *null.shape))),
                (added, np.array([fit.values for fit in fits])),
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
