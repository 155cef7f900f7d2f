"""The scores, words and charts of a time to an event."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.keys import key
from pyfsfc.metrics.calibration import cox_slope, slope_measure
from pyfsfc.metrics.censoring import SurvivalData
from pyfsfc.metrics.measures import Chart, FoldAssignment, Line, Measure, Metrics, even_bins
from pyfsfc.metrics.probabilities import probability_charts
from pyfsfc.metrics.ranking import concordance
from pyfsfc.outcomes.survival import Survival
from pyfsfc.presentation.base import Presentation, Words

_C_INDEX = "How often the subject with the higher predicted risk has the event first."
_UNCHECKED = "The predicted risks are unchecked: follow-up is too short to score them{}."
_GROUP_NAMES = {1: ["all"], 2: ["lower risk", "higher risk"], 3: ["low risk", "middle", "high risk"]}


class SurvivalPresentation(Presentation):
    outcome: Survival

    metric_titles: ClassVar = {"c_index": "Harrell's C", "auc": "time-dependent AUC", "brier": "Brier score"}

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        horizons = self.outcome.horizons
        survival = estimator.predict_survival(cohort.data, user_times(horizons, self.outcome.clock))
        return self.outcome.table(estimator.predict(cohort.data), horizons, survival)

    def fold_metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, Any]:
        sample, horizon = self._unweighted(cohort), self.outcome.horizon
        risks, survival = (forecast[name].to_numpy() for name in ("predicted", self.outcome.column(horizon)))
        at_horizon = sample.at_horizon(survival, horizon, np.zeros(len(cohort), np.int64))
        is_scored = self._reaches(forecast, sample, horizon)
        return {
            "horizon": user_times(np.array([horizon]), self.outcome.clock)[0],
            "c_index": concordance(sample.followup, sample.event, risks)(sample.weights),
            "auc": at_horizon.auc()(sample.weights) if is_scored else np.nan,
            "brier": at_horizon.brier()(sample.weights) if is_scored else np.nan,
        }

    def pooled_metrics(self, forecast: pd.DataFrame, cohort: Cohort, held_out: FoldAssignment) -> Metrics:
        """Where follow-up ends before the usual horizon, the risks are scored at the earliest one."""
        outcome, sample, risks = self.outcome, self._unweighted(cohort), forecast["predicted"].to_numpy()
        horizon = outcome.horizon if self._reaches(forecast, sample, outcome.horizon) else outcome.horizons[0]
        suffix = f" {'on' if outcome.clock == 'date' else 'at time'} {outcome.label(horizon)}"
        at_horizon = sample.at_horizon(forecast[outcome.column(horizon)].to_numpy(), horizon, held_out.folds)
        scored = [at_horizon] if self._reaches(forecast, sample, horizon) else []
        c_index = concordance(sample.followup, sample.event, risks, held_out.folds)
        measures = [
            Measure("Harrell's C", _C_INDEX, c_index, 0.5, "share"),
            *(at_horizon.measures(suffix) if scored else []),
            slope_measure(cox_slope(sample, risks, held_out.intercepts)),
        ]
        subjects, events = counted(len(cohort), "subject"), counted(sample.event.sum(), "event")
        return Metrics(
            measures,
            lambda: self.fit_charts(risks[:, None], cohort) + probability_charts(scored, suffix),
            f"{subjects} at risk at the landmark, with {events}",
            "" if scored else _UNCHECKED.format(suffix),
        )

    def _reaches(self, forecast: pd.DataFrame, sample: SurvivalData, horizon: float) -> bool:
        """Say whether both the follow-up and the predictions go as far as the horizon."""
        return bool(sample.followup.max() > horizon and forecast[self.outcome.column(horizon)].notna().all())

    def fit_charts(self, decisions: Floats, cohort: Cohort) -> list[Chart]:
        """Give Kaplan–Meier curves by tertile of risk. They end soon after the last event."""
        sample, landmark = self._unweighted(cohort), self.outcome.landmark
        groups, lines = even_bins(decisions[:, 0], max(_GROUP_NAMES)), []
        last_event = max(sample.followup[sample.event], default=sample.followup.min())
        for group, name in enumerate(_GROUP_NAMES[groups.max() + 1]):
            members = sample.among(groups == group)
            steps = members.kaplan_meier()
            times = np.append(landmark, steps.times.clip(max=landmark + 1.25 * (last_event - landmark)))
            label = f"{name}: {members.event.sum():,} events in {len(members.event):,}"
            lines.append(Line(x=times, y=steps.values, style="steps", label=label))
        title, y = "Kaplan–Meier curves by risk group", "share without the event"
        note = "Subjects are divided evenly by their predicted risk. Few are left at the right end."
        return [Chart(title=title, note=note, x="time", y=y, lines=lines, clock=self.outcome.clock)]

    @property
    def words(self) -> Words:
        scale, cause = f"{self._cause}log hazard ratio", self._cause
        return Words(scale, "0.7 is a hazard ratio of 2.", f"{cause}Cox", f"{cause}hazard ratio")

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        return f"a {'higher' if sign > 0 else 'lower'} {self._cause}hazard"

    def describe(self) -> str:
        (n_subjects, n_events), event = self.outcome.counts, self.outcome.event
        others = ", and other causes count as censoring, so hazards are cause-specific" if self._cause else ""
        # A "1" may stand for a condition such as R's status == 2, and not for the data's own code 1.
        which = f" The event is {event!r}{others}." if others or event != "1" else ""
        return (
            f"Fitted to {counted(n_subjects, 'subject')} at risk at the landmark, "
            f"{self.outcome.label(self.outcome.landmark)}, with {counted(n_events, 'event')} after it.{which}"
        )

    def explain_predictions(self) -> str:
        caution = (
            " Other causes count as censoring, so one less it overstates the risk." if self._cause else ""
        )
        return (
            f"'predicted' is the {self.words.scale} against an average subject. Survival is given no event "
            f"by the landmark, {self.outcome.label(self.outcome.landmark)}.{caution}"
        )

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        horizon = key(folds["horizon"].iloc[0]).removesuffix(" 00:00:00")
        return (
            f"Chance has a C and an AUC of 0.5. The AUC and the Brier score are at time {horizon}, with "
            "censoring weights.\n"
        )

    def _unweighted(self, cohort: Cohort) -> SurvivalData:
        return self.outcome.survival_data(cohort)._replace(weights=np.ones(len(cohort)))

    @property
    def _cause(self) -> str:
        return "cause-specific " if len(self.outcome.codes) > 2 else ""
