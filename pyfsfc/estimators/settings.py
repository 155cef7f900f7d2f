"""The estimator's arguments, checked and sorted by the stage that uses them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyfsfc.base import checks
from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import suggestion
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.keys import folded, key, keys
from pyfsfc.estimators.smoother import SplineSmoother
from pyfsfc.features.learning import FeatureSettings, count_name
from pyfsfc.selection.scoring import SCORINGS
from pyfsfc.selection.tuning import Recipe
from pyfsfc.solver.dal import SolverSettings
from pyfsfc.solver.path import checked_settings


@dataclass(frozen=True)
class Settings:
    features: FeatureSettings
    recipe: Recipe
    solver: SolverSettings
    fit_intercept: bool
    n_folds: int
    class_weight: Any
    penalty_weights: Any
    positive_class: Any
    n_jobs: int | None
    seed: int
    verbose: bool

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        return cls(
            _feature_settings(given),
            _recipe(given),
            checked_settings(given["ridge_ratio"], given["tol"], given["max_iter"]),
            checks.flag("fit_intercept", given["fit_intercept"]),
            checks.whole_number("cv, the number of folds,", given["cv"], 2),
            given["class_weight"],
            given["penalty_weights"],
            given["positive_class"],
            checks.job_count(given["n_jobs"]),
            checks.seed_of(given["random_state"]),
            bool(given["verbose"]),
        )

    def positive_position(self, classes: NDArray[Any]) -> int | None:
        if self.positive_class is None:
            return 1 if len(classes) == 2 else None
        if len(classes) > 2:
            raise InputError(
                f"A positive class applies to two classes, and there are {len(classes)}. Leave it out."
            )
        return _class_position("The positive class", self.positive_class, classes)

    def class_weights(self, cohort: Cohort) -> Floats:
        given, weights = self.class_weight, np.ones(len(cohort.classes))
        if isinstance(given, Mapping | pd.Series):
            for label, weight in given.items():
                position = _class_position("class_weight's", label, cohort.classes)
                weights[position] = checks.between(f"The weight of class {label!r}", weight, 0, np.inf)
        elif checks.one_of("class_weight, unless a dict,", given, (None, "balanced")):
            totals = np.bincount(cohort.codes, cohort.weights)
            weights = totals.mean() / totals
        return weights

    def feature_weights(self, features: Sequence[str]) -> dict[str, float]:
        """Give the penalty weights by name. A sequence has one for each feature, in order."""
        given = {} if self.penalty_weights is None else self.penalty_weights
        if not isinstance(given, Mapping | pd.Series):
            if np.ndim(given) != 1 or len(given) != len(features):
                raise InputError(
                    f"penalty_weights must be a dict by name, or {len(features)} numbers in order."
                )
            given = dict(zip(features, given, strict=True))
        known = [*features, *(map(count_name, features) if self.features.count_readings else ())]
        by_name = {folded(name): name for name in known} | {name: name for name in known}
        weights = {}
        for name, weight in given.items():
            if (found := by_name.get(str(name), by_name.get(folded(name)))) is None:
                raise InputError(
                    f"There is no feature {name!r} to keep or weight. {suggestion(name, features)}"
                )
            if not (checks.is_number(weight) and weight >= 0):
                raise InputError(f"The penalty weight of {name!r} must be zero or more, not {weight!r}.")
            weights[found] = float(weight)
        # Leaving a feature out leaves out its number of readings too.
        left_out = [
            name for name, weight in weights.items() if weight == np.inf and self.features.count_readings
        ]
        return dict.fromkeys(map(count_name, left_out), np.inf) | weights


def _class_position(what: str, label: Any, classes: NDArray[Any]) -> int:
    """Find a class by its value, or else by its text, as a command line gives it."""
    for candidates, wanted in (
        (classes.tolist(), label),
        (keys(classes), key(label)),
        ([folded(name) for name in classes], folded(label)),
    ):
        if candidates.count(wanted) == 1:
            return candidates.index(wanted)
    raise InputError(f"{what} {label!r} is not among the labels. {suggestion(label, keys(classes))}")


def _feature_settings(given: Mapping[str, Any]) -> FeatureSettings:
    count, smoother, clip = given["n_components"], given["smoother"], given["clip"]
    if not (checks.is_number(count) and 0 < count < 1):
        count = checks.whole_number("n_components, unless a share of variance below 1,", count, 1)
    is_spline = isinstance(smoother, SplineSmoother)
    return FeatureSettings(
        count,
        smoother._settings() if is_spline else None,
        not is_spline and bool(checks.one_of("smoother, unless a SplineSmoother,", smoother, (None, "pace"))),
        None if clip is None else checks.between("clip, the share in each tail,", clip, 0, 0.5),
        checks.flag("count_readings", given["count_readings"]),
    )


def _recipe(given: Mapping[str, Any]) -> Recipe:
    return Recipe(
        checks.whole_number("n_lambdas", given["n_lambdas"], 2),
        checks.between("lambda_min_ratio", given["lambda_min_ratio"], 0, 1),
        checks.one_of("scoring", given["scoring"], SCORINGS),
        checks.one_of("rule", given["rule"], ("min", "1se")),
        checks.one_of("adaptive", given["adaptive"], ("reweight", "refit", None)),
        checks.whole_number("max_reweightings", given["max_reweightings"], 0),
        checks.flag("early_stopping", given["early_stopping"]),
    )
