"""How well times to an event were predicted."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import time_text, user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.keys import key
from pyfsfc.metrics.calibration import cox_slope, slope_measure
from pyfsfc.metrics.censoring import SurvivalData
from pyfsfc.metrics.measures import Chart, FoldAssignment, Line, Measure, Metrics, even_bins
from pyfsfc.metrics.probabilities import Probabilities, chance_charts
from pyfsfc.metrics.ranking import concordance
from pyfsfc.outcomes.survival import Survival
from pyfsfc.presentation.base import Presentation, Words

_GROUP_NAMES = {1: ["all"], 2: ["lower risk", "higher risk"], 3: ["low risk", "middle", "high risk"]}


class SurvivalPresentation(Presentation):
    outcome: Survival

    metric_titles: ClassVar = {"c_index": "Harrell's C", "auc": "time-dependent AUC", "brier": "Brier score"}

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        survival = estimator.predict_survival(
            cohort.data, user_times(self.outcome.horizons, self.outcome.clock)
        )
        return self.outcome.table(estimator.predict(cohort.data), self.outcome.horizons, survival)

    def fold_metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, Any]:
        followed = self._unweighted(cohort)
        survival = forecast[self.outcome.column(self.outcome.horizon)].to_numpy()
        return {
            "horizon": user_times(np.array([self.outcome.horizon]), self.outcome.clock)[0],
            "c_index": concordance(followed.followup, followed.event, forecast["predicted"].to_numpy())(
                followed.weights
            ),
            "auc": followed.auc(survival, self.outcome.horizon),
            "brier": followed.brier(survival, self.outcome.horizon),
        }

    def pooled_metrics(self, forecast: pd.DataFrame, cohort: Cohort, held_out: FoldAssignment) -> Metrics:
        """Where follow-up ends before the usual horizon, the risks are scored at the earliest one."""
        followed = self._unweighted(cohort)
        is_known = (
            followed.followup.max() > self.outcome.horizon
            and forecast[self.outcome.column(self.outcome.horizon)].notna().all()
        )
        horizon = self.outcome.horizon if is_known else float(self.outcome.horizons[0])
        risks, survival = (forecast[name].to_numpy() for name in ("predicted", self.outcome.column(horizon)))
        return appraise_survival(
            followed, risks, survival, held_out, self.outcome.landmark, horizon, self.outcome.clock
        )

    def fit_charts(self, decisions: Floats, cohort: Cohort) -> list[Chart]:
        return [
            risk_groups(self._unweighted(cohort), decisions[:, 0], self.outcome.landmark, self.outcome.clock)
        ]

    @property
    def words(self) -> Words:
        scale, cause = f"{self._cause}log hazard ratio", self._cause
        return Words(scale, "0.7 is a hazard ratio of 2.", f"{cause}Cox", f"{cause}hazard ratio")

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        return f"a {'higher' if sign > 0 else 'lower'} {self._cause}hazard"

    def describe(self) -> str:
        others = ", and other causes count as censoring, so hazards are cause-specific" if self._cause else ""
        # A "1" may stand for a condition such as R's status == 2, and not for the data's own code 1.
        which = (
            f" The event is {self.outcome.event!r}{others}." if others or self.outcome.event != "1" else ""
        )
        return (
            f"Fitted to {counted(self.outcome.counts[0], 'subject')} at risk at the landmark, "
            f"{self.outcome.time_label(self.outcome.landmark)}, with {counted(self.outcome.counts[1], 'event')} after it.{which}"
        )

    def explain_predictions(self) -> str:
        caution = (
            " Other causes count as censoring, so one less it overstates the risk." if self._cause else ""
        )
        return (
            f"'predicted' is the {self.words.scale} against an average subject. Survival is given no event "
            f"by the landmark, {self.outcome.time_label(self.outcome.landmark)}.{caution}"
        )

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        horizon = key(folds["horizon"].iloc[0]).removesuffix(" 00:00:00")
        return (
            f"Chance has a C and an AUC of 0.5. The AUC and the Brier score are at time {horizon}, with "
            "censoring weights.\n"
        )

    def _unweighted(self, cohort: Cohort) -> SurvivalData:
        return self.outcome.followed(cohort)._replace(weights=np.ones(len(cohort)))

    @property
    def _cause(self) -> str:
        return "cause-specific " if len(self.outcome.codes) > 2 else ""


def appraise_survival(
    followed: SurvivalData,
    risks: Floats,
    survival: Floats,
    held_out: FoldAssignment,
    landmark: float,
    horizon: float,
    clock: str,
) -> Metrics:
    """``survival`` is the predicted chance to outlast the horizon, at which censoring is weighted."""
    followup, event, _ = followed
    suffix = f" {'on' if clock == 'date' else 'at time'} {time_text(horizon, clock)}"
    chances = Probabilities.of("", followed.has_event_by(horizon), 1 - survival, held_out.folds)
    chances = chances._replace(weights=followed.censoring_weights(horizon))
    is_known = (followup > horizon).any() and not np.isnan(survival).any()
    measures = [
        Measure(
            "Harrell's C",
            "How often the subject with the higher predicted risk has the event first.",
            concordance(followup, event, risks, held_out.folds),
            0.5,
            "share",
        ),
        *(chances.measures(suffix) if is_known else []),
        slope_measure(cox_slope(followed, risks, held_out.intercepts)),
    ]
    return Metrics(
        measures,
        lambda: [
            risk_groups(followed, risks, landmark, clock),
            *chance_charts([chances] if is_known else [], suffix),
        ],
        f"{counted(len(event), 'subject')} at risk at the landmark, with {counted(event.sum(), 'event')}",
        ""
        if is_known
        else f"The predicted risks are unchecked: follow-up is too short to score them{suffix}.",
    )


def risk_groups(followed: SurvivalData, risks: Floats, landmark: float, clock: str) -> Chart:
    """The curves are flat after the last event, so a far follow-up is not drawn to its end."""
    groups, lines = even_bins(risks, max(_GROUP_NAMES)), []
    end = landmark + 1.25 * (
        max(followed.followup[followed.event], default=followed.followup.min()) - landmark
    )
    for group, name in enumerate(_GROUP_NAMES[groups.max() + 1]):
        members = followed.among(groups == group)
        steps = members.kaplan_meier()
        times = np.append(landmark, steps.times.clip(max=end))
        label = f"{name}: {members.event.sum():,} events in {len(members.event):,}"
        lines.append(Line(x=times, y=steps.values, style="steps", label=label))
    return Chart(
        title="Kaplan–Meier curves by risk group",
        note="Subjects are divided evenly by their predicted risk. Few are left at the right end.",
        x="time",
        y="share without the event",
        lines=lines,
        clock=clock,
    )
