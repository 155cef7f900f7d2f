"""A right-censored time to an event: Cox regression from one landmark, or from several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.fields import Fields
from pyfsfc.base.wording import listing, option
from pyfsfc.data.clock import CLOCKS, Window, time_text
from pyfsfc.data.cohort import Cohort
from pyfsfc.metrics.censoring import TIE, SurvivalData
from pyfsfc.metrics.ranking import concordance, members
from pyfsfc.outcomes.baseline_hazard import BaselineHazard
from pyfsfc.outcomes.codes import censoring_codes, event_code, is_usual_censoring
from pyfsfc.outcomes.horizons import checked_horizon, scoring_times
from pyfsfc.outcomes.landmark import (
    check_baselines,
    check_events,
    check_unit,
    checked_landmarks,
    listed_landmarks,
)
from pyfsfc.outcomes.outcome import Cost, Decided, FittedValues, Options, Outcome, binary_strata
from pyfsfc.outcomes.risk_sets import RiskSets, later_by, stratifying_variable
from pyfsfc.outcomes.risks import CauseModel, Risks
from pyfsfc.outcomes.scorers import check_scorer
from pyfsfc.outcomes.summary import OutcomeGroups, ResponseSummary
from pyfsfc.outcomes.written_risk import written_risk
from pyfsfc.solver.losses import Cox, Loss

_FAR_LONGER = 3
_FEWEST_EVENTS = 5  # of a competing cause, for it to get features


@dataclass(frozen=True, eq=False)
class Survival(Outcome):
    """The decision is the log hazard of ``event``, against a subject with average features."""

    name = "survival"
    has_intercept = False
    late_entry_note = (
        " They count as at risk from the landmark. If they entered the study only later, as where the time "
        f"is an age or a date, that makes all risks too low: give their time of {option('entry')}."
    )

    clock: str
    codes: list[str]  # those that the column of events had
    event: str
    # The codes that mean censoring. None if that is unknown, and all others were taken as such.
    censored: list[str] | None
    counts: Integers  # of subjects, and of events
    risk_sets: RiskSets
    horizons: Floats  # times to predict for, from the first landmark; scores are for the middle one
    # These need the final fit. The baselines are by stratum, and then by landmark.
    stratum_names: list[str]
    baselines: list[list[BaselineHazard]]
    # The mean and the standard deviation of the landmarks, over the rows with an event.
    landmark_scale: Floats

    @classmethod
    def learn(cls, cohort: Cohort, options: Options) -> tuple[Self, Cohort]:
        codes = sorted(set(cohort.responses["event"]))
        event, clock = event_code(codes, options["event"], options["censored"]), cohort.data.clock
        is_stacked = len(listed_landmarks(options["landmark"])) > 1  # Such a model is only of use for risks.
        censored = censoring_codes(codes, event, options["censored"], must_be_clear=is_stacked)
        if not (everyone := _survival_data(cohort, event)).event.any():
            raise InputError(
                "Nobody has the event, so there is nothing to predict. Check the column of events."
            )
        check_unit(everyone.followup, cohort.data)
        landmarks = checked_landmarks(options["landmark"], everyone, cohort.data)
        horizon = checked_horizon(options["horizon"], landmarks, everyone, clock)
        sets = RiskSets(landmarks, horizon, stratifying_variable(options["strata"], cohort.data))
        outcome = cls(
            clock, codes, event, censored, np.zeros(2, np.int64), sets, np.zeros(0), [], [], np.zeros(2)
        )
        cohort = sets.at_risk(cohort, everyone.event, outcome.is_competing(cohort))
        times = scoring_times(_survival_data(cohort, event), sets.starts(cohort.data), sets)
        outcome = replace(outcome, horizons=times)
        check_events(outcome.fitting_data(cohort).event, cohort, sets, clock, options["cv"])
        return outcome._counted(cohort), cohort

    def _counted(self, cohort: Cohort) -> Self:
        is_event, starts = self.fitting_data(cohort).event, self.risk_sets.starts(cohort.data)
        counts = [len(np.unique(cohort.positions[rows])) for rows in (slice(None), is_event)]
        scale = [starts[is_event].mean(), starts[is_event].std()] if is_event.any() else [starts[0], 0]
        return replace(self, counts=np.array(counts), landmark_scale=np.array(scale))

    @property
    def landmarks(self) -> Floats:
        return self.risk_sets.landmarks

    @property
    def landmark(self) -> float:
        return float(self.landmarks[0])

    @property
    def horizon(self) -> float:
        return float(self.horizons[len(self.horizons) // 2])

    @property
    def durations(self) -> Floats:
        """The ``horizons``, counted from a landmark."""
        return later_by(self.horizons, -self.landmark)

    @property
    def covariates(self) -> list[str]:
        return [*filter(None, [self.risk_sets.stratified_by])]

    @property
    def other_causes(self) -> list[str]:
        taken = {code.casefold() for code in (self.event, *(self.censored or ()))}
        others = {code.casefold(): code for code in self.codes if code.casefold() not in taken}
        return [] if self.censored is None else [*others.values()]

    @property
    def has_unclear_codes(self) -> bool:
        """Whether it is unknown which of the other codes are competing causes, and which censoring."""
        return self.censored is None and len(self.codes) > 2

    def competing(self, cohort: Cohort) -> list[Outcome]:
        return [replace(self, event=cause)._counted(cohort) for cause in self.other_causes]

    @property
    def cause(self) -> str:
        return self.event

    @property
    def can_select(self) -> bool:
        return bool(self.counts[1] >= _FEWEST_EVENTS)

    def effect_modifier(self, landmarks: Floats | None) -> Floats | None:
        mean, spread = self.landmark_scale
        return None if landmarks is None or not spread else (landmarks - mean) / spread

    def survival_data(self, cohort: Cohort) -> SurvivalData:
        return _survival_data(cohort, self.event)

    def fitting_data(self, cohort: Cohort) -> SurvivalData:
        """With several landmarks, each row is followed to the horizon only."""
        sample = self.survival_data(cohort)
        return self.risk_sets.up_to_horizon(sample, cohort.data) if self.risk_sets.is_stacked else sample

    def is_competing(self, cohort: Cohort) -> Flags:
        """Flag the rows that ended in another cause."""
        causes = [code.casefold() for code in (*self.other_causes, *self._unknown_codes(cohort))]
        return cohort.responses["event"].str.casefold().isin(causes).to_numpy() & bool(self.other_causes)

    def _unknown_codes(self, cohort: Cohort) -> list[str]:
        """Give the codes of events that training did not have, except for the usual words for censoring."""
        known = {code.casefold() for code in (*self.codes, *(self.censored or ()))}
        new = (code for code in cohort.responses["event"].unique() if code.casefold() not in known)
        return sorted(code for code in new if not is_usual_censoring(code))

    def narrowed(self, window: Window) -> Window:
        return Window(window.since, min(window.until, self.landmarks[-1]))

    def strata(self, cohort: Cohort) -> Integers:
        return binary_strata(self.fitting_data(cohort).event)

    def fitted(self, decisions: Floats, cohort: Cohort) -> FittedValues:
        """Give the log hazard ratios, and the martingale residuals."""
        gradient = self.loss(cohort).value_and_gradient(decisions.T)[1][0]
        return FittedValues(np.arange(len(cohort)), decisions[:, 0], -gradient / cohort.weights)

    def loss(self, cohort: Cohort) -> Loss:
        return Cox(*self.fitting_data(cohort), self.risk_sets.codes(cohort.data))

    def scoring(self, name: Any) -> str:
        return check_scorer("c_index" if name == "concordance" else name, ("deviance", "c_index"), ())

    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """Give minus Harrell's C, or the cross-validated partial likelihood deviance.

        That is 2 (loss of all − loss of the training subjects), divided by the held-out weight (Verweij
        and van Houwelingen, 1993). A fold's own risk sets would be too small.
        """
        (followup, event, weights), sets = self.fitting_data(cohort), self.risk_sets.codes(cohort.data)

        def minus_concordance(predictor: Floats) -> float:
            index = concordance(followup[test], event[test], predictor[0, test], sets[test])(weights[test])
            return -float(np.nan_to_num(index, nan=0.5))

        if scoring == "c_index":
            return minus_concordance
        both, without = (Cox(followup, event, weights * side, sets) for side in (train | test, train))
        total = weights[test].sum()
        return lambda predictor: 2 * (both.value(predictor) - without.value(predictor)) / total

    def completed(self, cohort: Cohort, decisions: Floats) -> Self:
        """Add Breslow's baseline hazard of each stratum and landmark."""
        sample, sets = self.survival_data(cohort), self.risk_sets.codes(cohort.data)
        names = [*self.risk_sets.strata(cohort.data).categories]
        baselines = [[*map(BaselineHazard.unknown, self.landmarks)] for _ in names]
        for rows in members(sets):
            stratum, place = divmod(sets[rows[0]], len(self.landmarks))
            own = sample.among(rows), decisions[rows, 0], self.landmarks[place]
            baselines[stratum][place] = BaselineHazard.fit(*own)
        return replace(self, stratum_names=names, baselines=baselines)

    def scored(self, cohort: Cohort) -> Cohort:
        sample = self.survival_data(cohort)
        self._check_codes(cohort, sample)
        if not (sample.followup > self.landmark).any():
            raise InputError(
                f"Nobody is still at risk at the landmark, {self.label(self.landmark)}. Check the follow-up "
                "and its unit."
            )
        usual, end = float(np.median(sample.followup)), max(own[0].times[-1] for own in self.baselines)
        if usual - self.landmark > _FAR_LONGER * (end - self.landmark):
            warn(
                f"Half of these follow-ups run past {self.label(usual)}, and none did past {self.label(end)} "
                "in training. Check that they are in the same unit, and on the same clock."
            )
        return self.risk_sets.at_risk(cohort, sample.event, self.is_competing(cohort))

    def _check_codes(self, cohort: Cohort, sample: SurvivalData) -> None:
        new_codes, unknown = set(cohort.responses["event"]) - set(self.codes), self._unknown_codes(cohort)
        # 0 and 1 against R's 1 and 2 would turn the events round.
        is_turned = {*new_codes, *self.codes} == {"0", "1", "2"} and len(self.codes) == 2
        lacks_censoring = unknown and (sample.event | self.is_competing(cohort)).all()
        if is_turned or lacks_censoring or (new_codes and not sample.event.any()):
            raise InputError(f"{self._recoded(sorted(new_codes))} Code them alike.")
        if unknown and self.censored is not None:
            meaning = "a further competing cause" if self.other_causes else "censoring"
            warn(
                f"{self._recoded(unknown)} That counts as {meaning}. If it is not, code them alike in both "
                "data sets."
            )

    def _recoded(self, new_codes: list[str]) -> str:
        return f"The events were coded {listing(self.codes)} in training, but now have {listing(new_codes)}."

    def check_recalibration(self, cohort: Cohort) -> None:
        if self.other_causes and (unknown := self._unknown_codes(cohort)):
            raise InputError(
                f"{self._recoded(unknown)} The model has no hazard for it, so its risks would be too high. "
                f"Code it as one of the model's causes, or as censoring."
            )
        if lacking := [one.cause for one in self.competing(cohort) if not one.counts_by_kind(cohort).any()]:
            warn(
                f"None of these subjects had the competing cause {listing(lacking)}, so the new model "
                "takes it never to occur. Check how it is coded."
            )
        if (last := self.survival_data(cohort).followup.max()) < self.horizon - TIE:
            warn(
                f"These follow-ups end by {self.label(last)}, so the new model has no risk at its horizon, "
                f"{self.label(self.horizon)}. Check that they are in the unit of the training data."
            )
        check_baselines(self.fitting_data(cohort).event, cohort, self.risk_sets, self.clock)

    def risks(self, decided: Decided) -> Risks:
        pairs = [(self, decided.decisions), *decided.competing]
        causes = [CauseModel(cast(Survival, one).baselines, decisions[:, 0]) for one, decisions in pairs]
        sets, data = self.risk_sets, decided.data
        return Risks(causes, sets.starts(data), sets.strata(data), self.stratum_names, self.clock)

    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        return pd.DataFrame({"predicted": decisions[:, 0]})

    def predictions_for(self, decided: Decided, times: Floats | None) -> pd.DataFrame:
        """Give survival, and the risk too unless it is just one less that from a lone landmark."""
        risks, table = self.risks(decided), self.predictions(decided.decisions)
        if times is None and self.risk_sets.is_stacked:
            return table.assign(**self.columns("risk", None, risks.incidence(risks.within(self.durations))))
        times = self.horizons if times is None else times
        table = table.assign(**self.columns("survival", times, risks.survival(risks.at(times))))
        if self.other_causes or self.risk_sets.is_stacked:
            return table.assign(**self.columns("risk", times, risks.incidence(risks.at(times))))
        return table

    def columns(self, what: str, times: Floats | None, values: Floats) -> dict[str, Floats]:
        """Name the columns of (subjects, times). Without ``times`` they are for the ``durations``."""
        labels = [f"within_{one:.10g}" for one in self.durations] if times is None else map(self.label, times)
        return {f"{what}_{label}": column for label, column in zip(labels, values.T, strict=True)}

    def label(self, time: float) -> str:
        return time_text(time, self.clock)

    def summarise(self, cohort: Cohort) -> ResponseSummary:
        """Group by the state at the horizon. Those who were censored before it are in neither group."""
        sample, ends = self.survival_data(cohort), self.ends(cohort, len(self.horizons) // 2)
        codes = np.select([sample.has_event_by(ends), sample.followup > ends], [1, 0], -1)
        when = f"by {self.label(self.horizon)}"
        if self.risk_sets.is_stacked:
            when = f"within {self.horizon - self.landmark:.10g}"
        by_horizon = OutcomeGroups(codes, [f"no event {when}", f"event {when}"], 1)
        by_event = OutcomeGroups(sample.event.astype(np.int64), ["censored", "event"])
        return ResponseSummary(by_horizon, sample.followup, (by_event,), follows_readings=True)

    def counts_by_kind(self, cohort: Cohort) -> pd.Series:
        return pd.Series({self.event: self._counted(cohort).counts[1]})

    def ends(self, cohort: Cohort, place: int) -> Floats:
        """Give the time of one of the ``horizons`` for each row."""
        return self.survival_data(cohort).snapped(self.risk_sets.starts(cohort.data) + self.durations[place])

    def written(self, competing: Sequence[Outcome]) -> list[str] | None:
        if self.has_unclear_codes:
            return ["exp(lp) is the cause-specific hazard ratio. The risk needs the other causes' hazards."]
        causes = {one.cause: cast(Survival, one).baselines for one in (self, *competing)}
        return written_risk(causes, self.risk_sets, self.stratum_names)

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        sets, names = RiskSets.from_fields(fields.part("risk_sets")), fields.texts("stratum_names")
        baselines = [
            [BaselineHazard.from_fields(Fields(one)) for one in own]
            for own in fields.value("baselines", list)
        ]
        starts = [[one.times[0] for one in own] for own in baselines]
        fields.require(names and starts == [[*sets.landmarks]] * len(names), "baselines")
        return cls(
            fields.value("clock", str, CLOCKS),
            fields.texts("codes"),
            fields.value("event", str),
            fields.texts("censored") if fields.has("censored") else None,
            fields.array("counts", 2, kind="i", least=0),
            sets,
            fields.rising("horizons"),
            names,
            baselines,
            fields.array("landmark_scale", 2),
        )


def _survival_data(cohort: Cohort, event: str) -> SurvivalData:
    responses = cohort.responses
    is_event = (responses["event"].str.casefold() == event.casefold()).to_numpy(bool)
    return SurvivalData(responses["followup"].to_numpy(np.float64), is_event, cohort.weights)
