"""The estimator for a time to an event."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.pickling import public
from pyfsfc.data.clock import asked_times
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort
from pyfsfc.metrics.ranking import concordance
from pyfsfc.outcomes.survival import Survival


@public
@dataclass(kw_only=True, eq=False, repr=False)
class FSFCSurvival(Estimator):
    """Select the features whose readings up to a landmark predict when an event comes after it.

    It is Cox's model, with Breslow's ties, of the subjects still at risk at the landmark. ``y`` is a data
    frame of ``followup``, on the data's clock, and ``event``; or a structured array of scikit-survival.
    ``scoring`` may also be "c_index".

    Parameters
    ----------
    landmark : number or date
        Later readings are ignored. With index times it is by default the end of their window. Otherwise
        ``fit`` refuses without one, and suggests some.
    event : label or None
        The value that is the event; all others count as censoring. None takes 1 beside 0, True, or as in R 2
        beside 1.
    followup_from : "origin", "clock" or None
        What a follow-up of plain numbers counts from, if the panel was read with ``from_first_visit``: each
        subject's first visit, or the zero of the table's own clock. None takes "origin" if some follow-up
        would otherwise end before the first visit, and else "clock". A warning says which, if both are
        possible. Scoring follows the fit. With index times, None is "origin", which is the index time.
    """

    outcome_kind = Survival

    landmark: Any = None
    event: Any = None
    followup_from: str | None = None

    @property
    def _outcome(self) -> Survival:
        return cast(Survival, model_of(self).outcome)

    def predict(self, X: Any) -> Floats:
        """Give the log hazard ratio against an average subject: higher is sooner."""
        return self._decisions(X)[:, 0]

    def predict_survival(self, X: Any, times: Any) -> Floats:
        """Give (subjects, times): the chance of no event by then, given none by the landmark.

        ``times`` are on the clock of the readings. Before the landmark survival is 1, and past the last
        follow-up in training it is NaN. Both get a warning.
        """
        return self._outcome.survival(self._decisions(X), asked_times(times, self._outcome.clock))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give Harrell's C among those at risk at the landmark."""
        cohort = scored_cohort(self, X, y, sample_weight)
        followup, event, weights = self._outcome.survival_data(cohort)
        score = float(concordance(followup, event, self.predict(cohort.data))(weights))
        if np.isnan(score):
            raise InputError(
                "No event after the landmark is outlasted by another subject, so C is undefined."
            )
        return score
