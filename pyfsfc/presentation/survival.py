"""The scores, words and charts of a time to an event."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import silenced
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.clock import user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.keys import key
from pyfsfc.metrics.calibration import cox_slope, logistic_slope, slope_measure
from pyfsfc.metrics.censoring import TIE, SurvivalData
from pyfsfc.metrics.measures import Chart, FoldAssignment, Line, Measure, Metrics, Score, even_bins
from pyfsfc.metrics.probabilities import Probabilities, probability_charts
from pyfsfc.metrics.ranking import concordance, members
from pyfsfc.outcomes.risk_sets import later_by
from pyfsfc.outcomes.summary import OutcomeGroups
from pyfsfc.outcomes.survival import Survival
from pyfsfc.presentation.base import Presentation, Words
from pyfsfc.presentation.follow_up import endings, follow_up_sentences, round_times
from pyfsfc.presentation.rivals import SurvivalRivals

_C_INDEX = "How often the subject with the higher predicted risk has the event first."
_OF_COMPETING = " Someone who had a competing cause counts as never having it."
_UNCHECKED = "The predicted risks are unchecked: follow-up is too short to score them{}."
_NO_NAMES = ("true", "t", "yes", "y", "event")  # codes of an event that do not say what it is
_GROUP_NAMES = {1: ["all"], 2: ["lower risk", "higher risk"], 3: ["low risk", "middle", "high risk"]}


class SurvivalPresentation(Presentation):
    outcome: Survival

    metric_titles: ClassVar = {"c_index": "Harrell's C", "auc": "time-dependent AUC", "brier": "Brier score"}
    rivals = SurvivalRivals

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        outcome, data = self.outcome, cohort.data
        table, times = pd.DataFrame({"predicted": estimator.predict(data)}), outcome.horizons
        if self._is_stacked:
            with silenced():  # The scores say how many rows they leave out.
                risks = estimator.predict_risk(data, horizon=outcome.durations)
            return table.assign(**outcome.columns("risk", None, risks))
        asked = user_times(times, outcome.clock)
        table = table.assign(**outcome.columns("survival", times, estimator.predict_survival(data, asked)))
        if not outcome.other_causes:
            return table
        with silenced():
            return table.assign(**outcome.columns("risk", times, estimator.predict_risk(data, asked)))

    def fold_metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, Any]:
        outcome, ones, folds = self.outcome, np.ones(len(cohort)), np.zeros(len(cohort), np.int64)
        scored = self._at_horizon(forecast, cohort, self._usual_place, folds)
        horizon = user_times(np.array([outcome.horizon]), outcome.clock)[0]
        return {
            **(
                {"within": outcome.durations[self._usual_place]} if self._is_stacked else {"horizon": horizon}
            ),
            "c_index": self._concordance(forecast, cohort, self._usual_place, folds)(ones),
            "auc": scored.auc()(ones) if scored else np.nan,
            "brier": scored.brier()(ones) if scored else np.nan,
        }

    def pooled_metrics(self, forecast: pd.DataFrame, cohort: Cohort, held_out: FoldAssignment) -> Metrics:
        """Where follow-up ends before the usual horizon, the risks are scored at the earliest one."""
        place = self._usual_place
        if not (scored := self._at_horizon(forecast, cohort, place, held_out.folds)):
            scored = self._at_horizon(forecast, cohort, place := 0, held_out.folds)
        suffix, meaning = self._when(place), _C_INDEX + _OF_COMPETING * bool(self.outcome.other_causes)
        meaning += " Only events up to the horizon count." * (self.outcome.risk_sets.horizon is not None)
        measures = [
            Measure(
                "Harrell's C",
                meaning,
                self._concordance(forecast, cohort, place, held_out.folds),
                0.5,
                "share",
            ),
            *(scored.measures(suffix) if scored else []),
            slope_measure(self._slope(forecast, cohort, scored, held_out)),
        ]
        by_risk = self._ranking(forecast, place)[:, None]
        return Metrics(
            measures,
            lambda: self.fit_charts(by_risk, cohort) + probability_charts([scored] if scored else [], suffix),
            self._tally(cohort),
            self._without_baseline(forecast) or _remark(scored, len(cohort), suffix),
            scored,
            suffix,
        )

    def _without_baseline(self, forecast: pd.DataFrame) -> str:
        name = self.outcome.risk_sets.stratified_by
        if name is None or np.isfinite(self._risk(forecast, 0)).any():
            return ""
        return (
            f"The predicted risks are unchecked: the model has no baseline hazard for these subjects' "
            f"{name!r}, or none that reaches the horizon. A new site needs a recalibration."
        )

    def parts(self, cohort: Cohort) -> tuple[Integers, list[str]] | None:
        if (starts := cohort.data.landmarks) is None:
            return None
        return self.outcome.landmarks.searchsorted(starts), [*map(self.outcome.label, self.outcome.landmarks)]

    @property
    def _usual_place(self) -> int:
        return len(self.outcome.horizons) // 2

    @property
    def _is_stacked(self) -> bool:
        return self.outcome.risk_sets.is_stacked

    def _when(self, place: int) -> str:
        outcome = self.outcome
        if self._is_stacked:
            return f" within {outcome.durations[place]:.10g}{' days' * (outcome.clock == 'date')}"
        return f" {'on' if outcome.clock == 'date' else 'at time'} {outcome.label(outcome.horizons[place])}"

    def _risk(self, forecast: pd.DataFrame, place: int) -> Floats:
        """Give the predicted risk by one of the horizons."""
        if len(columns := forecast.filter(like="risk_").to_numpy().T):
            return columns[place]
        return 1 - forecast.filter(like="survival_").to_numpy()[:, place]

    def _ranking(self, forecast: pd.DataFrame, place: int) -> Floats:
        """With competing causes the incidence ranks subjects, and otherwise the hazard does."""
        risks = self._risk(forecast, place)
        return (
            risks
            if self.outcome.other_causes and np.isfinite(risks).all()
            else forecast["predicted"].to_numpy()
        )

    def _concordance(self, forecast: pd.DataFrame, cohort: Cohort, place: int, folds: Integers) -> Score:
        """Compare within a fold, a landmark and a stratum. For causes, see Wolbers et al. (2009)."""
        sample = self.outcome.risk_sets.up_to_horizon(self._unweighted(cohort), cohort.data)
        followup = np.where(self.outcome.is_competing(cohort), np.inf, sample.followup)
        return concordance(followup, sample.event, self._ranking(forecast, place), self._sets(cohort, folds))

    def _sets(self, cohort: Cohort, within: Integers) -> Integers:
        return self.outcome.risk_sets.codes(cohort.data) * (within.max() + 1) + within

    def _slope(
        self, forecast: pd.DataFrame, cohort: Cohort, scored: Probabilities | None, held_out: FoldAssignment
    ) -> Score | float:
        if not (self.outcome.other_causes and scored):
            sample = self.outcome.fitting_data(cohort)._replace(weights=np.ones(len(cohort)))
            return cox_slope(
                sample, forecast["predicted"].to_numpy(), self._sets(cohort, held_out.intercepts)
            )
        rows = scored.subject_index
        return logistic_slope(
            scored.happened, scored.probability, held_out.intercepts[rows], rows, scored.weights
        )

    def _at_horizon(
        self, forecast: pd.DataFrame, cohort: Cohort, place: int, folds: Integers
    ) -> Probabilities | None:
        """Score the rows that have a risk, at the landmarks whose follow-up reaches the horizon.

        It is None unless those are most. Each landmark has its own censoring weights and its own pairs.
        """
        outcome, sample, risks = self.outcome, self._unweighted(cohort), self._risk(forecast, place)
        ends, is_competing, found = outcome.ends(cohort, place), outcome.is_competing(cohort), []
        places = outcome.landmarks.searchsorted(outcome.risk_sets.starts(cohort.data))
        for rows in members(places):
            rows = rows[np.isfinite(risks[rows])]
            if len(rows) and sample.followup[rows].max() >= ends[rows[0]]:
                pairs = folds[rows] * len(outcome.landmarks) + places[rows]
                own = sample.among(rows).at_horizon(1 - risks[rows], ends[rows[0]], pairs, is_competing[rows])
                found.append(own._replace(subject_index=rows))
        is_enough = sum(len(one.weights) for one in found) > len(cohort) / 2
        return Probabilities.pooled(found) if is_enough else None

    def _tally(self, cohort: Cohort) -> str:
        n_events = len(np.unique(cohort.positions[self.outcome.fitting_data(cohort).event]))
        subjects, events = counted(len(np.unique(cohort.positions)), "subject"), counted(n_events, "event")
        if not self._is_stacked:
            is_early = self.outcome.survival_data(cohort).has_event_by(
                self.outcome.ends(cohort, self._usual_place)
            )
            return (
                f"{subjects} at risk at the landmark, with {events}, {is_early.sum():,} of them by the "
                "horizon"
            )
        return f"{subjects} with {events}, at each landmark at which they were at risk"

    def fit_charts(self, decisions: Floats, cohort: Cohort) -> list[Chart]:
        """Give Kaplan–Meier or Aalen–Johansen curves by tertile of risk. They end near the last event."""
        outcome, sample, start = self.outcome, self._unweighted(cohort), self.outcome.landmark
        if self._is_stacked:
            elapsed = later_by(sample.followup, -outcome.risk_sets.starts(cohort.data))
            sample, start = sample._replace(followup=elapsed), 0
        groups, is_competing = even_bins(decisions[:, 0], max(_GROUP_NAMES)), outcome.is_competing(cohort)
        last_event = max(sample.followup[sample.event], default=sample.followup.min())
        end, lines = min(start + 1.25 * (last_event - start), sample.followup.max()), []
        for group, name in enumerate(_GROUP_NAMES[int(groups.max()) + 1]):
            own = sample.among(is_member := groups == group)
            steps = (
                own.aalen_johansen(is_competing[is_member]) if outcome.other_causes else own.kaplan_meier()
            )
            times, ticks = np.append(start, steps.times.clip(max=end)), round_times(start, end)
            label = f"{name}: {own.event.sum():,} events in {len(own.event):,}"
            at_risk = np.array([ticks, (own.followup >= ticks[:, None] - TIE).sum(axis=1)])
            lines.append(Line(x=times, y=steps.values, style="steps", label=label, at_risk=at_risk))
        title, y = "Kaplan–Meier curves by risk group", "share without the event"
        if outcome.other_causes:
            title, y = "Cumulative incidence by risk group (Aalen–Johansen)", "share with the event"
        note = "Subjects are divided evenly by their predicted risk. Few are left at the right end."
        if self._is_stacked:
            note += " Each counts once for each landmark."
            return [Chart(title=title, note=note, x="time since the landmark", y=y, lines=lines)]
        return [Chart(title=title, note=note, x="time", y=y, lines=lines, clock=outcome.clock)]

    @property
    def words(self) -> Words:
        scale, cause = f"{self._cause}log hazard ratio", self._cause
        return Words(scale, "0.7 is a hazard ratio of 2.", f"{cause}Cox", f"{cause}hazard ratio")

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        return f"a {'higher' if sign > 0 else 'lower'} {self._cause}hazard"

    def describe(self) -> str:
        outcome, (n_subjects, n_events), sets = self.outcome, self.outcome.counts, self.outcome.risk_sets
        where, when = f"the landmark, {outcome.label(outcome.landmark)}", "after it"
        if self._is_stacked:
            where = f"the landmarks {', '.join(map(outcome.label, outcome.landmarks))}"
            when = "after one" if sets.horizon is None else f"within {sets.horizon:.10g} of one"
        strata = f" Each {sets.stratified_by!r} has its own baseline hazard." if sets.stratified_by else ""
        return (
            f"Fitted to {counted(n_subjects, 'subject')} at risk at {where}, with "
            f"{counted(n_events, 'event')} {when}.{self._which_event()}{strata}"
        )

    def range_of_times(self) -> str:
        """The model holds nobody's exact time, so these are near them."""
        outcome, known = (
            self.outcome,
            [one for own in self.outcome.baselines for one in own if one.values.any()],
        )
        if not known:
            return ""
        times = np.array(
            [min(one.times[one.values > 0][0] for one in known), max(one.times[-1] for one in known)]
        )
        first, last = (
            outcome.label(round(one) if outcome.clock == "date" else float(f"{one:.4g}")) for one in times
        )
        return f"The first event is at about {first}, and follow-up runs to about {last}."

    def outcome_name(self, target: str | None) -> str | None:
        event = self.outcome.event
        return event if any(map(str.isalpha, event)) and event.casefold() not in _NO_NAMES else None

    def describe_cohort(self, cohort: Cohort) -> list[str]:
        return [*follow_up_sentences(self.outcome, cohort)]

    def groups_to_describe(self, cohort: Cohort) -> OutcomeGroups:
        return endings(self.outcome, cohort)

    def _which_event(self) -> str:
        outcome = self.outcome
        if causes := outcome.other_causes:
            return (
                f" The event is {outcome.event!r}. It competes with {listing(causes)}, and "
                f"{listing(outcome.censored or []) or 'nothing'} is censoring. Hazards are cause-specific."
            )
        if self._cause:
            others = "other causes count as censoring, so hazards are cause-specific"
            return f" The event is {outcome.event!r}, and {others}."
        # A "1" may stand for a condition such as R's status == 2, and not for the data's own code 1.
        if outcome.event == "1" and set(outcome.codes) <= {"0", "1"}:
            return ""
        censored = f", and {listing(outcome.censored)} is censoring" if outcome.censored else ""
        return f" The event is {outcome.event!r}{censored}."

    def methods(self) -> list[str]:
        outcome, sets = self.outcome, self.outcome.risk_sets
        censoring = "" if sets.horizon is None else f", and follow-up censored {sets.horizon:.10g} after it"
        truncated = ", and Harrell's C was truncated there" * (sets.horizon is not None)
        marks = ", ".join(map(outcome.label, outcome.landmarks))
        duration = outcome.durations[self._usual_place]
        sentences = {
            f"Prediction started at the landmark ({marks}), for the subjects who were still at risk, from "
            "their readings up to then. Ties were handled by Breslow's method, and scores at a fixed time "
            "were weighted by the inverse probability of censoring.": True,
            f"The horizon was {duration:.10g} after the landmark{truncated}.": True,
            "The fit and the tests used all follow-up, also after the horizon.": not sets.is_stacked,
            f"The event was {outcome.cause!r}, and the competing events were "
            f"{listing(outcome.other_causes or ())}.": outcome.other_causes,
            "A row for each subject and landmark was stacked in one model (van Houwelingen and Putter, "
            f"2011), with a baseline hazard for each landmark, time counted back from it{censoring}. An "
            "effect could change linearly with the landmark if a score test supported "
            "that.": self._is_stacked,
            f"The baseline hazard was stratified by {sets.stratified_by!r}.": sets.stratified_by,
            "Each cause had a cause-specific model with its own selection, and risks are the cumulative "
            "incidence that follows from them all.": outcome.other_causes,
            "The concordance was that of Wolbers et al. (2009).": outcome.other_causes,
        }
        return [text for text, applies in sentences.items() if applies]

    def explain_predictions(self) -> str:
        outcome, start = self.outcome, f"the landmark, {self.outcome.label(self.outcome.landmark)}"
        caution = (
            " Other causes count as censoring, so one less the survival overstates the risk."
            if self._cause
            else ""
        )
        if outcome.other_causes:
            caution += " The risk is the cumulative incidence, which allows for them."
        given = "Risk and survival are given no event by each row's landmark"
        return (
            f"'predicted' is the {self.words.scale} against an average subject. "
            f"{given if self._is_stacked else f'Survival is given no event by {start}'}.{caution}"
        )

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        if "within" in folds:
            when = f"{folds['within'].iloc[0]:.10g} after each landmark"
        else:
            when = f"at time {key(folds['horizon'].iloc[0]).removesuffix(' 00:00:00')}"
        at_horizon = f"The AUC and the Brier score are {when}, with censoring weights."
        return f"Chance has a C and an AUC of 0.5. {at_horizon}\n"

    def _unweighted(self, cohort: Cohort) -> SurvivalData:
        return self.outcome.survival_data(cohort)._replace(weights=np.ones(len(cohort)))

    @property
    def _cause(self) -> str:
        return "cause-specific " if self.outcome.other_causes or self.outcome.has_unclear_codes else ""


def _remark(scored: Probabilities | None, n_rows: int, suffix: str) -> str:
    if scored is None:
        return _UNCHECKED.format(suffix)
    if not (n_left := n_rows - len(scored.weights)):
        return ""
    return (
        f"The scores{suffix} leave out {n_left:,} of {n_rows:,} predictions, whose fold, stratum or landmark "
        "has too short a follow-up for them."
    )
