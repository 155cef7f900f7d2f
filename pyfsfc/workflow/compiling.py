"""Small fits that between them run all compiled code."""

import numpy as np

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel
from pyfsfc.base.errors import silenced


def compile_all() -> None:
    random, size = np.random.default_rng(0), 60
    X, numbers = random.normal(size=(size, 2, 40)), np.arange(size)
    X[0, 0, 5] = np.nan  # A gap calls for the smoother of irregular curves.
    status = Panel.from_array(random.integers(2, size=(size, 1, 3)), times=[50, 60, 70])
    events = np.column_stack([50 + numbers, numbers % 4 > 0])
    # A feature that is always kept calls for the check of separation, which evaluates the loss by itself.
    settings = {"penalty_weights": {"x0": 0}, "n_lambdas": 3, "cv": 2, "n_jobs": 1, "random_state": 0}
    with silenced():
        for estimator, y in (
            (FSFCClassifier(views=["level", "patterns"]), numbers % 2),
            (FSFCClassifier(), numbers % 3),
            (FSFCRegressor(), numbers),
            (FSFCSurvival(landmark=45), events),
            (FSFCStatus(), status),
        ):
            estimator.set_params(**settings).fit(X, y).score(X, y)
