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
from pyfsfc.estimators.docstrings import documented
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
@documented
class FSFCSurvival(Estimator):
    """Select the features whose readings up to a landmark predict the time to a later event.

    The model is a penalised Cox regression, with Breslow's method for ties, of the subjects still at risk at
    the landmark. ``y`` is a data frame with the columns ``followup``, on the time scale of the readings, and
    ``event``, and perhaps a time of ``entry``. It may also be start–stop rows with ``start``, ``stop`` and
    ``event``, or a structured array of scikit-survival. Besides "deviance", ``scoring`` may be "c_index".

    Parameters
    ----------
    landmark : number, date, list of them or None, default=None
        The time from which the model predicts. Later readings are ignored. Several landmarks give one model,
        which predicts from any time between them. For a panel with index times, None is the end of their
        window. Otherwise a landmark is needed, and without one ``fit`` stops and suggests some.
    horizon : number, duration or None, default=None
        How long after a landmark the model is scored. With several landmarks, the fit too uses only that much
        follow-up after each. None scores near the median time to an event.
    event : label or None, default=None
        The value of the event column that marks the event of interest. None takes 1 beside 0, True, or as in
        R 2 beside 1.
    censored : label, list of labels or None, default=None
        The values that mean censoring. Any others are competing causes, and each gets a cause-specific model.
        None takes 0, and words such as "censored" and "alive".
    strata : str or None, default=None
        A static variable, such as the site, each of whose values has a baseline hazard of its own.
    followup_from : {"origin", "clock"} or None, default=None
        What a follow-up of plain numbers counts from, if the panel was read with ``from_first_visit``: each
        subject's first visit, or the zero of the table's own time scale. None takes "origin" if some
        follow-up would otherwise end before the first visit, and else "clock". A warning says which, if both
        are possible. Scoring follows the fit. With index times, None is "origin", which is the index time.

    Attributes
    ----------
    causes_ : dict
        The selected features of each cause, with the event of interest first. :meth:`for_cause` returns the
        model of another cause.
    intercept_ : float
        Zero, since the baseline hazard takes the place of an intercept.

    References
    ----------
    - van Houwelingen (2007), for landmarking, and van Houwelingen and Putter (2011), for several landmarks.
    - Verweij and van Houwelingen (1993), for the cross-validated partial likelihood.

    Examples
    --------
    {survival_data}
    >>> model = FSFCSurvival(landmark=99, max_features=1, random_state=0).fit(X, y)
    >>> model.selected_features_
    ['x3']
    >>> model.predict_survival(X_test, times=[110, 130]).shape
    (33, 2)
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

    @documented
    def predict(self, X: Any, at: Any = None) -> Floats:
        """Return each subject's log hazard ratio against an average subject.

        Parameters
        ----------
        {X}
        {at}
            None is the last landmark.

        Returns
        -------
        ndarray of shape (n_subjects,)
            The linear predictor. A higher value means an earlier event.
        """
        return self._predictions(X, at).decisions[:, 0]

    @documented
    def predict_survival(self, X: Any, times: Any, at: Any = None) -> Floats:
        """Return the probability of no event by each time, given none by the landmark or by ``at``.

        Competing causes count as censoring here, so for the probability of having the event use
        :meth:`predict_risk`.

        Parameters
        ----------
        {X}
        times : time or list of times
            The times at which survival is estimated, on the time scale of the readings.
        {at}
            None is the landmark, and is an error if there are several.

        Returns
        -------
        ndarray of shape (n_subjects, n_times)
            The survival probabilities. They are 1 before the landmark, and NaN after the last follow-up of
            the training data. Both cases get a warning.
        """
        require_start(model_of(self), data := as_data(X), at)
        risks = self._outcome.risks(self._predictions(data, at).decided(with_competing=False))
        return risks.survival(risks.at(asked_times(times, self._outcome.clock)))

    @documented
    def predict_risk(self, X: Any, times: Any = None, at: Any = None, *, horizon: Any = None) -> Floats:
        """Return the cumulative incidence: the probability of the event, before any competing cause.

        Parameters
        ----------
        {X}
        times : time, list of times or None, default=None
            The times by which the event occurs, on the time scale of the readings.
        {at}
            None is the landmark, and is an error if there are several.
        horizon : duration, list of durations or None, default=None
            In place of ``times``, how long after ``at``. Without either, it is the model's own horizon.

        Returns
        -------
        ndarray of shape (n_subjects, n_times)
            The absolute risks, with a column for each time or horizon.

        Examples
        --------
        {survival_data}
        >>> model = FSFCSurvival(landmark=99, random_state=0).fit(X, y)
        >>> risk = model.predict_risk(X_test, horizon=[10, 30])
        >>> risk.shape
        (33, 2)
        >>> bool((risk[:, 0] < risk[:, 1]).all())
        True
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

    @documented
    def risk_by_visit(self, X: Any, horizon: Any = None) -> pd.DataFrame:
        """Return each subject's risk at each of their visits between the landmarks.

        Each risk uses only the readings up to that visit.

        Parameters
        ----------
        {X}
        horizon : duration, list of durations or None, default=None
            How long after each visit the event may occur. None is the model's own horizon.

        Returns
        -------
        DataFrame
            A row for each visit and horizon: the ``subject``, the time that the visit is ``at``, the
            ``horizon``, and the ``risk`` within it.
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
        if self._outcome.has_unclear_codes:
            raise InputError(
                f"The model does not know which of {listing(self._outcome.codes)} are competing causes. Fit "
                f"it again, and name those that mean censoring with {option('censored')}."
            )
        return self._outcome.risks(predictions.decided())

    def _durations(self, horizon: Any) -> Floats:
        own = self._outcome.durations
        return own[[len(own) // 2]] if horizon is None else as_durations(horizon)

    def for_cause(self, cause: Any) -> "FSFCSurvival":
        """Return the same fit with a competing cause as its event, for its risks, effects and plots.

        Parameters
        ----------
        cause : label
            One of the keys of ``causes_``.

        Returns
        -------
        FSFCSurvival
            A fitted estimator, in which all other causes compete with this one. Nothing is refitted.
        """
        models = [replace(model_of(self), competing=[]), *model_of(self).competing]
        own = models.pop(position_of("The cause", event_text(cause), np.array([*self.causes_], dtype=object)))
        estimator = clone(self).set_params(event=own.outcome.cause)
        with_model(estimator, replace(own, competing=models))
        return estimator

    @documented
    def proportional_hazards(
        self, X: Any, y: Any, *, groups: Any = None, sample_weight: Any = None
    ) -> pd.DataFrame:
        """Test whether each selected feature's effect changes over the follow-up, as R's ``cox.zph`` does.

        Pass the data that the model was fitted to.

        Parameters
        ----------
        {X}
        {y}
        {groups_again}
        {sample_weight}

        Returns
        -------
        DataFrame
            A row for each selected ``feature``, with ``chisq`` on one degree of freedom and its ``p``;
            ``p_adjusted`` for the number of features, by Holm's method; and, where p ≤ 0.05, the ``trend``:
            the effect "grows", or "fades or reverses".
        """
        return hazard_checks_of(self, scored_cohort(self, X, y, sample_weight, groups))

    @documented
    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return Harrell's concordance index (C), truncated at the model's ``horizon`` if it has one.

        Subjects are compared only with those at risk at the same landmark and in the same stratum.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}

        Returns
        -------
        float
            The concordance: 0.5 is chance, and 1 is a perfect ordering of the event times.
        """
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
