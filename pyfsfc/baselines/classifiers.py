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
from pyfsfc.baselines.docstrings import documented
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
        """Fit the classifier.

        Parameters
        ----------
        X : Panel or array-like, shape = (n_subjects, n_features, n_times)
            The repeated measurements. An array may hold NaN.
        y : array-like or Series, shape = (n_subjects,)
            Each subject's class. Where `X` has ids, a Series is matched by subject. Anything else is matched
            by position.
        groups : array-like or Series, shape = (n_subjects,), default=None
            Each subject's family, site or other cluster. Only the reduced methods use it, to keep a cluster
            whole in the folds of their selector.

        Returns
        -------
        self : object
            The fitted classifier.
        """
        self._require()
        study = enrol(Classes, {}, X, y, groups)
        self.classes_, codes = labels_and_codes(study)
        self.model_ = self._fitted(study.cohort, codes)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict each subject's class.

        Parameters
        ----------
        X : Panel or array-like, shape = (n_subjects, n_features, n_times)
            The repeated measurements of the subjects to predict, with the features of the training data.

        Returns
        -------
        labels : ndarray, shape = (n_subjects,)
            The predicted classes.
        """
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
        """Give the decision values, which rank subjects but are not probabilities.

        Parameters
        ----------
        X : Panel or array-like, shape = (n_subjects, n_features, n_times)
            The repeated measurements of the subjects to predict, with the features of the training data.

        Returns
        -------
        values : ndarray, shape = (n_subjects,) or (n_subjects, n_classes)
            With two classes, a positive value favours ``classes_[1]``. With more, each class has a column.
        """
        check_is_fitted(self, "model_")
        return self.model_.decision_function(self._inputs(X))

    def _require(self) -> None:
        r_engine.require("kernlab")


class _LSTM(_PaperBaseline):
    def predict_proba(self, X: Any) -> Floats:
        """Predict the probability of each class.

        Parameters
        ----------
        X : Panel or array-like, shape = (n_subjects, n_features, n_times)
            The repeated measurements of the subjects to predict, with the features of the training data.

        Returns
        -------
        probabilities : ndarray, shape = (n_subjects, n_classes)
            The columns are in the order of ``classes_``.
        """
        check_is_fitted(self, "model_")
        return self.model_.predict_proba(self._inputs(X))

    def _require(self) -> None:
        require_tensorflow()


@documented
class CurveSVM(_SVM):
    """Support vector machine on every curve's value at every time.

    This is the method that [1]_ calls SVM.

    {curves}

    {svm}

    Parameters
    ----------
    {smoother}
    random_state : int, default=None
        Seeds the sample from which kernlab estimates the kernel's width.

    Attributes
    ----------
    {classes}

    See Also
    --------
    AttributeSVM : The same on twelve attributes of each curve.
    ReducedSVM : The same on the features that FSFC selects.

    References
    ----------
    {paper}

    Examples
    --------
    {svm_data}
    >>> from pyfsfc.baselines import CurveSVM
    >>> model = CurveSVM(random_state=0).fit(X, y)
    >>> model.predict(X_new).shape
    (20,)
    """

    def __init__(self, smoother: Any = None, random_state: Any = None) -> None:
        self.smoother = smoother
        self.random_state = random_state

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        return KernlabSVM(self.random_state, smoother=self.smoother).fit(cohort.data, codes)


@documented
class AttributeSVM(CurveSVM):
    """Support vector machine on twelve attributes of each curve.

    This is the method that [1]_ calls feSVM.

    {attributes}

    {svm}

    Parameters
    ----------
    {smoother}
    random_state : int, default=None
        Seeds the sample from which kernlab estimates the kernel's width.

    Attributes
    ----------
    {classes}

    See Also
    --------
    CurveSVM : The same on whole curves.

    References
    ----------
    {paper}

    Examples
    --------
    {svm_data}
    >>> from pyfsfc.baselines import AttributeSVM
    >>> model = AttributeSVM(random_state=0).fit(X, y)
    >>> model.predict(X_new).shape
    (20,)
    """

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        steps = StandardCurves(self.smoother), FunctionTransformer(attributes), KernlabSVM(self.random_state)
        return make_pipeline(*steps).fit(cohort.data, codes)


@documented
class CurveLSTM(_LSTM):
    """Recurrent neural network on whole curves.

    This is the method that [1]_ calls LSTM. It has a step for each time, and an input for each curve.

    {curves}

    {network}

    Parameters
    ----------
    {smoother}
    {epochs}
    random_state : int, default=None
        Seeds the initial weights and the order of the batches.

    Attributes
    ----------
    {classes}

    See Also
    --------
    AttributeLSTM : The same on twelve attributes of each curve.
    ReducedLSTM : The same on the features that FSFC selects.

    References
    ----------
    {paper}

    Examples
    --------
    {network_data}
    >>> from pyfsfc.baselines import CurveLSTM
    >>> model = CurveLSTM(epochs=1, random_state=0).fit(X, y)
    >>> model.predict_proba(X[:3]).shape
    (3, 2)
    """

    def __init__(self, smoother: Any = None, epochs: int = 200, random_state: Any = None) -> None:
        self.smoother = smoother
        self.epochs = epochs
        self.random_state = random_state

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        steps = StandardCurves(self.smoother), Network(self.epochs, self.random_state)
        return make_pipeline(*steps).fit(cohort.data, codes)


@documented
class AttributeLSTM(CurveLSTM):
    """Recurrent neural network on twelve attributes of each curve.

    This is the method that [1]_ calls feLSTM. It has a step for each attribute, and an input for each curve.

    {attributes}

    {network}

    Parameters
    ----------
    {smoother}
    {epochs}
    random_state : int, default=None
        Seeds the initial weights and the order of the batches.

    Attributes
    ----------
    {classes}

    See Also
    --------
    CurveLSTM : The same on whole curves.

    References
    ----------
    {paper}

    Examples
    --------
    {network_data}
    >>> from pyfsfc.baselines import AttributeLSTM
    >>> model = AttributeLSTM(epochs=1, random_state=0).fit(X, y)
    >>> model.predict_proba(X[:3]).shape
    (3, 2)
    """

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        steps = StandardCurves(self.smoother), FunctionTransformer(attributes), StandardCurves()
        return make_pipeline(*steps, Network(self.epochs, self.random_state)).fit(cohort.data, codes)


@documented
class ReducedSVM(_SVM):
    """Support vector machine on the features that FSFC selects.

    This is the method that [1]_ calls r-SVM. Its inputs are the principal component scores of the selected
    features. If none is selected, every subject gets the largest class.

    {svm}

    Parameters
    ----------
    {selector}
    random_state : int, default=None
        Seeds the sample from which kernlab estimates the kernel's width, and a selector that
        has no seed of its own.

    Attributes
    ----------
    {classes}
    selector_ : FSFCClassifier
        The fitted selector.

    See Also
    --------
    CurveSVM : The same on all features.

    References
    ----------
    {paper}

    Examples
    --------
    {svm_data}
    >>> from pyfsfc.baselines import ReducedSVM
    >>> model = ReducedSVM(random_state=0).fit(X, y)
    >>> model.predict(X_new).shape
    (20,)
    """

    def __init__(self, selector: Any = None, random_state: Any = None) -> None:
        self.selector = selector
        self.random_state = random_state

    def _fitted(self, cohort: Cohort, codes: Integers) -> Any:
        self.selector_ = _fitted_selector(self.selector, self.random_state, cohort)
        return KernlabSVM(self.random_state).fit(self._inputs(cohort.data), codes)

    def _inputs(self, X: Any) -> Floats:
        return self.selector_.transform(X)


@documented
class ReducedLSTM(_LSTM):
    """Recurrent neural network on the features that FSFC selects.

    This is the method that [1]_ calls r-LSTM. It has a step for each principal component, and an input for
    each selected feature. If none is selected, every subject gets the training shares of the classes.

    {network}

    Parameters
    ----------
    {selector}
    {epochs}
    random_state : int, default=None
        Seeds the initial weights and the order of the batches, and a selector that
        has no seed of its own.

    Attributes
    ----------
    {classes}
    selector_ : FSFCClassifier
        The fitted selector.

    See Also
    --------
    CurveLSTM : The same on all features.

    References
    ----------
    {paper}

    Examples
    --------
    {network_data}
    >>> from pyfsfc.baselines import ReducedLSTM
    >>> model = ReducedLSTM(epochs=1, random_state=0).fit(X, y)
    >>> model.predict_proba(X[:3]).shape
    (3, 2)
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
