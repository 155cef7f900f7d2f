"""The estimator for a number."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import RegressorMixin

from pyfsfc.base.arrays import Floats
from pyfsfc.base.pickling import public
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort
from pyfsfc.outcomes.quantity import Quantity, values_of


@public
@dataclass(kw_only=True, eq=False, repr=False)
class FSFCRegressor(RegressorMixin, Estimator):
    """Select the features, measured over time or static, that predict a number.

    Its unit and offset change nothing. ``scoring`` may also be a name of scikit-learn's, such as "r2".
    Spectra often need more than five components.

    Attributes
    ----------
    intercept_
        The prediction for a subject with average features.
    """

    outcome_kind = Quantity

    def predict(self, X: Any) -> Floats:
        return model_of(self).outcome.decision_values(self._decisions(X)[:, 0])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give R² on the subjects of ``X`` who have an outcome, matching it as :meth:`fit` does."""
        cohort = scored_cohort(self, X, y, sample_weight)
        return float(super().score(cohort.data, values_of(cohort), cohort.weights))
