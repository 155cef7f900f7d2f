"""The estimator for a status that changes over time."""

from dataclasses import dataclass
from typing import Any, cast

import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.pickling import public
from pyfsfc.data.clock import asked_times
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort
from pyfsfc.outcomes.status import Status


@public
@dataclass(kw_only=True, eq=False, repr=False)
class FSFCStatus(Estimator):
    """Select the features that predict a yes-or-no status, read at any times.

    ``y`` is a :class:`Panel` with one feature of two values, such as 0 and 1. To forecast, end the readings
    with ``until`` before the first status; otherwise the model only describes. ``scoring`` may also be "auc".

    Parameters
    ----------
    n_splines : int
        How many splines shape each effect over the status's times. 1 keeps it constant.
    positive_class : label or None
        The status that probabilities are for; by default the later in sorted order.
    followup_from : "origin", "clock" or None
        What the status's times count from, if they are plain numbers and ``X`` was read with
        ``from_first_visit``: each subject's first visit, or the zero of the table's own clock. None infers
        it, with a warning if there is doubt.
    """

    outcome_kind = Status

    n_splines: int = 4
    positive_class: Any = None
    followup_from: str | None = None

    @property
    def _outcome(self) -> Status:
        return cast(Status, model_of(self).outcome)

    def predict_proba(self, X: Any, times: Any) -> Floats:
        """Give the probability of the status, as (subjects, times)."""
        return self._outcome.probabilities(self._decisions(X), asked_times(times, self._outcome.clock))

    def predict(self, X: Any, times: Any = None) -> Floats:
        """Give 1 where the status is more likely than not, and else 0, as (subjects, times).

        By default the times are the few that ``coefficient_curves`` has.
        """
        times = self._outcome.effect_labels if times is None else times
        return (self.predict_proba(X, times) > 0.5).astype(int)

    def predict_readings(self, X: Any, y: Any) -> pd.DataFrame:
        """Give ``subject``, ``time`` and ``probability`` for each reading of the status in ``y``."""
        cohort = scored_cohort(self, X, y)
        table = self._outcome.at_readings(self._decisions(cohort.data), cohort)
        table.insert(0, "subject", cohort.data.subjects[table.index])
        return table

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give the AUC over all readings of the status."""
        cohort = scored_cohort(self, X, y, sample_weight)
        forecast = self._outcome.at_readings(self._decisions(cohort.data), cohort)
        return self._outcome.auc(forecast, cohort, cohort.weights)
