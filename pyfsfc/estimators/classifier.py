"""The estimator for classes."""

from dataclasses import dataclass
from typing import Any, Self, cast

import pandas as pd
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.base import ClassifierMixin

from pyfsfc.base.arrays import Floats
from pyfsfc.base.pickling import public
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort
from pyfsfc.model.fitted import Model
from pyfsfc.outcomes.classes import Classes, labels_of


@public
@dataclass(kw_only=True, eq=False, repr=False)
class FSFCClassifier(ClassifierMixin, Estimator):
    """Select the features, measured over time or static, that predict a class.

    :meth:`paper` gives the published recipe. ``scoring`` may also be "accuracy", "auc", or a name of
    scikit-learn's such as "roc_auc" or "f1".

    Parameters
    ----------
    class_weight : dict, "balanced" or None
    positive_class : label or None
        Of two classes, the one that effects are reported for; by default the later in ``classes_``.

    Attributes
    ----------
    classes_, positive_class_
        The sorted labels, and the class that effects are reported for (None with three or more).
    intercept_
        The log-odds of the positive class for a subject with average features, or a logit for each class.
    """

    outcome_kind = Classes

    class_weight: Any = None
    positive_class: Any = None

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Give the paper's recipe: no intercept, the whole path tuned on accuracy, one adaptive refit."""
        recipe: dict[str, Any] = {
            "fit_intercept": False,
            "scoring": "accuracy",
            "adaptive": "refit",
            "early_stopping": False,
        }
        return cls(**recipe | overrides)

    def _adopt(self, model: Model) -> Self:
        outcome = cast(Classes, model.outcome)
        self.classes_ = outcome.labels
        self.positive_class_ = None if outcome.positive is None else outcome.labels.tolist()[outcome.positive]
        return super()._adopt(model)

    def decision_function(self, X: Any) -> Floats:
        """Give the log-odds of ``classes_[1]``, or with more classes a logit for each."""
        logits = self._decisions(X)
        return logits[:, 1] - logits[:, 0] if logits.shape[1] == 2 else logits

    def explain(self, X: Any, times: Any = None, at: Any = None) -> pd.DataFrame:
        """Give each subject's ``intercept``, and what each feature adds to :meth:`decision_function`.

        With three or more classes, the columns have the class as a second level.
        """
        table = super().explain(X, times, at)
        return -table if cast(Classes, model_of(self).outcome).positive == 0 else table

    def predict_proba(self, X: Any) -> Floats:
        """Give a row for each subject, and a column for each of ``classes_``."""
        return softmax(self._decisions(X), axis=1)

    def predict(self, X: Any) -> NDArray[Any]:
        """Give each subject's most probable class."""
        logits = self._decisions(X)
        return self.classes_[logits.argmax(axis=1)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give the accuracy on the labelled subjects of ``X``, matching labels as :meth:`fit` does."""
        cohort = scored_cohort(self, X, y, sample_weight)
        return float(super().score(cohort.data, labels_of(cohort), cohort.weights))
