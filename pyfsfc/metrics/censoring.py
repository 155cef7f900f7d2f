"""Estimators and scores for right-censored times."""

from typing import Any, NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.metrics.probabilities import Probabilities

TIE = 1e-9  # Times that are this close differ only by rounding, as 1 + 4/12 and 16/12 do.


class Steps(NamedTuple):
    """A function that is ``values[0]`` before the first time, and ``values[i + 1]`` from ``times[i]`` on."""

    times: Floats
    values: Floats

    def at(self, times: Floats | float) -> Floats:
        return self.values[np.searchsorted(self.times, times, side="right")]

    def just_before(self, times: Floats) -> Floats:
        return self.values[np.searchsorted(self.times, times, side="left")]


class SurvivalData(NamedTuple):
    """Each subject's follow-up time, whether it ended in the event, and their weight."""

    followup: Floats
    event: Flags
    weights: Floats

    def among(self, chosen: Flags | Integers) -> Self:
        return type(self)(self.followup[chosen], self.event[chosen], self.weights[chosen])

    def _tally(self, risks: Floats | float = 1.0) -> tuple[Any, ...]:
        """Give each distinct time, with the weight of its events, of its censored subjects, and at risk."""
        times, places = np.unique(self.followup, return_inverse=True)
        events, censored = (np.bincount(places, self.weights * side) for side in (self.event, ~self.event))
        return times, events, censored, np.bincount(places, self.weights * risks)[::-1].cumsum()[::-1]

    def breslow(self, log_risks: Floats) -> Steps:
        """Give Breslow's estimate of the cumulative hazard, for a log hazard ratio of zero."""
        times, events, _, at_risk = self._tally(np.exp(log_risks.clip(-500, 500)))
        return Steps(times, np.append(0, np.cumsum(events / at_risk)))

    def kaplan_meier(self) -> Steps:
        times, events, _, at_risk = self._tally()
        return Steps(times, np.append(1, np.cumprod(1 - events / at_risk)))

    def censoring_weights(self, horizon: float) -> Floats:
        """Give inverse probability of censoring weights (IPCW) for the state at the horizon.

        With G the Kaplan–Meier curve of censoring, they are 1/G(T−) for an event at T, since it comes
        before a censoring at the same time; 1/G(horizon) for one who outlasts the horizon; and 0 for one
        censored by then.
        """
        times, events, censored, at_risk = self._tally()
        shares = np.divide(censored, at_risk - events, out=np.zeros(len(times)), where=censored > 0)
        uncensored = Steps(times, np.append(1, np.cumprod(1 - shares)))
        uncensored_share = np.where(
            self.followup > horizon, uncensored.at(horizon), uncensored.just_before(self.followup)
        )
        is_known = (self.event | (self.followup > horizon)) & (uncensored_share > 1e-12)
        return np.divide(self.weights, uncensored_share, out=np.zeros(len(uncensored_share)), where=is_known)

    def snapped(self, times: Floats) -> Floats:
        """Replace each time by the follow-up that is tied with it, if there is one."""
        ends = np.append(-np.inf, np.unique(self.followup))
        nearest = ends[ends.searchsorted(times + TIE, "right") - 1]
        return np.where(nearest >= times - TIE, nearest, times)

    def has_event_by(self, horizon: Floats | float) -> Flags:
        return self.event & (self.followup <= horizon)

    def aalen_johansen(self, is_competing: Flags) -> Steps:
        """Give the cumulative incidence of the event, where the flagged subjects had a competing cause."""
        times, events, _, at_risk = self._tally()
        event_free = self._replace(event=self.event | is_competing).kaplan_meier().just_before(times)
        return Steps(times, np.append(0, np.cumsum(event_free * events / at_risk)))

    def at_horizon(
        self, survival: Floats, horizon: float, folds: Integers, is_competing: Flags | bool = False
    ) -> Probabilities:
        """Pair the predicted risks by the horizon with the events by then, under censoring weights.

        Their AUC is the cumulative, dynamic one, and their Brier score that of Graf et al. (1999). Someone
        who had a competing cause is a non-case. If follow-up ends at the horizon, so is whoever reached it.
        """
        ended = self._replace(event=self.event | is_competing)
        if self.followup.max() == horizon:
            is_through = (self.followup == horizon) & ~ended.event
            ended = ended._replace(followup=np.where(is_through, np.inf, self.followup))
        risks = Probabilities.of("", self.has_event_by(horizon), 1 - survival, folds)
        return risks._replace(weights=ended.censoring_weights(horizon))
