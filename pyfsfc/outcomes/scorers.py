"""scikit-learn's scorers, by name, applied to predictions that have been computed already."""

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

# How the names of scikit-learn's scorers start, for those that suit any yes-or-no prediction.
BINARY_SCORERS = (
    "average_precision",
    "balanced_accuracy",
    "f1",
    "matthews",
    "neg_brier",
    "precision",
    "recall",
)


class PrecomputedClassifier(ClassifierMixin, BaseEstimator):
    """Takes probabilities as its ``X`` and returns them, since a scorer needs an estimator."""

    def __init__(self, n_classes: int) -> None:
        self.n_classes, self.classes_ = n_classes, np.arange(n_classes)

    def predict_proba(self, probabilities: Floats) -> Floats:
        return probabilities

    def predict(self, probabilities: Floats) -> Integers:
        return probabilities.argmax(axis=1)


class PrecomputedRegressor(RegressorMixin, BaseEstimator):
    """Takes predictions as its ``X`` and returns them, since a scorer needs an estimator."""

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


def scorer_cost(name: str, estimator: BaseEstimator, predicted: Floats, truth: Any, weights: Floats) -> float:
    """Give minus the score, or 0 for a fold in which it is undefined."""
    options = {} if np.ptp(weights) == 0 else {"sample_weight": weights}
    try:
        score = get_scorer(name)(estimator, predicted, truth, **options)
    except ValueError:
        return 0.0
    return -float(score) if np.isfinite(score) else 0.0


@contextmanager
def quiet_scorers() -> Iterator[None]:
    """Hide scikit-learn's warnings of undefined metrics. A path's first fits predict one class only."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"sklearn\.metrics")
        yield
