"""Predicted probabilities beside what came about: discrimination and calibration."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import average_precision_score, precision_recall_curve, roc_curve

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.outcomes.appraisal import Chart, Line, Measure, Score, diagonal, even_bins, wilson_interval
from pyfsfc.outcomes.ranking import area_under_curve

_MOST_NAMED = 4
_TINY = 1e-15
SLOPE = "1 is ideal. Below 1 the predictions are too extreme, and above 1 too timid."


class Chances(NamedTuple):
    """A row for each time that something could come about. ``weights`` make up for censoring."""

    label: str
    happened: Flags
    probability: Floats
    owners: Integers
    weights: Floats

    @classmethod
    def of(cls, label: str, happened: Flags, probability: Floats, owners: Integers | None = None) -> Self:
        owners = np.arange(len(happened)) if owners is None else owners
        return cls(label, happened, probability, owners, np.ones(len(happened)))

    @classmethod
    def pooled(cls, several: Sequence["Chances"]) -> Self:
        return cls("", *map(np.concatenate, zip(*(one[1:] for one in several), strict=True)))

    @property
    def rate(self) -> float:
        return float(np.average(self.happened, weights=self.weights))

    @property
    def is_mixed(self) -> bool:
        return 0 < self.rate < 1

    def auc(self) -> Score:
        area = area_under_curve(self.happened, self.probability)
        return lambda weights: area(weights[self.owners] * self.weights)

    def brier(self) -> Score:
        errors = self.weights * (self.probability - self.happened) ** 2
        return lambda weights: float(np.average(errors, weights=weights[self.owners]))

    def precision(self) -> float:
        if not self.is_mixed:
            return np.nan
        return float(average_precision_score(self.happened, self.probability, sample_weight=self.weights))

    def slope(self) -> float:
        """Regress what happened on the predicted log-odds. Where those separate it, there is no slope."""
        log_odds = logit(self.probability.clip(_TINY, 1 - _TINY))
        yes, no = log_odds[self.happened], log_odds[~self.happened]
        if not self.is_mixed or yes.min() >= no.max() or no.min() >= yes.max():
            return np.nan
        scaled = ((log_odds - log_odds.mean()) / log_odds.std())[:, None]
        fitted = LogisticRegression(C=1e12, solver="newton-cg", tol=1e-9).fit(scaled, self.happened)
        return float(fitted.coef_[0, 0] / log_odds.std())

    def measures(self, suffix: str = "") -> list[Measure]:
        """Give the AUC, and then the others that need no model of what happened."""
        predicted = self.probability.mean()
        return [
            Measure(
                f"AUC{suffix}", "How often a case is ranked above a non-case.", self.auc(), 0.5, is_share=True
            ),
            Measure(
                f"Average precision{suffix}",
                "The area under the precision–recall curve.",
                self.precision(),
                self.rate,
            ),
            Measure(
                f"Brier score{suffix}",
                "The mean squared error of the probabilities. Lower is better.",
                self.brier(),
                self.rate * (1 - self.rate),
            ),
            Measure(
                f"Observed ÷ predicted{suffix}",
                "The number of cases against the number expected. 1 is ideal.",
                self.rate / predicted if predicted else np.nan,
            ),
        ]


def chance_charts(several: Sequence[Chances], suffix: str = "") -> list[Chart]:
    """Give the curves of each, and the calibration of all together."""
    if not (several := [one for one in several if one.is_mixed]):
        return []
    each = " Each line is one class against the rest." if len(several) > 1 else ""
    rate = [Line(x=np.array([0, 1]), y=np.full(2, several[0].rate), style="guide", label="chance")]
    return [
        Chart(
            title=f"ROC curve{suffix}",
            note=f"Each point is a threshold. Nearer the top left is better.{each}",
            x="1 − specificity",
            y="sensitivity",
            lines=[*(_styled(_roc(one), one, len(several)) for one in several), diagonal(0, 1, "chance")],
        ),
        Chart(
            title=f"Precision–recall curve{suffix}",
            note=f"Nearer the top right is better.{each}",
            x="sensitivity (recall)",
            y="positive predictive value",
            lines=[_styled(_precisions(one), one, len(several)) for one in several] + ([] if each else rate),
        ),
        _calibration(Chances.pooled(several), len(several) > 1, suffix),
    ]


def _styled(line: Line, chances: Chances, count: int) -> Line:
    if count > _MOST_NAMED:
        line["style"] = "faint"
    elif count > 1:
        line["label"] = chances.label
    return line


def _roc(chances: Chances) -> Line:
    false, true, _ = roc_curve(chances.happened, chances.probability, sample_weight=chances.weights)
    return Line(x=false, y=true, style="line")


def _precisions(chances: Chances) -> Line:
    precision, recall, _ = precision_recall_curve(
        chances.happened, chances.probability, sample_weight=chances.weights
    )
    # The last point is a convention, and no threshold's.
    return Line(x=recall, y=np.append(precision[:-1], precision[-2]), style="steps")


def _calibration(chances: Chances, is_pooled: bool, suffix: str) -> Chart:
    """Of several classes most probabilities are near zero, so their bins have equal widths instead."""
    is_known = chances.weights > 0
    happened, probability = chances.happened[is_known], chances.probability[is_known]
    weights = chances.weights[is_known]
    tenths = np.unique(np.minimum(probability // 0.1, 9), return_inverse=True)[1]
    bins = tenths if is_pooled else even_bins(probability)
    totals = np.bincount(bins, weights)
    predicted, observed = (np.bincount(bins, weights * column) / totals for column in (probability, happened))
    ends = wilson_interval(observed.clip(0, 1), totals**2 / np.bincount(bins, weights**2))
    pooled = " All classes are pooled." if is_pooled else ""
    return Chart(
        title=f"Calibration{suffix}",
        note=f"Each dot is a group with similar predictions, with a rough 95% interval.{pooled}",
        x="predicted probability",
        y="observed share",
        lines=[
            Line(x=predicted, y=observed, style="dots", ends=ends),
            diagonal(0, max(ends.max(), predicted.max())),
        ],
    )
