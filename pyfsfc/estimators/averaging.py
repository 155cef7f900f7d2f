"""Tuning each recipe of a prepared problem, and weighting them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyfsfc.base.workers import thread_count
from pyfsfc.data.cohort import Cohort
from pyfsfc.estimators.preparing import Prepared
from pyfsfc.features.views.count import requested_views
from pyfsfc.model.recipes import Recipe
from pyfsfc.selection.average import Average, Member, stacking_weights
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.tuning import Tuned, tune


def fit_average(
    prepared: Prepared, cohort: Cohort, folds: list[TuningFold]
) -> tuple[Average, tuple[Recipe, ...]]:
    """Give the fit, and the recipes that have a weight in it. The ``folds`` are those of the stacking."""
    settings = prepared.settings
    if not settings.average:
        member = Member(prepared.problem, settings.tuning)
        return Average([member], [_tuned(prepared, member)]), ()
    is_weighted = settings.average[0].weight is not None
    recipes = [one for one in settings.average if one.weight] if is_weighted else _distinct(prepared)
    members = [_member(prepared, recipe) for recipe in recipes]
    fits = [_tuned(prepared, member) for member in members]
    weights = np.array([recipe.weight or 0 for recipe in recipes])
    if not is_weighted:
        weights = stacking_weights(prepared.problem, fits, folds, _effective_count(cohort))
    places = np.flatnonzero(weights).tolist()
    members = [members[place]._replace(weight=weights[place] / weights[places].sum()) for place in places]
    average = Average(members, [fits[place] for place in places])
    return average, tuple(recipes[place]._replace(weight=float(weights[place])) for place in places)


def _effective_count(cohort: Cohort) -> float:
    """Give Kish's effective number of subjects. A person's several rows count as one."""
    persons = cohort.positions if cohort.data.persons is None else cohort.data.persons
    weights = pd.Series(cohort.weights).groupby(persons).mean()
    return float(weights.sum() ** 2 / (weights**2).sum())


def _distinct(prepared: Prepared) -> list[Recipe]:
    """Give the recipes without the views that suit no feature. Those that are then alike count once."""
    found, recipes = {one.view.choice() for one in prepared.encoded.encoders}, prepared.settings.average
    suited = [one._replace(views=tuple(view for view in one.views if view in found)) for one in recipes]
    if "level" in found:
        suited = [one for one in suited if one.views]
    # Static variables and codes are in every recipe, so without curves the rest still differ in their ridge.
    return [*dict.fromkeys(one._replace(views=one.views or ("level",)) for one in suited or recipes)]


def _member(prepared: Prepared, recipe: Recipe) -> Member:
    """A member has the shared design, and leaves out the other views, unless they are always kept."""
    problem, tuning = prepared.problem.with_ridge(recipe.ridge_ratio), prepared.settings.tuning
    counts_readings = prepared.settings.features.count_readings
    views = (None, *requested_views({"views": recipe.views, "count_readings": counts_readings}))
    is_own = np.array([True, *(one.view.choice() in views for one in prepared.encoded.encoders)])
    weights = np.where(is_own | (problem.penalty_weights == 0), problem.penalty_weights, np.inf)
    return Member(
        replace(problem, penalty_weights=weights), replace(tuning, adaptive=recipe.adaptive, is_member=True)
    )


def _tuned(prepared: Prepared, member: Member) -> Tuned:
    settings = prepared.settings
    return tune(
        member.problem, prepared.folds, member.tuning, thread_count(settings.n_jobs), settings.verbose
    )
