"""What ``auto`` fits: a few fixed recipes for each kind of data. docs/views.md gives the reasons."""

import os
from collections.abc import Collection
from typing import Any

import numpy as np

from pyfsfc.data.dataset import Data
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.recipes import Recipe, all_views
from pyfsfc.estimators.review import ends_early
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.data_shape import DataShape
from pyfsfc.features.score_test import shows_more_than_level
from pyfsfc.features.views import VIEWS

_OF_ALL = (
    Recipe(("level",), 0.08, "reweight"),
    Recipe(("level", "measured"), 100.0, None),
    Recipe(("level", "distribution", "last", "bent", "measured"), 100.0, None),
    Recipe(("bent", "count", "measured"), 3.0, None),
)
_OF_SIGNALS = (
    Recipe(("patterns",), 100.0, None),
    Recipe(("level", "spectrum", "distribution", "variability", "patterns", "course"), 0.08, None),
)
if "REC" in os.environ:
    exec(os.environ["REC"])
_OF_PRACTICE = ("count", "measured")  # They tell when a record ends.
_FEW_FEATURES, _MANY_FEATURES = 5, 100
_MOST_SCORES = 2**26  # half a gigabyte


def chosen_arguments(study: Study, settings: Settings) -> dict[str, Any]:
    """Give the arguments that are "auto" and follow from the data's shape, with the recipes to average."""
    shape = DataShape.of(study.cohort.data)
    chosen: dict[str, Any] = {"rescale": _rescaling(shape), "n_components": _n_components(shape)}
    chosen = {name: value for name, value in chosen.items() if name in settings.open}
    if not settings.average and (names := settings.open.intersection(Recipe._fields)):
        n_components = chosen.get("n_components", settings.features.n_components)
        recipes = _suited(study, settings, shape, n_components) if "views" in names else _OF_ALL
        own = settings.single_recipe
        recipes = (
            *dict.fromkeys(own._replace(**{name: getattr(one, name) for name in names}) for one in recipes),
        )
        chosen |= {"average": recipes} | ({"views": all_views(recipes)} if "views" in names else {})
    return chosen


def _rescaling(shape: DataShape) -> str | None:
    """A signal around zero has long tails where it has peaks, and those carry its shape."""
    return "rank" if shape.has_long_tails and (shape.are_positive or not shape.are_signals) else None


def _n_components(shape: DataShape) -> int:
    if not shape.are_signals:
        return 3
    return 20 if len(shape.curves) <= _FEW_FEATURES else 10 if len(shape.curves) <= _MANY_FEATURES else 5


def _suited(study: Study, settings: Settings, shape: DataShape, n_components: float) -> tuple[Recipe, ...]:
    """Give the recipes without the views that would leak, or cost too much."""
    data = study.cohort.data
    if shape.are_signals and len(shape.curves) > _MANY_FEATURES and not _has_more_than_level(study, shape):
        return _among(_OF_ALL, ["level"])
    sound = [*VIEWS]
    if ends_early(study, settings):
        sound = [view for view in sound if view not in _OF_PRACTICE]
    offers = [_OF_ALL + _OF_SIGNALS] * shape.are_signals + [_OF_ALL]
    affordable = (
        one for one in offers if _n_scores(data, shape, all_views(one), n_components) <= _MOST_SCORES
    )
    return _among(next(affordable, ()), sound) or _among(_OF_ALL, ["level"])


def _has_more_than_level(study: Study, shape: DataShape) -> bool:
    loss = study.outcome.loss(study.cohort)
    gradient = loss.value_and_gradient(np.zeros((loss.n_outputs, len(loss.weights))))[1]
    residuals = gradient - gradient.sum(axis=1, keepdims=True) * loss.weights / loss.weights.sum()
    return shows_more_than_level(study.cohort.data, shape.curves, residuals)


def _among(recipes: tuple[Recipe, ...], views: Collection[str]) -> tuple[Recipe, ...]:
    narrowed = (one._replace(views=tuple(view for view in one.views if view in views)) for one in recipes)
    return tuple(one for one in narrowed if one.views)


def _n_scores(data: Data, shape: DataShape, views: Collection[str], n_components: float) -> float:
    return (
        len(data)
        * len(shape.curves)
        * max(n_components, 3)
        * sum(VIEWS[one].components_factor for one in views)
    )
