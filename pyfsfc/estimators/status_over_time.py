"""The estimator for a status that changes over time."""

from dataclasses import dataclass
from typing import Any, cast

import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.pickling import public
from pyfsfc.data.clock import asked_times
from pyfsfc.estimators.docstrings import documented
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort
from pyfsfc.outcomes.status import Status


@public
@dataclass(kw_only=True, eq=False, repr=False)
class FSFCStatus(Estimator):
    """Select the features that predict a binary status that is recorded repeatedly, at any times.

    The model is a penalised logistic regression whose effects vary with the time of the status. ``y`` is a
    :class:`~pyfsfc.Panel` with one feature of two values, such as 0 and 1. To forecast, end the readings with
    ``until`` before the first status; otherwise the model only describes. Besides "deviance", ``scoring`` may
    be "auc", or a name of scikit-learn's such as "f1".

    Parameters
    ----------
    n_splines : int, default=4
        The number of splines that shape each effect over the times of the status. 1 keeps it constant.
    positive_class : label or None, default=None
        The status that probabilities are for. None takes the later in sorted order.
    followup_from : {"origin", "clock"} or None, default=None
        What the times of the status count from, if they are plain numbers and ``X`` was read with
        ``from_first_visit``: each subject's first visit, or the zero of the table's own time scale. None
        infers it, with a warning if there is doubt.

    Attributes
    ----------
    intercept_ : ndarray or float
        The log-odds of the status for a subject with average features, at each ``status_time`` of
        :meth:`coefficient_curves`.

    Examples
    --------
    >>> import numpy as np
    >>> from pyfsfc import FSFCStatus, Panel, simulate
    >>> X = simulate(n=100, p=10, random_state=0).X  # read at times 0 to 99
    >>> noise = np.random.default_rng(0).logistic(size=(100, 1, 4))
    >>> is_ill = 3 * X[:, [2]].mean(axis=2, keepdims=True) + noise > 0
    >>> panel = Panel.from_array(X, subjects=range(100))
    >>> status = Panel.from_array(is_ill * 1.0, ["ill"], [110, 120, 130, 140], range(100))
    >>> model = FSFCStatus(until=99, max_features=1, random_state=0).fit(panel, status)
    >>> model.selected_features_
    ['x2']
    >>> model.predict_proba(panel[:5], times=[115, 135]).shape
    (5, 2)
    """

    outcome_kind = Status

    n_splines: int = 4
    positive_class: Any = None
    followup_from: str | None = None

    @property
    def _outcome(self) -> Status:
        return cast(Status, model_of(self).outcome)

    @documented
    def predict_proba(self, X: Any, times: Any) -> Floats:
        """Return each subject's probability of the status at the given times.

        Parameters
        ----------
        {X}
        times : time or list of times
            When the status is predicted. A time outside the period of the training statuses gets the
            probability at the nearer end of that period, with a warning.

        Returns
        -------
        ndarray of shape (n_subjects, n_times)
            The probability of the positive status.
        """
        return self._outcome.probabilities(self._decisions(X), asked_times(times, self._outcome.clock))

    @documented
    def predict(self, X: Any, times: Any = None) -> Integers:
        """Return whether the status is more likely than not, for each subject and time.

        Parameters
        ----------
        {X}
        times : time or list of times, default=None
            When the status is predicted. None takes the few times that :meth:`coefficient_curves` has.

        Returns
        -------
        ndarray of shape (n_subjects, n_times)
            1 where the probability of the positive status is above 0.5, and otherwise 0.
        """
        times = self._outcome.effect_labels if times is None else times
        return (self.predict_proba(X, times) > 0.5).astype(int)

    @documented
    def predict_readings(self, X: Any, y: Any) -> pd.DataFrame:
        """Return the predicted probability for each recorded status in ``y``.

        Parameters
        ----------
        {X}
        y : Panel
            The recorded statuses, as in :meth:`fit`.

        Returns
        -------
        DataFrame
            A row for each recorded status, with its ``subject``, ``time`` and ``probability``.
        """
        cohort = scored_cohort(self, X, y)
        table = self._outcome.at_readings(self._decisions(cohort.data), cohort)
        table.insert(0, "subject", cohort.data.subjects[table.index])
        return table

    @documented
    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the area under the ROC curve (AUC) over all recorded statuses.

        Parameters
        ----------
        {X}
        y : Panel
            The recorded statuses, as in :meth:`fit`.
        {sample_weight}

        Returns
        -------
        float
            The AUC: 0.5 is chance, and 1 is perfect discrimination.
        """
        cohort = scored_cohort(self, X, y, sample_weight)
        forecast = self._outcome.at_readings(self._decisions(cohort.data), cohort)
        return self._outcome.auc(forecast, cohort, cohort.weights)
