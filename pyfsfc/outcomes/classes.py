"""Two classes, or several."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.metrics import accuracy_score, balanced_accuracy_score
from sklearn.utils.class_weight import compute_class_weight

from pyfsfc.base import checks, limits
from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import folded, key, keys, position_of
from pyfsfc.data.matching import Given
from pyfsfc.io.cells.variables import read_labels
from pyfsfc.io.objects.values import as_labels, plain_labels
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.outcomes.appraisal import Appraisal, HeldOut
from pyfsfc.outcomes.class_scores import appraise_classes, class_auc, class_ranks
from pyfsfc.outcomes.outcome import Bands, Cost, Fitted, Options, Outcome, Words, refuse_times
from pyfsfc.outcomes.scorers import Probabilities, check_scorer, quiet_scorers, scorer_cost
from pyfsfc.solver.losses import Loss, class_loss

_MOST_TALLIED = 8
_SYNONYMS = {"neg_log_loss": "deviance", "roc_auc": "auc", "roc_auc_ovr": "auc"}
_SCORERS = (
    *("average_precision", "balanced_accuracy", "d2_brier", "d2_log_loss", "f1", "jaccard", "matthews"),
    *(
        "neg_brier",
        "precision",
        "recall",
        "roc_auc",
        "top_k",
        "positive_likelihood",
        "neg_negative_likelihood",
    ),
)


@dataclass(frozen=True, eq=False)
class Classes(Outcome):
    """The decisions are a logit for each of the sorted ``labels``."""

    name = effect_column = "class"
    metric_titles: ClassVar = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "auc": "AUC"}
    rivals = ("fsfc-paper", "last-value", "rsvm", "rlstm", "svm", "lstm", "fesvm", "felstm")
    usual_rivals = ("svm", "rsvm")

    labels: NDArray[Any]
    counts: Integers
    positive: int | None  # the position of the class that effects are reported for, if there are two

    @classmethod
    def read(cls, records: Records, columns: Options) -> pd.Series:
        return read_labels(records, records.table.find(columns["target"]))

    @classmethod
    def overview(cls, y: pd.Series) -> list[tuple[str, str]]:
        return [(str(label), f"{count:,}") for label, count in y.value_counts().sort_index().items()]

    @classmethod
    def responses(cls, y: Any, data: Data, options: Options) -> Given:
        return as_labels(y, data)

    @classmethod
    def learn(cls, cohort: Cohort, options: Options) -> tuple[Self, Cohort]:
        labels, codes, counts = np.unique(labels_of(cohort), return_inverse=True, return_counts=True)
        _check_classes(labels, counts)
        outcome = cls(labels, counts, _positive(options.get("positive_class"), labels))
        factors = _class_weights(options.get("class_weight"), labels, codes, cohort.weights)
        return outcome, replace(cohort, weights=cohort.weights * factors[codes])

    def strata(self, cohort: Cohort) -> Integers:
        return self._codes(labels_of(cohort))

    def _codes(self, labels: NDArray[Any]) -> Integers:
        """Give positions among our labels, or -1 for one that training did not see."""
        codes, found = pd.factorize(labels)
        return pd.Index(keys(self.labels)).get_indexer(pd.Index(keys(found)))[codes]

    def fitted(self, decisions: Floats, cohort: Cohort) -> Fitted:
        shares = softmax(decisions, axis=1)
        return Fitted(np.arange(len(cohort)), shares, np.eye(self.width)[self.strata(cohort)] - shares)

    def loss(self, cohort: Cohort) -> Loss:
        return class_loss(self.strata(cohort), cohort.weights, self.width)

    def scoring(self, name: Any) -> str:
        example = Probabilities(self.width), np.eye(self.width), np.arange(self.width)
        return check_scorer(
            _SYNONYMS.get(str(name), name), ("deviance", "accuracy", "auc"), _SCORERS, *example
        )

    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        codes, weights = self.strata(cohort)[test], cohort.weights[test] / cohort.weights[test].sum()
        loss, held_out = class_loss(codes, weights, self.width), np.flatnonzero(test)
        if scoring == "deviance":
            return lambda predictor: 2 * loss.value(predictor[:, held_out])
        return lambda predictor: self._cost(scoring, loss.contrasts @ predictor[:, held_out], codes, weights)

    def _cost(self, scoring: str, logits: Floats, codes: Integers, weights: Floats) -> float:
        if scoring == "accuracy":  # Classes that tie share the credit, so their order does not matter.
            is_top = logits >= logits.max(axis=0) - 1e-9
            return -float(weights @ (is_top[codes, np.arange(len(codes))] / is_top.sum(axis=0)))
        if scoring == "auc":  # A fold of one class can tell no fit from another.
            ranks = logits - logits[::-1] if self.width == 2 else softmax(logits, axis=0)
            return -float(np.nan_to_num(class_auc(codes, ranks.T, weights), nan=0.5))
        if self.positive == 0:  # Scores such as recall are those of the later class.
            logits, codes = logits[::-1], 1 - codes
        return scorer_cost(scoring, Probabilities(self.width), softmax(logits.T, axis=1), codes, weights)

    @property
    def width(self) -> int:
        return len(self.labels)

    @property
    def effect_labels(self) -> NDArray[Any]:
        return self.labels if self.positive is None else self.labels[[self.positive]]

    def reported(self, coef: Floats) -> Floats:
        """Turn two logits into the log-odds of the positive class. Leave more as they are."""
        return coef if self.positive is None else coef[..., [self.positive]] - coef[..., [1 - self.positive]]

    def effect_size(self, variances: Floats, coef: Floats) -> float:
        """With several classes it is the root mean square over all pairs of them."""
        return float(np.sqrt(2 * variances @ coef.var(axis=1, ddof=1)))

    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        refuse_times(times)
        return self._table(self.labels[decisions.argmax(axis=1)], softmax(decisions, axis=1))

    def _table(self, predicted: Any, probabilities: Floats) -> pd.DataFrame:
        if self.positive is not None:
            return pd.DataFrame({"predicted": predicted, "probability": probabilities[:, self.positive]})
        columns = {
            f"probability_{label}": probabilities[:, code] for code, label in enumerate(keys(self.labels))
        }
        return pd.DataFrame({"predicted": predicted, **columns})

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        """A rival without probabilities has values in their place that only rank the subjects."""
        ranks = np.zeros((len(cohort), self.width))
        ranks[:, self._codes(estimator.classes_)] = class_ranks(estimator, cohort.data)
        return self._table(estimator.predict(cohort.data), ranks)

    def _probabilities(self, forecast: pd.DataFrame) -> Floats:
        given = forecast.drop(columns="predicted").to_numpy(np.float64)
        if self.positive is None:
            return given
        return np.hstack([1 - given, given] if self.positive else [given, 1 - given])

    def metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, float]:
        codes, predicted = self.strata(cohort), self._codes(forecast["predicted"].to_numpy())
        with quiet_scorers():
            return {
                "majority_rate": float(np.mean(codes == np.bincount(self.strata(training).clip(0)).argmax())),
                "accuracy": accuracy_score(codes, predicted),
                "balanced_accuracy": balanced_accuracy_score(codes, predicted),
                "auc": class_auc(codes, self._probabilities(forecast)),
            }

    def appraise(self, forecast: pd.DataFrame, cohort: Cohort, held_out: HeldOut) -> Appraisal:
        codes, predicted = self.strata(cohort), self._codes(forecast["predicted"].to_numpy())
        if (codes < 0).any():
            raise InputError(
                f"The model knows no class {listing(np.unique(keys(labels_of(cohort)[codes < 0])))}, only "
                f"{listing(keys(self.labels))}. Code the labels alike, or leave those subjects out."
            )
        probabilities = forecast.drop(columns="predicted").to_numpy(np.float64)
        shown = range(self.width) if self.positive is None else [self.positive]
        columns = {code: (key(self.labels[code]), probabilities[:, at]) for at, code in enumerate(shown)}
        tally = (
            f"{counted(len(codes), 'subject')} ({_tally(self.labels, np.bincount(codes, None, self.width))})"
        )
        return Appraisal(*appraise_classes(codes, predicted, columns, held_out), tally)

    @property
    def words(self) -> Words:
        words = Words("log-odds", "0.7 doubles or halves the odds.", "logistic", "odds ratio")
        several = words._replace(
            regression="multinomial", ratio="", against=", relative to the mean of all classes"
        )
        return several if self.positive is None else words

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        label = key(self.effect_labels[effect])
        return f"{'higher' if sign > 0 else 'lower'} odds of “{f'{target} = ' if target else ''}{label}”"

    def describe(self) -> str:
        fitted = f"Fitted to {counted(self.counts.sum(), 'subject')} ({_tally(self.labels, self.counts)})."
        return fitted if self.positive is None else f"{fitted} The positive class is {self._positive_name}."

    def explain_predictions(self) -> str | None:
        return None if self.positive is None else f"The probability is that of class {self._positive_name}."

    @property
    def _positive_name(self) -> str:
        return repr(key(self.effect_labels[0]))

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        text = (
            f"Always guessing the largest class has an accuracy of {folds['majority_rate'].mean():.3f}. "
            "Chance has an AUC of 0.5.\n"
        )
        if unscored := folds["auc"].isna().sum():
            text += f"The AUC leaves out {counted(unscored, 'fold')} whose subjects were all of one class.\n"
        return text

    def bands(self, cohort: Cohort) -> Bands:
        codes = self.strata(cohort)
        if (codes < 0).all():
            raise InputError(f"y has none of the model's classes, {keys(self.labels)}.")
        return Bands(codes, keys(self.labels), self.positive)

    def record(self) -> Record:
        return vars(self) | {"labels": self.labels.tolist()}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        labels = fields.value("labels", list)
        kinds = {type(label) for label in labels}
        fields.require(len(labels) > 1 and len(kinds) == 1 and kinds <= {str, int, float, bool}, "labels")
        fields.require(labels == sorted(set(labels)), "labels")
        return cls(
            np.array(labels, dtype=object if kinds == {str} else None),
            fields.array("counts", len(labels), kind="i", least=1),
            fields.value("positive", *((int, (0, 1)) if len(labels) == 2 else (type(None), ()))),
        )


def labels_of(cohort: Cohort) -> NDArray[Any]:
    return plain_labels(cohort.responses.iloc[:, 0])


def _tally(labels: NDArray[Any], counts: Integers) -> str:
    if len(labels) > _MOST_TALLIED:
        return f"{len(labels)} classes, of {counts.min():,} to {counts.max():,}"
    return ", ".join(f"{key(label)!r}: {count:,}" for label, count in zip(labels, counts, strict=True))


def _check_classes(labels: NDArray[Any], counts: Integers) -> None:
    tally = _tally(labels[:8], counts[:8])
    if len(labels) > limits.CLASSES or (labels.dtype.kind == "f" and not np.isfinite(labels).all()):
        raise InputError(
            f"The outcome has {len(labels):,} distinct values ({listing(labels, 4)}). It must name at most "
            f"{limits.CLASSES} classes. To predict a number, use FSFCRegressor."
        )
    if len(labels) < 2:
        raise InputError(f"There is only one class ({tally}). At least two are needed.")
    if counts.min() < 2:
        other = (
            " To predict a number, use FSFCRegressor."
            if labels.dtype.kind in "iuf" and len(labels) > 5
            else ""
        )
        raise InputError(
            f"Each class needs at least two subjects, but {listing(keys(labels[counts < 2]))} has one "
            f"({tally}). Correct the label, or merge the class with another.{other}"
        )
    if len({folded(label) for label in labels}) < len(labels):
        warn(f"Labels that differ only in case or spacing count as separate classes: {listing(labels)}.")


def _positive(given: Any, labels: NDArray[Any]) -> int | None:
    if given is None:
        return 1 if len(labels) == 2 else None
    if len(labels) > 2:
        raise InputError(
            f"A positive class applies to two classes, and there are {len(labels)}. Leave it out."
        )
    return position_of("The positive class", given, labels)


def _class_weights(given: Any, labels: NDArray[Any], codes: Integers, weights: Floats) -> Floats:
    factors = np.ones(len(labels))
    if isinstance(given, Mapping | pd.Series):
        for label, factor in given.items():
            position = position_of("class_weight's", label, labels)
            factors[position] = checks.between(f"The weight of class {label!r}", factor, 0, np.inf)
    elif checks.one_of("class_weight, unless a dict,", given, (None, "balanced")):
        return compute_class_weight(
            "balanced", classes=np.arange(len(labels)), y=codes, sample_weight=weights
        )
    return factors
