"""A right-censored time to an event: Cox regression from a landmark on."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.fields import Fields
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.clock import CLOCKS, Window, round_time, time_text
from pyfsfc.data.cohort import Cohort
from pyfsfc.metrics.censoring import SurvivalData
from pyfsfc.metrics.ranking import concordance
from pyfsfc.outcomes.baseline_hazard import BaselineHazard
from pyfsfc.outcomes.codes import event_code
from pyfsfc.outcomes.landmark import at_landmark, check_open_ends, check_unit, checked_landmark
from pyfsfc.outcomes.outcome import Cost, FittedValues, Options, Outcome, binary_strata
from pyfsfc.outcomes.scorers import check_scorer
from pyfsfc.outcomes.summary import OutcomeGroups, ResponseSummary
from pyfsfc.solver.losses import Cox, Loss

_VISIT_SHARE = 0.05  # of the events, at a time that counts as a visit at which they are found
_FAR_LONGER = 3


@dataclass(frozen=True, eq=False)
class Survival(Outcome):
    """The decision is the log hazard, against a subject with average features."""

    name = "survival"
    has_intercept = False
    late_entry_note = (
        " They count as at risk from the landmark. If they entered the study only later, as where the time "
        "is an age or a date, that makes all risks too low: leave their outcomes out."
    )

    clock: str
    codes: list[str]  # those that the column of events had
    event: str
    counts: Integers  # of subjects, and of events
    horizons: Floats  # times near the quartiles of the events; scores are for the middle one
    baseline: BaselineHazard

    @classmethod
    def learn(cls, cohort: Cohort, options: Options) -> tuple[Self, Cohort]:
        codes = sorted(set(cohort.responses["event"]))
        event = event_code(codes, options["event"])
        if not (everyone := _survival_data(cohort, event)).event.any():
            raise InputError(
                "Nobody has the event, so there is nothing to predict. Check the column of events."
            )
        check_unit(everyone.followup, cohort.data)
        check_open_ends(everyone.followup, cohort.data)
        landmark = checked_landmark(options["landmark"], everyone, cohort.data)
        cohort = at_landmark(cohort, landmark, everyone)
        sample = _survival_data(cohort, event)
        _check_events(int(sample.event.sum()), options["cv"])
        counts, horizons = np.array([len(cohort), sample.event.sum()]), _horizons(sample, landmark)
        baseline = BaselineHazard(np.array([landmark]), np.zeros(1))  # It needs the final fit.
        return cls(cohort.data.clock, codes, event, counts, horizons, baseline), cohort

    @property
    def landmark(self) -> float:
        return float(self.baseline.times[0])

    @property
    def horizon(self) -> float:
        return float(self.horizons[len(self.horizons) // 2])

    def survival_data(self, cohort: Cohort) -> SurvivalData:
        return _survival_data(cohort, self.event)

    def narrowed(self, window: Window) -> Window:
        return Window(window.since, min(window.until, self.landmark))

    def strata(self, cohort: Cohort) -> Integers:
        return binary_strata(self.survival_data(cohort).event)

    def fitted(self, decisions: Floats, cohort: Cohort) -> FittedValues:
        """Give the log hazard ratios, and the martingale residuals."""
        sample, risks = self.survival_data(cohort), decisions[:, 0]
        expected = np.exp(risks) * sample.breslow(risks).at(sample.followup)
        return FittedValues(np.arange(len(cohort)), risks, sample.event - expected)

    def loss(self, cohort: Cohort) -> Loss:
        return Cox(*self.survival_data(cohort))

    def scoring(self, name: Any) -> str:
        return check_scorer("c_index" if name == "concordance" else name, ("deviance", "c_index"), ())

    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """Give minus Harrell's C, or the cross-validated partial likelihood deviance.

        That is 2 (loss of all − loss of the training subjects), divided by the held-out weight (Verweij
        and van Houwelingen, 1993). A fold's own risk sets would be too small.
        """
        followup, event, weights = self.survival_data(cohort)

        def minus_concordance(predictor: Floats) -> float:
            index = concordance(followup[test], event[test], predictor[0, test])(weights[test])
            return -float(np.nan_to_num(index, nan=0.5))

        if scoring == "c_index":
            return minus_concordance
        both, without = (Cox(followup, event, weights * side) for side in (train | test, train))
        total = weights[test].sum()
        return lambda predictor: 2 * (both.value(predictor) - without.value(predictor)) / total

    def completed(self, cohort: Cohort, decisions: Floats) -> Self:
        """Add Breslow's baseline hazard."""
        baseline = BaselineHazard.fit(self.survival_data(cohort), decisions[:, 0], self.landmark)
        return replace(self, baseline=baseline)

    def scored(self, cohort: Cohort) -> Cohort:
        sample = self.survival_data(cohort)
        new_codes = sorted(set(cohort.responses["event"]) - set(self.codes))
        # 0 and 1 against R's 1 and 2 would turn the events round. Other new codes are further causes.
        is_turned = {*new_codes, *self.codes} == {"0", "1", "2"} and len(self.codes) == 2
        if is_turned or (new_codes and not sample.event.any()):
            raise InputError(
                f"The events were coded {listing(self.codes)} in training, but now have "
                f"{listing(new_codes)}. Code them alike."
            )
        if not (sample.followup > self.landmark).any():
            raise InputError(
                f"Nobody is still at risk at the landmark, {self.label(self.landmark)}. Check the follow-up "
                "and its unit."
            )
        usual, end = float(np.median(sample.followup)), self.baseline.times[-1]
        if usual - self.landmark > _FAR_LONGER * (end - self.landmark):
            warn(
                f"Half of these follow-ups run past {self.label(usual)}, and none did past {self.label(end)} "
                "in training. Check that they are in the same unit, and on the same clock."
            )
        return at_landmark(cohort, self.landmark, sample)

    def survival(self, decisions: Floats, times: Floats) -> Floats:
        """Give S(t) = exp(−H₀(t) exp(decision)) as (subjects, times). Past the last follow-up it is NaN."""
        if len(early := times[times < self.landmark]):
            warn(
                f"Survival at {listing(map(self.label, early))} is 1 for everyone, since the model is for "
                f"those with no event by the landmark, {self.label(self.landmark)}. Give later "
                f"{option('times')}: they are on the clock of the readings, in their unit, and do not count "
                "from the landmark."
            )
        if len(late := times[times > (end := self.baseline.times[-1])]):
            warn(
                f"Nobody was followed past {self.label(end)}, so survival at "
                f"{listing(map(self.label, late))} is unknown, and NaN. Ask for earlier {option('times')}."
            )
        return np.exp(-np.exp(decisions.clip(max=500)) * self.baseline.at(times))

    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        times = self.horizons if times is None else times
        return self.table(decisions[:, 0], times, self.survival(decisions, times))

    def table(self, risks: Floats, times: Floats, survival: Floats) -> pd.DataFrame:
        """Give the log hazard ratios, and a column of survival probabilities for each time."""
        columns = dict(zip(map(self.column, times), survival.T, strict=True))
        return pd.DataFrame({"predicted": risks, **columns})

    def column(self, time: float) -> str:
        return f"survival_{self.label(time)}"

    def label(self, time: float) -> str:
        return time_text(time, self.clock)

    def summarise(self, cohort: Cohort) -> ResponseSummary:
        """Group by the state at the horizon. Those who were censored before it are in neither group."""
        sample, horizon = self.survival_data(cohort), self.label(self.horizon)
        codes = np.select([sample.has_event_by(self.horizon), sample.followup > self.horizon], [1, 0], -1)
        by_horizon = OutcomeGroups(codes, [f"no event by {horizon}", f"event by {horizon}"], 1)
        by_event = OutcomeGroups(sample.event.astype(np.int64), ["censored", "event"])
        return ResponseSummary(by_horizon, sample.followup, (by_event,), follows_readings=True)

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(
            fields.value("clock", str, CLOCKS),
            fields.texts("codes"),
            fields.value("event", str),
            fields.array("counts", 2, kind="i", least=1),
            fields.rising("horizons"),
            BaselineHazard.from_fields(fields.part("baseline")),
        )


