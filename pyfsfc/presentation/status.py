"""The scores, words and charts of a status over time."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import time_text
from pyfsfc.data.cohort import Cohort
from pyfsfc.metrics.calibration import logistic_slope, slope_measure
from pyfsfc.metrics.measures import Chart, FoldAssignment, Line, Metrics
from pyfsfc.metrics.probabilities import Probabilities, probability_charts
from pyfsfc.outcomes.status import NOT_A_FORECAST, Status
from pyfsfc.presentation.base import LOGISTIC, Presentation, Words

_DRAWN_TIMES = 100


class StatusPresentation(Presentation):
    outcome: Status

    metric_titles: ClassVar = {"auc": "AUC", "brier": "Brier score"}
    main_metric = "auc"

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        return estimator.predict_readings(cohort.data, cohort.y).drop(columns="subject")

    def fold_metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, float]:
        brier = brier_score_loss(self.outcome.observed(cohort)[2], forecast["probability"], pos_label=True)
        return {"auc": self.outcome.auc(forecast, cohort, np.ones(len(cohort))), "brier": brier}

    def pooled_metrics(self, forecast: pd.DataFrame, cohort: Cohort, held_out: FoldAssignment) -> Metrics:
        """Score all readings. Time alone predicts a status, so "chance" is a logistic regression on time."""
        subject_index, times, is_yes = self.outcome.observed(cohort)
        probability, held_out = forecast["probability"].to_numpy(), held_out.take(subject_index)
        readings = Probabilities("", is_yes, probability, held_out.folds, subject_index, np.ones(len(times)))
        measures = readings.measures()
        if readings.is_mixed:
            basis = self.outcome.basis.at(times)
            by_time = LogisticRegression(C=1e4).fit(basis, is_yes).predict_proba(basis)[:, 1]
            for place, own in enumerate(readings._replace(probability=by_time).measures()[:3]):
                meaning = f"{own.meaning} Chance is a model of time alone."
                chance = own.at(np.ones(len(cohort)))
                measures[place] = measures[place]._replace(chance=chance, meaning=meaning)
        slope = logistic_slope(is_yes, probability, held_out.intercepts, subject_index)
        tally = f"{counted(len(cohort), 'subject')} with {counted(len(times), 'reading')} of the status"
        return Metrics([*measures, slope_measure(slope)], lambda: probability_charts([readings]), tally)

    def effect_charts(self, variances: Floats, coef: Floats) -> list[Chart]:
        """Plot the standard deviation of the term's contribution to the log-odds against time."""
        basis, clock = self.outcome.basis, self.outcome.clock
        if basis.width == 1:
            return []
        times = np.linspace(basis.span[0], basis.span[1], _DRAWN_TIMES)
        sizes = np.sqrt(variances @ (coef @ basis.at(times).T) ** 2)
        lines = [Line(x=times, y=sizes, style="line"), Line(x=times, y=0 * sizes, style="guide")]
        x, y = "time of the status", "effect size"
        return [Chart(title="When it matters", note="", x=x, y=y, lines=lines, clock=clock)]

    @property
    def words(self) -> Words:
        return LOGISTIC._replace(regression="time-varying logistic")

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        status = f"{target} = {self.outcome.levels[1]}" if target else self.outcome.levels[1]
        time = time_text(self.outcome.shown_times[effect], self.outcome.clock)
        return f"{'higher' if sign > 0 else 'lower'} odds of “{status}” at time {time}"

    def describe(self) -> str:
        n_subjects, n_readings, n_yes = self.outcome.counts
        period, yes = self.outcome.basis.window.text(self.outcome.clock), self.outcome.levels[1]
        return (
            f"Fitted to {counted(n_subjects, 'subject')} with {counted(n_readings, 'reading')} of the status "
            f"{period}, of which {n_yes:,} are {yes!r}.{self._caution}"
        )

    def explain_predictions(self) -> str:
        return f"The probability is that of the status {self.outcome.levels[1]!r}.{self._caution}"

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        return (
            "Every reading of the status counts once. Where the status grows commoner with time, time alone "
            "has an AUC above 0.5.\n"
        )

    @property
    def _caution(self) -> str:
        return "" if self.outcome.is_forecast else f" {NOT_A_FORECAST}"
