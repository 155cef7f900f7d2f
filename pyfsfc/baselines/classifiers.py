"""The paper's six baselines: an SVM or an LSTM, on whole curves, on attributes, or on FSFC's selection."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted

from pyfsfc import r_engine
from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.baselines.attributes import attributes
from pyfsfc.baselines.base_classifier import BaselineClassifier, labels_and_codes
from pyfsfc.baselines.inputs import StandardCurves
from pyfsfc.baselines.kernlab import KernlabSVM
from pyfsfc.baselines.lstm import Network, require_tensorflow
from pyfsfc.data.cohort import Cohort
from pyfsfc.enrolment.study import enrol
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.outcomes.classes import Classes


class _PaperBaseline(BaselineClassifier):
    classes_: NDArray[Any]
    model_: Any

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """``groups`` matters only to the folds of a reduced method's selector."""
        self._require()
        study = enrol(Classes, {}, X, y, groups)
        self.classes_, codes = labels_and_codes(study)
        self.model_ = self._fitted(study.cohort, codes)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        check_is_fitted(self, "model_")
        return self.classes_[self.model_.predict(self._inputs(X))]

    def _require(self) -> None:
        raise NotImplementedError

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        raise NotImplementedError

    def _inputs(self, X: Any) -> Any:
        return X


class _SVM(_PaperBaseline):
    def decision_function(self, X: Any) -> Floats:
        """With two classes, positive for ``classes_[1]``; with more, a column for each class."""
        check_is_fitted(self, "model_")
        return self.model_.decision_function(self._inputs(X))

    def _require(self) -> None:
        r_engine.require("kernlab")


class _LSTM(_PaperBaseline):
    def predict_proba(self, X: Any) -> Floats:
        check_is_fitted(self, "model_")
        return self.model_.predict_proba(self._inputs(X))

    def _require(self) -> None:
        require_tensorflow()


class CurveSVM(_SVM):
    """The paper's SVM: kernlab on every curve's value at every time. ``smoother`` is a SplineSmoother."""

    def __init__(self, smoother: Any = None, random_state: Any = None) -> None:
        self.smoother = smoother
        self.random_state = random_state

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        return KernlabSVM(self.random_state, smoother=self.smoother).fit(cohort.data, codes)


class AttributeSVM(CurveSVM):
    """The paper's feSVM: kernlab on twelve attributes of each standardised curve."""

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        steps = StandardCurves(self.smoother), FunctionTransformer(attributes), KernlabSVM(self.random_state)
        return make_pipeline(*steps).fit(cohort.data, codes)


class CurveLSTM(_LSTM):
    """The paper's LSTM: a step for each time, and an input for each standardised curve."""

    def __init__(self, smoother: Any = None, epochs: int = 200, random_state: Any = None) -> None:
        self.smoother = smoother
        self.epochs = epochs
        self.random_state = random_state

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        steps = StandardCurves(self.smoother), Network(self.epochs, self.random_state)
        return make_pipeline(*steps).fit(cohort.data, codes)


class AttributeLSTM(CurveLSTM):
    """The paper's feLSTM: a step for each of twelve attributes, and an input for each curve."""

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        steps = StandardCurves(self.smoother), FunctionTransformer(attributes), StandardCurves()
        return make_pipeline(*steps, Network(self.epochs, self.random_state)).fit(cohort.data, codes)


class ReducedSVM(_SVM):
    """The paper's r-SVM: kernlab on the scores of the features that ``selector`` keeps.

    ``selector`` is an FSFCClassifier, by default ``FSFCClassifier.paper()``. To reuse a fitted one, wrap
    it in scikit-learn's ``FrozenEstimator``. If it keeps nothing, everyone gets the largest class.
    """

    def __init__(self, selector: Any = None, random_state: Any = None) -> None:
        self.selector = selector
        self.random_state = random_state

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        self.selector_ = _fitted_selector(self.selector, self.random_state, cohort)
        return KernlabSVM(self.random_state).fit(self._inputs(cohort.data), codes)

    def _inputs(self, X: Any) -> Floats:
        return self.selector_.transform(X)


class ReducedLSTM(_LSTM):
    """The paper's r-LSTM: a step for each principal component, and an input for each selected feature.

    ``selector`` is as in ReducedSVM. If it keeps nothing, everyone gets the training shares of the classes.
    """

    def __init__(self, selector: Any = None, epochs: int = 200, random_state: Any = None) -> None:
        self.selector = selector
        self.epochs = epochs
        self.random_state = random_state

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        self.selector_ = _fitted_selector(self.selector, self.random_state, cohort)
        inputs = self._inputs(cohort.data)
        model = Network(self.epochs, self.random_state) if inputs.size else DummyClassifier()
        return model.fit(inputs, codes)

    def _inputs(self, X: Any) -> Floats:
        """Give (subjects, features, components), with zeros where a feature has fewer components."""
        scores = self.selector_.transform(X)
        counts = self.selector_.summary().set_index("feature")["components"]
        sizes = counts[self.selector_.selected_features_].to_numpy()
        is_used = np.arange(sizes.max(initial=0)) < sizes[:, None]
        sequences = np.zeros((len(scores), *is_used.shape))
        sequences[:, is_used] = scores
        return sequences


def _fitted_selector(selector: Any, random_state: Any, cohort: Cohort) -> Any:
    model = FSFCClassifier.paper() if selector is None else clone(selector)
    if isinstance(model, FSFCClassifier) and model.random_state is None:
        model.set_params(random_state=random_state)
    return model.fit(cohort.data, cohort.y, groups=cohort.groups)
