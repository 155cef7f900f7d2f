"""A whole fit: preparing, tuning each cause's recipes, shortening the list, and noting what was chosen."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pyfsfc.base.workers import single_threaded_blas, thread_count
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.assembling import assembled, warn_of_tuning
from pyfsfc.estimators.averaging import fit_average
from pyfsfc.estimators.preparing import (
    Prepared,
    deviance_folds,
    for_competing,
    prepare,
    scratch_space,
    with_trends,
)
from pyfsfc.estimators.settings import OPEN, Settings
from pyfsfc.features.views import VIEWS
from pyfsfc.model.fitted import Model
from pyfsfc.model.recipes import Recipe, all_views, heaviest
from pyfsfc.outcomes.scorers import quiet_scorers
from pyfsfc.selection.average import Average
from pyfsfc.selection.elimination import Elimination
from pyfsfc.selection.paths import TuningFold


@dataclass(frozen=True)
class Training:
    """A finished fit, with the scores behind it."""

    model: Model
    prepared: Prepared
    fit: Average


class _Cause(NamedTuple):
    """The fit to one outcome, with all features. There are several where causes compete."""

    study: Study
    prepared: Prepared
    elimination: Elimination
    recipes: tuple[Recipe, ...]  # with their weights
    folds: list[TuningFold]  # scored by the deviance

    @classmethod
    def of(cls, study: Study, shared: Prepared) -> Self:
        prepared = with_trends(shared, study)
        folds = deviance_folds(prepared, study)
        features = pd.factorize(np.array(prepared.entries, dtype=object))[0]
        unlimited, recipes = fit_average(prepared, study.cohort, folds)
        elimination = Elimination(unlimited, prepared.folds, thread_count(prepared.settings.n_jobs), features)
        return cls(study, prepared, elimination, recipes, folds)

    def model(self, size: int | None) -> Model:
        return assembled(self.study, self.prepared, self.elimination.limited(size))


def train(study: Study, settings: Settings) -> Training:
    return _trainings(study, settings, [])[0]


def train_sizes(study: Study, settings: Settings, sizes: Sequence[int | None]) -> list[Model]:
    """Give the model that each of these values of ``max_features`` would, for little more than one fit."""
    return [one.model for one in _trainings(study, settings, sizes)[1:]]


def _trainings(study: Study, settings: Settings, sizes: Sequence[int | None]) -> list[Training]:
    """Give the fit that the settings ask for, and then one for each of the ``sizes``."""
    is_quiet = settings.tuning.scoring != "deviance"
    with scratch_space(study, settings):
        shared = prepare(study, settings)
        with single_threaded_blas, quiet_scorers() if is_quiet else nullcontext():
            causes = _causes(study, shared)
            own = _shortest(causes) if "max_features" in settings.open else settings.max_features
            recipe = _recipe(settings, shared.settings, causes[0].recipes, own)
            warn_of_tuning(causes[0].elimination.limited(own), settings)
            found = {size: _training(causes, size, recipe) for size in dict.fromkeys([own, *sizes])}
    return [found[size] for size in (own, *sizes)]


def _causes(study: Study, shared: Prepared) -> list[_Cause]:
    """The competing causes take the event's recipes and weights."""
    main = _Cause.of(study, shared)
    shared = shared._replace(settings=replace(shared.settings, average=main.recipes))
    others = (study._replace(outcome=other) for other in study.outcome.competing(study.cohort))
    return [main, *(_Cause.of(other, for_competing(shared, other)) for other in others)]


def _shortest(causes: list[_Cause]) -> int | None:
    """Give the limit that suits every cause."""
    sizes = [one.elimination.shortest(one.folds) for one in causes]
    if not any(sizes):
        return None
    return max(size or one.elimination.n_selected for size, one in zip(sizes, causes, strict=True))


def _recipe(asked: Settings, used: Settings, recipes: tuple[Recipe, ...], size: int | None) -> dict[str, Any]:
    """Give the arguments that repeat the fit, in place of those that were "auto"."""
    lead, features = heaviest(recipes or [used.single_recipe]), used.features
    # Naming a view of counts in ``views`` would also change which features are taken as static.
    views = tuple(view for view in all_views(recipes) if not VIEWS[view].counts_readings) or ("level",)
    values = (features.rescale, views, features.n_components, lead.ridge_ratio, lead.adaptive, size)
    recipe = {name: value for name, value in zip(OPEN, values, strict=True) if name in asked.open}
    if recipes == asked.average and asked.open.isdisjoint(Recipe._fields):
        return recipe
    # The views of dropped recipes stay among the scores, where the test of changing effects sees them.
    if used.average and (idle := tuple(view for view in features.views if view not in all_views(recipes))):
        recipes = (*recipes, lead._replace(views=idle, weight=0.0))
    return recipe | {"average": tuple(map(str, recipes))}


def _training(causes: list[_Cause], size: int | None, recipe: dict[str, Any]) -> Training:
    models = [replace(one.model(size), recipe=recipe) for one in causes]
    model = replace(models[0], competing=models[1:], converged=all(one.converged for one in models))
    return Training(model, causes[0].prepared, causes[0].elimination.limited(size))
