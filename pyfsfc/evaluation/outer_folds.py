"""Repeating the whole fit without each outer fold, and forecasting that fold."""

import functools
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.arrays import Flags
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.estimator import Estimator
from pyfsfc.evaluation.methods import (
    BASELINE,
    UNREDUCED,
    MethodFit,
    TrainTestSplit,
    batches,
    blaming,
    in_workers,
    recorded_warnings,
    run_methods,
)
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.presentation import presentation_of
from pyfsfc.selection.folds import Fold
from pyfsfc.selection.splitting import fold_names, split

_CURVE_BYTES = 2400  # on the usual grid, with the copies that a rival makes


class FoldResult(NamedTuple):
    """One method in one fold. ``row`` is for the table of a comparison."""

    row: dict[str, Any]
    forecast: pd.DataFrame
    selected: list[str]
    converged: bool
    warnings: list[str]


@dataclass(frozen=True)
class OuterFolds:
    """All that a worker needs."""

    outcome: Outcome
    cohort: Cohort
    sample_weights: Any
    folds: list[Fold]
    names: list[Any]
    inner: list[Fold]  # the user's own, if any
    estimator: Estimator
    seed: int

    @classmethod
    def of(cls, study: Study, cv: Any, estimator: Estimator, seed: int) -> Self:
        folds = split(study, cv, seed)
        inner = [] if checks.is_number(estimator.cv) else split(study, estimator.cv, seed)
        names = fold_names(study, cv, folds)
        return cls(study.outcome, study.cohort, study.sample_weights, folds, names, inner, estimator, seed)

    def run(
        self, methods: Sequence[str], n_jobs: int | None, verbose: bool, n_threads: int | None = 1
    ) -> dict[str, list[FoldResult]]:
        """Give each method's folds. Beside "fsfc" comes the baseline too, unless it cannot be fitted."""
        _check_budget(self.cohort.data, methods)
        if self.cohort.data.scratch and n_jobs != 1:
            # Readings on disk cannot go to a worker whole. So folds take turns, and share out features.
            n_jobs, n_threads = 1, n_jobs
        tasks = [(number, batch) for batch in batches(methods) for number in range(len(self.folds))]
        work = functools.partial(self._run_fold, n_threads)
        found: dict[str, list[FoldResult]] = {}
        for results in in_workers(work, tasks, n_jobs, "Outer folds" if verbose else None):
            for result in results:
                found.setdefault(result.row["method"], []).append(result)
        return {name: results for name, results in found.items() if len(results) == len(self.folds)}

    def _run_fold(self, n_threads: int | None, task: tuple[int, tuple[str, ...]]) -> list[FoldResult]:
        (number, methods), estimator = task, self.estimator
        fold, name = self.folds[number], self.names[number]
        train, test = (self.cohort.take(np.flatnonzero(side)) for side in fold)
        if self.inner:
            estimator = copy(estimator).set_params(cv=_among(self.inner, fold.train))
        parts = TrainTestSplit(
            train.data, train.y, test.data, test.y, train.groups, self.sample_weights[fold.train]
        )

        def results(names: Sequence[str]) -> list[FoldResult]:
            trials = run_methods(names, parts, estimator, reducer="fsfc", seed=self.seed, n_threads=n_threads)
            return [judged(self.outcome, trial, name, test, train) for trial in trials]

        with blaming(f"Outer fold {name}"):
            found = results(methods)
        if "fsfc" in methods and BASELINE not in methods:
            with suppress(InputError):
                found += results([BASELINE])
        return found


def _check_budget(data: Data, methods: Sequence[str]) -> None:
    if data.scratch and (greedy := [name for name in methods if name in UNREDUCED]):
        what = f"{listing(greedy)} can be left out of {option('methods')}. Holding all curves for it"
        data.scratch.budget.require(what, _CURVE_BYTES * len(data) * len(data.features), len(data))


def _among(folds: list[Fold], subjects: Flags) -> Any:
    """Give the user's own inner folds within an outer one. If none is left, there are the usual five."""
    pairs = [(np.flatnonzero(train[subjects]), np.flatnonzero(test[subjects])) for train, test in folds]
    return [(train, test) for train, test in pairs if len(train) and len(test)] or 5


def judged(outcome: Outcome, trial: MethodFit, fold: Any, test: Cohort, train: Cohort) -> FoldResult:
    with recorded_warnings() as messages:
        forecast = presentation_of(outcome).forecast(trial.model, test)
        metrics = presentation_of(outcome).fold_metrics(forecast, test, train)
    row = {"method": trial.method, "fold": fold, "n_test": len(test)} | metrics
    return FoldResult(
        row | {"n_selected": trial.n_features, "seconds": trial.selector_seconds + trial.seconds},
        forecast,
        [] if trial.selector is None else trial.selector.selected_features_,
        trial.selector is None or trial.selector.converged_,
        list(dict.fromkeys(trial.warnings + messages)),
    )
