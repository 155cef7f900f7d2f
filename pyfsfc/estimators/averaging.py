"""Tuning each recipe of a prepared problem, and weighting them."""

from dataclasses import replace

import numpy as np

from pyfsfc.base.workers import thread_count
from pyfsfc.estimators.preparing import Prepared
from pyfsfc.estimators.recipes import Recipe
from pyfsfc.selection.average import Average, Member, stacking_weights
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.tuning import Tuned, tune


def fit_average(prepared: Prepared, folds: list[TuningFold]) -> tuple[Average, tuple[Recipe, ...]]:
    """Give the fit, and the recipes that have a weight in it. The ``folds`` are those of the stacking."""
    settings = prepared.settings
    if not settings.average:
        member = Member(prepared.problem, settings.tuning)
        return Average([member], [_tuned(prepared, member)]), ()
    recipes = _distinct(prepared) if settings.average[0].weight is None else settings.average
    members = [_member(prepared, recipe) for recipe in recipes]
    fits = [_tuned(prepared, member) for member in members]
    weights = np.array([recipe.weight or 0 for recipe in recipes])
    if not weights.any():
        weights = stacking_weights(prepared.problem, fits, folds)
    places = np.flatnonzero(weights).tolist()
    total = weights[places].sum()
    average = Average(
        [members[k]._replace(weight=weights[k] / total) for k in places], [fits[k] for k in places]
    )
    return average, tuple(recipes[k]._replace(weight=float(weights[k])) for k in places)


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
    is_own = np.array(
        [True, *(one.view.choice() in (None, *recipe.views) for one in prepared.encoded.encoders)]
    )
    weights = np.where(is_own | (problem.penalty_weights == 0), problem.penalty_weights, np.inf)
    return Member(
        replace(problem, penalty_weights=weights), replace(tuning, adaptive=recipe.adaptive, is_member=True)
    )


def _tuned(prepared: Prepared, member: Member) -> Tuned:
    settings = prepared.settings
    return tune(
        member.problem, prepared.folds, member.tuning, thread_count(settings.n_jobs), settings.verbose
    )
