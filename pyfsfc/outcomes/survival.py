"""A time to an event, with censoring, from a landmark on."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.clock import CLOCKS, Window, round_time, time_text
from pyfsfc.data.cohort import Cohort
from pyfsfc.metrics.censoring import SurvivalData
from pyfsfc.metrics.ranking import concordance
from pyfsfc.outcomes.baseline_hazard import BaselineHazard
from pyfsfc.outcomes.codes import event_code
from pyfsfc.outcomes.landmark import at_landmark, check_open_ends, check_unit, checked_landmark
from pyfsfc.outcomes.outcome import Cost, FittedValues, Options, Outcome, OutcomeGroups, ResponseSummary
from pyfsfc.outcomes.scorers import check_scorer
from pyfsfc.solver.losses import Cox, Loss

_VISIT_SHARE = 0.05  # of the events, at a time that counts as a visit at which they are found
_FEWEST_IN_STRATUM = 10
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
        if not (everyone := _followed(cohort, event)).event.any():
            raise InputError(
                "Nobody has the event, so there is nothing to predict. Check the column of events."
            )
        check_unit(everyone.followup, cohort.data)
        check_open_ends(everyone.followup, cohort.data)
        landmark = checked_landmark(options["landmark"], everyone, cohort.data)
        cohort = at_landmark(cohort, landmark, everyone)
        followed = _followed(cohort, event)
        _check_events(int(followed.event.sum()), options["cv"])
        counts, horizons = np.array([len(cohort), followed.event.sum()]), _horizons(followed, landmark)
        baseline = BaselineHazard(np.array([landmark]), np.zeros(1))  # It needs the final fit.
        return cls(cohort.data.clock, codes, event, counts, horizons, baseline), cohort

    @property
    def landmark(self) -> float:
        return float(self.baseline.times[0])

    @property
    def horizon(self) -> float:
        return float(self.horizons[len(self.horizons) // 2])

    def followed(self, cohort: Cohort) -> SurvivalData:
        return _followed(cohort, self.event)

    def narrowed(self, window: Window) -> Window:
        return Window(window.since, min(window.until, self.landmark))

    def strata(self, cohort: Cohort) -> Integers:
        event = self.followed(cohort).event
        return (
            event.astype(np.int64) if (~event).sum() >= _FEWEST_IN_STRATUM else np.zeros(len(event), np.int64)
        )

    def fitted(self, decisions: Floats, cohort: Cohort) -> FittedValues:
        """Give the log hazard ratios, and the martingale residuals."""
        followed, risks = self.followed(cohort), decisions[:, 0]
        expected = np.exp(risks) * followed.breslow(risks).at(followed.followup)
        return FittedValues(np.arange(len(cohort)), risks, followed.event - expected)

    def loss(self, cohort: Cohort) -> Loss:
        return Cox(*self.followed(cohort))

    def scoring(self, name: Any) -> str:
        return check_scorer("c_index" if name == "concordance" else name, ("deviance", "c_index"), ())

    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """A fold's own risk sets are too small, so its deviance is what it adds to that of the others.

        That is the cross-validated partial likelihood of Verweij and van Houwelingen (1993).
        """
        followup, event, weights = self.followed(cohort)
        if scoring == "c_index":
            return lambda predictor: (
                -float(
                    np.nan_to_num(
                        concordance(followup[test], event[test], predictor[0, test])(weights[test]), nan=0.5
                    )
                )
            )
        both, without = (Cox(followup, event, weights * side) for side in (train | test, train))
        total = weights[test].sum()
        return lambda predictor: 2 * (both.value(predictor) - without.value(predictor)) / total

    def completed(self, cohort: Cohort, decisions: Floats) -> Self:
        return replace(
            self, baseline=BaselineHazard.fit(self.followed(cohort), decisions[:, 0], self.landmark)
        )

    def scored(self, cohort: Cohort) -> Cohort:
        new_codes = sorted(set(cohort.responses["event"]) - set(self.codes))
        # 0 and 1 against R's 1 and 2 would turn the events round. Other new codes are further causes.
        is_turned = {*new_codes, *self.codes} == {"0", "1", "2"} and len(self.codes) == 2
        if is_turned or (new_codes and not self.followed(cohort).event.any()):
            raise InputError(
                f"The events were coded {listing(self.codes)} in training, but now have "
                f"{listing(new_codes)}. Code them alike."
            )
        if not (self.followed(cohort).followup > self.landmark).any():
            raise InputError(
                f"Nobody is still at risk at the landmark, {self.label(self.landmark)}. Check the follow-up "
                "and its unit."
            )
        usual, end = float(np.median(self.followed(cohort).followup)), self.baseline.times[-1]
        if usual - self.landmark > _FAR_LONGER * (end - self.landmark):
            warn(
                f"Half of these follow-ups run past {self.label(usual)}, and none did past {self.label(end)} "
                "in training. Check that they are in the same unit, and on the same clock."
            )
        return at_landmark(cohort, self.landmark, self.followed(cohort))

    def survival(self, decisions: Floats, times: Floats) -> Floats:
        """Give (subjects, times). Past the last follow-up nothing is known."""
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
        return pd.DataFrame(
            {"predicted": risks, **dict(zip(map(self.column, times), survival.T, strict=True))}
        )

    def column(self, time: float) -> str:
        return f"survival_{self.label(time)}"

    def label(self, time: float) -> str:
        return time_text(time, self.clock)

    def summarise(self, cohort: Cohort) -> ResponseSummary:
        """Group by the state at the horizon. Those who were censored before it are in neither group."""
        followed, horizon = self.followed(cohort), self.label(self.horizon)
        codes = np.select([followed.has_event_by(self.horizon), followed.followup > self.horizon], [1, 0], -1)
        by_horizon = OutcomeGroups(codes, [f"no event by {horizon}", f"event by {horizon}"], 1)
        by_event = OutcomeGroups(followed.event.astype(np.int64), ["censored", "event"])
        return ResponseSummary(by_horizon, followed.followup, (by_event,), follows_readings=True)

    def record(self) -> Record:
        return vars(self) | {"baseline": vars(self.baseline)}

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


def _followed(cohort: Cohort, event: str) -> SurvivalData:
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


def _horizons(followed: SurvivalData, landmark: float) -> Floats:
    """Give round times near the quartiles of the events, before the last follow-up.

    Where events are found at visits, those keep their times: a day before a yearly visit misses a year.
    """
    events, last = followed.followup[followed.event], followed.followup.max()
    quartiles = np.quantile(events, [0.25, 0.5, 0.75])
    nearest = np.quantile(events, [0.25, 0.5, 0.75], method="lower")
    is_visit = (events == nearest[:, None]).sum(axis=1) >= max(3, _VISIT_SHARE * len(events))
    times = np.unique(np.where(is_visit, nearest, round_time(quartiles, quartiles[-1] - landmark)))
    inside = times[(times > landmark) & (times < last)]
    return inside if len(inside) else round_time(np.array([(landmark + last) / 2]), last - landmark)