def _survival_data(cohort: Cohort, event: str) -> SurvivalData:
    responses = cohort.responses
    is_event = (responses["event"].str.casefold() == event.casefold()).to_numpy(bool)
    return SurvivalData(responses["followup"].to_numpy(np.float64), is_event, cohort.weights)


def _check_events(n_events: int, cv: Any) -> None:
    if n_events < (cv if checks.is_number(cv) else 2):
        fewer = f", or fewer folds with {option('cv')}" if n_events > 1 else ""
        raise InputError(
            f"After the landmark there are {counted(n_events, 'event')}, which is fewer than the folds. "
            f"Choose an earlier {option('landmark')}{fewer}."
        )


def _horizons(sample: SurvivalData, landmark: float) -> Floats:
    """Give round times near the quartiles of the event times, before the last follow-up.

    Where many events share a time, as when they are found at visits, that time is not rounded: a day
    before a yearly visit would miss a year's events.
    """
    events, last = sample.followup[sample.event], sample.followup.max()
    quartiles = np.quantile(events, [0.25, 0.5, 0.75])
    nearest = np.quantile(events, [0.25, 0.5, 0.75], method="lower")
    is_visit = (events == nearest[:, None]).sum(axis=1) >= max(3, _VISIT_SHARE * len(events))
    times = np.unique(np.where(is_visit, nearest, round_time(quartiles, quartiles[-1] - landmark)))
    inside = times[(times > landmark) & (times < last)]
    return inside if len(inside) else round_time(np.array([(landmark + last) / 2]), last - landmark)
