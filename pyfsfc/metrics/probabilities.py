"""Predicted probabilities beside what came about: discrimination and calibration."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import digamma
from sklearn.metrics import average_precision_score, precision_recall_curve, roc_curve

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.metrics.measures import (
    Chart,
    Line,
    Measure,
    Score,
    Tolerance,
    diagonal,
    even_bins,
    mean_of,
    ratio,
    wilson_interval,
)
from pyfsfc.metrics.ranking import area_under_curve, members

MOST_NAMED = 4
_DRAWN = np.linspace(0, 1, 401)


class Probabilities(NamedTuple):
    """A row for each time that something could come about. ``weights`` make up for censoring."""

    label: str
    happened: Flags
    probability: Floats
    folds: Integers
    subject_index: Integers
    weights: Floats

    @classmethod
    def of(
        cls,
        label: str,
        happened: Flags,
        probability: Floats,
        folds: Integers,
        subject_index: Integers | None = None,
    ) -> Self:
        subject_index = np.arange(len(happened)) if subject_index is None else subject_index
        return cls(label, happened, probability, folds, subject_index, np.ones(len(happened)))

    @classmethod
    def pooled(cls, several: Sequence["Probabilities"]) -> Self:
        return cls("", *map(np.concatenate, zip(*(one[1:] for one in several), strict=True)))

    @property
    def cases(self) -> float:
        return float(self.weights @ self.happened)

    @property
    def controls(self) -> float:
        return float(self.weights @ ~self.happened)

    @property
    def rate(self) -> float:
        return float(ratio(self.cases, self.cases + self.controls))

    @property
    def is_mixed(self) -> bool:
        return self.cases > 0 and self.controls > 0

    def mixed_folds(self) -> Iterator["Probabilities"]:
        """Give each fold that has both a case and a control, without the rows whose state is unknown."""
        for rows in members(self.folds):
            known = rows[self.weights[rows] > 0]
            columns: tuple[Any, ...] = self[1:]
            if (fold := Probabilities(self.label, *(column[known] for column in columns))).is_mixed:
                yield fold

    def auc(self) -> Score:
        area = area_under_curve(self.happened, self.probability, self.folds)
        return lambda weights: area(weights[..., self.subject_index] * self.weights)

    def brier(self) -> Score:
        return mean_of(self.weights * (self.probability - self.happened) ** 2, self.subject_index)

    def precision(self) -> tuple[float, float]:
        """Give the average precision over the cases of all folds, and what a random order would score."""
        if not (folds := list(self.mixed_folds())):
            return np.nan, np.nan
        each = [
            (
                average_precision_score(fold.happened, fold.probability, sample_weight=fold.weights),
                _random_precision(fold.rate, len(fold.weights)),
            )
            for fold in folds
        ]
        value, chance = np.average(each, axis=0, weights=[fold.cases for fold in folds])
        return float(value), float(chance)

    def observed_by_predicted(self, suffix: str, what: str = "risks") -> Measure:
        observed, predicted = (
            mean_of(part, self.subject_index) for part in (self.weights * self.happened, self.probability)
        )
        below, above = (f"The predicted {what} are too {way}" for way in ("high", "low"))
        return Measure(
            f"Observed ÷ predicted{suffix}",
            "The number of cases against the number expected. 1 is ideal.",
            lambda weights: ratio(observed(weights), predicted(weights)),
            domain="positive",
            tolerance=Tolerance(1, 0.8, 1.25, below, above),
            one_case=float(ratio(self.weights[self.weights > 0].mean(), self.probability.sum())),
        )

    def measures(self, suffix: str = "") -> list[Measure]:
        """Give the AUC, and then the others that need no model of what happened."""
        return [
            Measure(f"AUC{suffix}", "How often a case is ranked above a non-case.", self.auc(), 0.5, "share"),
            Measure(
                f"Average precision{suffix}", "The area under the precision–recall curve.", *self.precision()
            ),
            brier_measure(
                f"Brier score{suffix}",
                "The mean squared error of the probabilities.",
                self.brier(),
                self.rate * (1 - self.rate),
            ),
            self.observed_by_predicted(suffix),
        ]


def brier_measure(title: str, meaning: str, score: Score, chance: float) -> Measure:
    worse = "The probabilities are further off than one rate for everyone would be"
    tolerance = Tolerance(chance, 0, 1.05 * chance, "", worse)
    return Measure(title, f"{meaning} Lower is better.", score, chance, "positive", tolerance)


def _random_precision(rate: float, count: int) -> float:
    """In few subjects it is well above the rate of cases, since each case counts in its own precision."""
    harmonic = digamma(count + 1) + np.euler_gamma
    return float(rate + (1 - rate) * (harmonic - 1) / (count - 1))


def chance_charts(several: Sequence[Probabilities], suffix: str = "") -> list[Chart]:
    """Give the curves of each, and the calibration of all together."""
    if not (several := [one for one in several if any(one.mixed_folds())]):
        return []
    each = " Each line is one class against the rest." if len(several) > 1 else ""
    chance = [
        Line(x=np.array([0, 1]), y=np.full(2, several[0].precision()[1]), style="guide", label="chance")
    ]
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
            lines=[_styled(_precisions(one), one, len(several)) for one in several]
            + ([] if each else chance),
        ),
        _calibration(Probabilities.pooled(several), len(several) > 1, suffix),
    ]


def _styled(line: Line, chances: Probabilities, count: int) -> Line:
    if count > MOST_NAMED:
        line["style"] = "faint"
    elif count > 1:
        line["label"] = chances.label
    return line


def _roc(chances: Probabilities) -> Line:
    """Average the folds' curves by their numbers of pairs, so that the area is the AUC."""
    folds = list(chances.mixed_folds())
    curves = [
        np.interp(_DRAWN, *roc_curve(fold.happened, fold.probability, sample_weight=fold.weights)[:2])
        for fold in folds
    ]
    mean = np.average(curves, axis=0, weights=[fold.cases * fold.controls for fold in folds])
    return Line(x=np.append(0, _DRAWN), y=np.append(0, mean), style="line")


def _precisions(chances: Probabilities) -> Line:
    """Average the folds' curves by their numbers of cases, so that the area is the average precision."""
    folds, curves = list(chances.mixed_folds()), []
    for fold in folds:
        found = precision_recall_curve(fold.happened, fold.probability, sample_weight=fold.weights)
        precision, recall = (part[-2::-1] for part in found[:2])  # The last point is no threshold's.
        curves.append(precision[recall.searchsorted(_DRAWN[1:] - 1e-9)])
    mean = np.average(curves, axis=0, weights=[fold.cases for fold in folds])
    return Line(x=_DRAWN[1:], y=mean, style="line")


def _calibration(chances: Probabilities, is_pooled: bool, suffix: str) -> Chart:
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
