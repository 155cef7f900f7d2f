"""How well classes were predicted."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.metrics import accuracy_score, balanced_accuracy_score

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import key, keys
from pyfsfc.metrics.calibration import logistic_slope, slope_measure
from pyfsfc.metrics.measures import FoldAssignment, Measure, Metrics, mean_of, ratio
from pyfsfc.metrics.probabilities import MOST_NAMED, Probabilities, brier_measure, chance_charts
from pyfsfc.outcomes.classes import Classes, class_auc, labels_of, tally_of
from pyfsfc.outcomes.scorers import quiet_scorers
from pyfsfc.presentation.base import Presentation, Words


class ClassPresentation(Presentation):
    outcome: Classes

    metric_titles: ClassVar = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "auc": "AUC"}
    main_metric = "auc"
    baselines = ("fsfc-paper", "last-value", "rsvm", "rlstm", "svm", "lstm", "fesvm", "felstm")
    default_baselines = ("svm", "rsvm")

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        """A rival without probabilities has values in their place that only rank the subjects."""
        ranks = np.zeros((len(cohort), self.outcome.width))
        ranks[:, self.outcome.codes(estimator.classes_)] = class_ranks(estimator, cohort.data)
        return self.outcome.table(estimator.predict(cohort.data), ranks)

    def fold_metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, float]:
        codes, predicted = self.outcome.strata(cohort), self.outcome.codes(forecast["predicted"].to_numpy())
        with quiet_scorers():
            return {
                "majority_rate": float(
                    np.mean(codes == np.bincount(self.outcome.strata(training).clip(0)).argmax())
                ),
                "accuracy": accuracy_score(codes, predicted),
                "balanced_accuracy": balanced_accuracy_score(codes, predicted),
                "auc": class_auc(codes, self._probabilities(forecast)),
            }

    def pooled_metrics(self, forecast: pd.DataFrame, cohort: Cohort, held_out: FoldAssignment) -> Metrics:
        outcome, labels = self.outcome, self.outcome.labels
        codes, predicted = outcome.strata(cohort), outcome.codes(forecast["predicted"].to_numpy())
        if (codes < 0).any():
            raise InputError(
                f"The model knows no class {listing(np.unique(keys(labels_of(cohort)[codes < 0])))}, only "
                f"{listing(keys(labels))}. Code the labels alike, or leave those subjects out."
            )
        shown = range(outcome.width) if outcome.positive is None else [outcome.positive]
        each = [
            Probabilities.of(key(labels[code]), codes == code, column, held_out.folds)
            for code, column in zip(shown, forecast.drop(columns="predicted").to_numpy(float).T, strict=True)
        ]
        meaning = "How often the most probable class is the true one. Chance is the largest class's share."
        counts = np.bincount(codes, minlength=outcome.width)
        accuracy = Measure(
            "Accuracy", meaning, mean_of(codes == predicted), counts.max() / len(codes), "share"
        )
        main, *others = each[0].measures() if len(each) == 1 else _one_against_rest(each)
        pooled = Probabilities.pooled(each)
        # A site may have more of one class, so there each class has an intercept of its own.
        intercepts = (held_out.folds * len(each) + np.arange(len(each))[:, None]).ravel() * held_out.are_sites
        slope = logistic_slope(pooled.happened, pooled.probability, intercepts, pooled.subject_index)
        measures = [main, accuracy, *others, slope_measure(slope)]
        return Metrics(measures, lambda: chance_charts(each), _subjects(labels, counts))

    @property
    def words(self) -> Words:
        words = Words("log-odds", "0.7 doubles or halves the odds.", "logistic", "odds ratio")
        several = words._replace(
            regression="multinomial", ratio="", against=", relative to the mean of all classes"
        )
        return several if self.outcome.positive is None else words

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        label = key(self.outcome.effect_labels[effect])
        return f"{'higher' if sign > 0 else 'lower'} odds of “{f'{target} = ' if target else ''}{label}”"

    def describe(self) -> str:
        fitted = f"Fitted to {_subjects(self.outcome.labels, self.outcome.counts)}."
        return (
            fitted
            if self.outcome.positive is None
            else f"{fitted} The positive class is {self._positive_name}."
        )

    def explain_predictions(self) -> str | None:
        return (
            None
            if self.outcome.positive is None
            else f"The probability is that of class {self._positive_name}."
        )

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        text = (
            f"Always guessing the largest class has an accuracy of {folds['majority_rate'].mean():.3f}. "
            "Chance has an AUC of 0.5.\n"
        )
        if unscored := folds["auc"].isna().sum():
            text += f"The AUC leaves out {counted(unscored, 'fold')} whose subjects were all of one class.\n"
        return text

    def _probabilities(self, forecast: pd.DataFrame) -> Floats:
        given = forecast.drop(columns="predicted").to_numpy(np.float64)
        if self.outcome.positive is None:
            return given
        return np.hstack([1 - given, given] if self.outcome.positive else [given, 1 - given])

    @property
    def _positive_name(self) -> str:
        return repr(key(self.outcome.effect_labels[0]))


def _subjects(labels: NDArray[Any], counts: Integers) -> str:
    return f"{counted(counts.sum(), 'subject')} ({tally_of(labels, counts)})"


def _one_against_rest(each: list[Probabilities]) -> list[Measure]:
    present = [one for one in each if one.happened.any()]
    areas, errors = [one.auc() for one in present], Probabilities.pooled(each).brier()

    def mean_area(weights: Floats) -> Floats:
        """A resample may lack a rare class."""
        values = np.array([area(weights) for area in areas])
        return ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0))

    precisions = np.array([one.precision() for one in present])
    return [
        Measure("AUC", "The mean over the classes, each against the rest.", mean_area, 0.5, "share"),
        Measure(
            "Average precision",
            "The mean over the classes of the area under the precision–recall curve.",
            *ratio(np.nansum(precisions, axis=0), np.isfinite(precisions).sum(axis=0)),
        ),
        brier_measure(
            "Brier score",
            "The squared error of the probabilities, summed over the classes.",
            lambda weights: len(each) * errors(weights),
            1 - sum(one.rate**2 for one in each),
        ),
        *(
            one.observed_by_predicted(f" for “{one.label}”", f"probabilities of “{one.label}”")
            for one in (each if len(each) <= MOST_NAMED else [])
        ),
    ]


def class_ranks(estimator: Any, data: Data) -> Floats:
    """Give values that rank subjects, a column for each class."""
    if hasattr(estimator, "predict_proba"):
        return estimator.predict_proba(data)
    values = estimator.decision_function(data)
    return np.column_stack([-values, values]) if values.ndim == 1 else values
