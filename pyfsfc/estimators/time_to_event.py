"""The estimator for a time to an event."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from sklearn.base import clone

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.pickling import public
from pyfsfc.base.wording import listing, option
from pyfsfc.data.clock import asked_times, user_times
from pyfsfc.data.keys import position_of
from pyfsfc.diagnostics.finding import silenced_kinds
from pyfsfc.estimators.effects import hazard_checks_of
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort, with_model
from pyfsfc.io.validation import as_data
from pyfsfc.metrics.ranking import concordance
from pyfsfc.model.fitted import Model
from pyfsfc.model.prediction_times import VISITS
from pyfsfc.model.predictions import Predictions, require_start, warn_of_later_visits
from pyfsfc.outcomes.codes import event_text
from pyfsfc.outcomes.horizons import as_durations
from pyfsfc.outcomes.risks import Risks
from pyfsfc.outcomes.survival import Survival


@public
@dataclass(kw_only=True, eq=False, repr=False)
class FSFCSurvival(Estimator):
    """Select the features whose readings up to a landmark predict when an event comes after it.

    It is Cox's model, with Breslow's ties, of the subjects still at risk at the landmark. ``y`` is a data
    frame of ``followup``, on the data's clock, and ``event``, and perhaps a time of ``entry``; or start–stop
    rows with ``start``, ``stop`` and ``event``; or a structured array of scikit-survival. ``scoring`` may
    also be "c_index".

    Parameters
    ----------
    landmark : number, date, or a list of them
        Later readings are ignored. Several give one model, which predicts from any time between them. With
        index times it is by default the end of their window. Otherwise ``fit`` suggests some.
    horizon : number, duration or None
        How long after a landmark the model is scored. With several landmarks, the fit too follows each for
        so long. None scores near the median time to an event.
    event : label or None
        The value that is the event. None takes 1 beside 0, True, or as in R 2 beside 1.
    censored : label, list of labels or None
        The values that mean censoring. The others are competing causes, and each gets a model of its own.
        None takes 0, and words such as "censored" and "alive".
    strata : str or None
        A static variable, such as the site, each of whose values has a baseline hazard of its own.
    followup_from : "origin", "clock" or None
        What a follow-up of plain numbers counts from, if the panel was read with ``from_first_visit``: each
        subject's first visit, or the zero of the table's own clock. None takes "origin" if some follow-up
        would otherwise end before the first visit, and else "clock". A warning says which, if both are
        possible. Scoring follows the fit. With index times, None is "origin", which is the index time.

    Attributes
    ----------
    causes_
        The selected features of each cause, the event first. :meth:`for_cause` gives another's model.
    """

    outcome_kind = Survival

    landmark: Any = None
    horizon: Any = None
    event: Any = None
    censored: Any = None
    strata: str | None = None
    followup_from: str | None = None

    def _adopt(self, model: Model) -> Self:
        self.causes_ = {one.outcome.cause: one.selected_features for one in (model, *model.competing)}
        return super()._adopt(model)

    @property
    def _outcome(self) -> Survival:
        return cast(Survival, model_of(self).outcome)

    def _predictions(self, X: Any, at: Any) -> Predictions:
        return Predictions.of(model_of(self), as_data(X), at, silenced_kinds(self.silence))

    def predict(self, X: Any, at: Any = None) -> Floats:
        """Give the log hazard ratio against an average subject: higher is sooner.

        ``at`` is as in :meth:`predict_risk`, but by default it is the last landmark.
        """
        return self._predictions(X, at).decisions[:, 0]

    def predict_survival(self, X: Any, times: Any, at: Any = None) -> Floats:
        """Give (subjects, times): the chance of no event by then, given none by the landmark or by ``at``.

        ``times`` are on the clock of the readings. Before the landmark survival is 1, and past the last
        follow-up in training it is NaN. Both get a warning. Competing causes count as censoring here, so for
        the chance of having the event use :meth:`predict_risk`.
        """
        require_start(model_of(self), data := as_data(X), at)
        risks = self._outcome.risks(self._predictions(data, at).decided(with_competing=False))
        return risks.survival(risks.at(asked_times(times, self._outcome.clock)))

    def predict_risk(self, X: Any, times: Any = None, at: Any = None, *, horizon: Any = None) -> Floats:
        """Give the cumulative incidence of the event: the chance of having it, before any competing cause.

        Parameters
        ----------
        times : time, list of times or None
            By when, on the clock of the readings.
        at : time, Series by subject, "last" or None
            The risk is given no event by this time, from the readings up to it. "last" is each subject's last
            visit. It must lie between the landmarks, and a subject's that does not gives NaN, with a warning.
            With one landmark it is by default that.
        horizon : duration, list of durations or None
            In place of ``times``, how long after ``at``. Without either, it is the model's own horizon.

        Returns
        -------
        array of shape (subjects, times)
        """
        model, data = model_of(self), as_data(X)
        if times is not None and horizon is not None:
            raise InputError(f"Give {option('times')} or {option('horizon')}, not both.")
        require_start(model, data, at)
        risks = self._risks(self._predictions(data, at))
        warn_of_later_visits(model, data, at)
        if times is None:
            return risks.incidence(risks.within(self._durations(horizon)))
        return risks.incidence(risks.at(asked_times(times, self._outcome.clock)))

    def risk_by_visit(self, X: Any, horizon: Any = None) -> pd.DataFrame:
        """Give each subject's risk at each of their visits between the landmarks, from the readings so far.

        Returns
        -------
        DataFrame
            The ``subject``, the time that it is ``at``, the ``horizon``, and the ``risk`` within that.
        """
        predictions, durations = self._predictions(X, VISITS), self._durations(horizon)
        risks = self._risks(predictions)
        columns = {
            "subject": predictions.rows.subjects.repeat(len(durations)),
            "at": user_times(risks.starts, self._outcome.clock).repeat(len(durations)),
            "horizon": np.tile(durations, len(risks.starts)),
            "risk": risks.incidence(risks.within(durations)).ravel(),
        }
        return pd.DataFrame(columns)

    def _risks(self, predictions: Predictions) -> Risks:
        if self._outcome.censored is None and len(codes := self._outcome.codes) > 2:
            raise InputError(
                f"The model does not know which of {listing(codes)} are competing causes. Fit it again, and "
                f"name those that mean censoring with {option('censored')}."
            )
        return self._outcome.risks(predictions.decided())

    def _durations(self, horizon: Any) -> Floats:
        own = self._outcome.durations
        return own[[len(own) // 2]] if horizon is None else as_durations(horizon)

    def for_cause(self, cause: Any) -> "FSFCSurvival":
        """Give the same fit with a competing cause as its event, for its risks, effects and plots."""
        models = [replace(model_of(self), competing=[]), *model_of(self).competing]
        own = models.pop(position_of("The cause", event_text(cause), np.array([*self.causes_], dtype=object)))
        estimator = clone(self).set_params(event=own.outcome.cause)
        with_model(estimator, replace(own, competing=models))
        return estimator

    def proportional_hazards(
        self, X: Any, y: Any, *, groups: Any = None, sample_weight: Any = None
    ) -> pd.DataFrame:
        """Test whether each selected feature's effect changes over the follow-up, as R's ``cox.zph`` does.

        Give the data that the model was fitted to.

        Returns
        -------
        DataFrame
            The ``feature``; ``chisq`` on one degree of freedom, and its ``p``; ``p_adjusted`` for the number
            of features, by Holm's method; and the ``trend``, where p ≤ 0.05: the effect "grows", or
            "fades or reverses".
        """
        return hazard_checks_of(self, scored_cohort(self, X, y, sample_weight, groups))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give Harrell's C among those at risk at one landmark and in one stratum, up to any ``horizon``."""
        cohort, sets = scored_cohort(self, X, y, sample_weight), self._outcome.risk_sets
        followup, event, weights = sets.up_to_horizon(self._outcome.survival_data(cohort), cohort.data)
        score = float(
            concordance(followup, event, self.predict(cohort.data), sets.codes(cohort.data))(weights)
        )
        if np.isnan(score):
            raise InputError(
                "No event after the landmark is outlasted by another subject, so C is undefined."
            )
        return score
