"""The estimator's arguments, checked and sorted by the stage that uses them. An outcome checks its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option, suggestion
from pyfsfc.data.keys import folded
from pyfsfc.diagnostics.finding import silenced_kinds
from pyfsfc.estimators.smoother import SplineSmoother
from pyfsfc.features.learning import group_names
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rescaling import RESCALINGS
from pyfsfc.features.views import CHOICES, in_order
from pyfsfc.features.views.count import requested_views
from pyfsfc.io.tables.conventions import as_names
from pyfsfc.model.recipes import ADAPTIVE, Recipe, all_views, read_recipes
from pyfsfc.selection.tuning import TuningSettings
from pyfsfc.smoothing.grids import SplineSettings
from pyfsfc.solver.dal import SolverSettings
from pyfsfc.solver.path import checked_settings

# The arguments that can be "auto", each with the value that stands for it until it is chosen.
OPEN = {
    "rescale": None,
    "views": ("level",),
    "n_components": 5,
    "ridge_ratio": 0.08,
    "adaptive": "reweight",
    "max_features": None,
}


@dataclass(frozen=True)
class Settings:
    features: FeatureSettings
    tuning: TuningSettings
    solver: SolverSettings
    fit_intercept: bool
    cv: Any
    penalty_weights: Any
    n_jobs: int | None
    seed: int
    verbose: bool
    silenced: frozenset[str]
    # The arguments that are "auto". Until they are chosen, they have the values of ``OPEN``.
    open: frozenset[str]
    max_features: int | None
    # The recipes whose fits are averaged. There are none for an ordinary fit.
    average: tuple[Recipe, ...] = ()
    # Whether the model is only to be scored, and so needs no proxies and no summaries of the training data.
    scores_only: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        left_open = {name: value for name, value in OPEN.items() if _is_auto(given[name])}
        given = {**given, **left_open}
        cv, most = given["cv"], given["max_features"]
        settings = cls(
            _feature_settings(given),
            _tuning(given),
            checked_settings(given["ridge_ratio"], given["tol"], given["max_iter"]),
            checks.flag("fit_intercept", given["fit_intercept"]),
            checks.whole_number("cv, the number of folds,", cv, 2) if checks.is_number(cv) else cv,
            given["penalty_weights"],
            checks.job_count(given["n_jobs"]),
            checks.seed_of(given["random_state"]),
            bool(given["verbose"]),
            silenced_kinds(given["silence"]),
            frozenset(left_open),
            None if most is None else checks.whole_number("max_features", most, 1),
        )
        return settings.having({"average": read_recipes(given["average"], settings.single_recipe)})

    @property
    def single_recipe(self) -> Recipe:
        """That of the arguments other than ``average``."""
        return Recipe(self.features.views, self.solver.ridge_ratio, self.tuning.adaptive)

    def having(self, chosen: Mapping[str, Any]) -> Self:
        """Give the settings with these arguments, which are then no longer open."""
        of_features = {name: chosen[name] for name in chosen.keys() & vars(self.features).keys()}
        features, average = replace(self.features, **of_features), chosen.get("average", self.average)
        return replace(
            self,
            features=replace(features, views=in_order({*features.views, *all_views(average)})),
            solver=replace(self.solver, ridge_ratio=chosen.get("ridge_ratio", self.solver.ridge_ratio)),
            tuning=replace(self.tuning, adaptive=chosen.get("adaptive", self.tuning.adaptive)),
            max_features=chosen.get("max_features", self.max_features),
            average=average,
            open=self.open.difference(chosen),
        )

    def group_weights(self, features: Sequence[str]) -> dict[str, float]:
        """Give the penalty weights by the name of a group. A sequence has one for each feature, in order."""
        if self.penalty_weights is None:
            return {}
        possible = replace(self.features, views=CHOICES) if "views" in self.open else self.features
        groups = group_names(features, possible)
        by_name = {folded(name): name for name in groups} | {name: name for name in groups}
        weights = {}
        for name, weight in self._by_name(features).items():
            if (found := by_name.get(str(name), by_name.get(folded(name)))) is None:
                raise InputError(
                    f"There is no feature {name!r} to keep or weight. {suggestion(name, features)}"
                )
            if not (checks.is_number(weight) and weight >= 0):
                raise InputError(f"The penalty weight of {name!r} must be zero or more, not {weight!r}.")
            weights[found] = float(weight)
        # Leaving a feature out leaves out all its views.
        return {name: np.inf for name, feature in groups.items() if weights.get(feature) == np.inf} | weights

    def _by_name(self, features: Sequence[str]) -> Mapping[Any, Any]:
        given = self.penalty_weights
        if isinstance(given, Mapping | pd.Series):
            return dict(given.items())
        if np.ndim(given) != 1 or len(given) != len(features):
            raise InputError(f"penalty_weights must be a dict by name, or {len(features)} numbers in order.")
        return dict(zip(features, given, strict=True))


def _is_auto(value: Any) -> bool:
    """The command line gives its views as a list."""
    names = value if isinstance(value, list | tuple) else [value]
    return len(names) == 1 and isinstance(names[0], str) and names[0] == "auto"


def _feature_settings(given: Mapping[str, Any]) -> FeatureSettings:
    count, smoother, clip = given["n_components"], given["smoother"], given["clip"]
    if not (checks.is_number(count) and 0 < count < 1):
        count = checks.whole_number("n_components, unless a share of variance below 1,", count, 1)
    count_readings = checks.flag("count_readings", given["count_readings"])
    is_spline = isinstance(smoother, SplineSmoother)
    return FeatureSettings(
        count,
        SplineSettings.of(**smoother.get_params()) if is_spline else None,
        not is_spline and bool(checks.one_of("smoother, unless a SplineSmoother,", smoother, (None, "pace"))),
        None if clip is None else checks.between("clip, the share in each tail,", clip, 0, 0.5),
        _views(given),
        checks.one_of("rescale", given["rescale"], (None, *RESCALINGS)),
        count_readings,
    )


def _views(given: Mapping[str, Any]) -> tuple[str, ...]:
    if not as_names(given["views"]):
        raise InputError(f"Name at least one of the views {listing(CHOICES, 20)} in {option('views')}.")
    return in_order([checks.one_of("Each of the views", name, CHOICES) for name in requested_views(given)])


def _tuning(given: Mapping[str, Any]) -> TuningSettings:
    return TuningSettings(
        checks.whole_number("n_lambdas", given["n_lambdas"], 2),
        checks.between("lambda_min_ratio", given["lambda_min_ratio"], 0, 1),
        given["scoring"],
        checks.one_of("rule", given["rule"], ("min", "1se")),
        checks.one_of("adaptive", given["adaptive"], ADAPTIVE),
        checks.whole_number("max_reweightings", given["max_reweightings"], 0),
        checks.flag("early_stopping", given["early_stopping"]),
    )
