"""scikit-learn's scorers, by name, on predictions that are made already."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import get_scorer, get_scorer_names

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing


class PrecomputedClassifier(ClassifierMixin, BaseEstimator):
    """A classifier whose input is its own answer."""

    def __init__(self, n_classes: int) -> None:
        self.n_classes, self.classes_ = n_classes, np.arange(n_classes)

    def predict_proba(self, probabilities: Floats) -> Floats:
        return probabilities

    def predict(self, probabilities: Floats) -> Integers:
        return probabilities.argmax(axis=1)


class PrecomputedRegressor(RegressorMixin, BaseEstimator):
    """A regressor whose input is its own answer."""

    def predict(self, values: Floats) -> Floats:
        return values


def check_scorer(name: Any, ours: Collection[str], families: tuple[str, ...], *example: Any) -> str:
    """Take one of ``ours``, or a name of scikit-learn's that starts as one of the families does.

    It is tried on the example, an estimator with its input and the truth, since some need two classes.
    """
    theirs = [known for known in get_scorer_names() if known.startswith(families)]
    if not isinstance(name, str) or name not in (*ours, *theirs):
        others = f", or a name of scikit-learn's such as {listing(theirs[:3])}" if theirs else ""
        raise InputError(f"scoring must be one of {listing(ours)}{others}, not {name!r}.")
    if name in ours:
        return name
    try:
        with quiet_scorers():
            get_scorer(name)(*example)
    except (ValueError, AttributeError) as error:
        raise InputError(f"scoring={name!r} does not suit this outcome ({error}). Choose another.") from error
    return name


def scorer_cost(name: str, estimator: BaseEstimator, answers: Floats, truth: Any, weights: Floats) -> float:
    """Give minus the score. A fold on which it is undefined can tell no fit from another."""
    options = {} if np.ptp(weights) == 0 else {"sample_weight": weights}
    try:
        return -float(
            np.nan_to_num(get_scorer(name)(estimator, answers, truth, **options), posinf=0, neginf=0)
        )
    except ValueError:
        return 0.0


@contextmanager
def quiet_scorers() -> Iterator[None]:
    """A path starts with fits that predict one class only, of which a scorer would warn at each."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"sklearn\.metrics")
        yield
