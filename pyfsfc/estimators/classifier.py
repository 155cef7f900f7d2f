"""The classifier: scikit-learn's contract over the stages of a fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from pyfsfc.base.arrays import Floats
from pyfsfc.base.writing import PathLike, write_files
from pyfsfc.data.cohort import align, match, plain_labels, warn_if_out_of_order
from pyfsfc.estimators.settings import Settings
from pyfsfc.estimators.training import train
from pyfsfc.model import file as storage
from pyfsfc.model.fitted import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FSFCClassifier(ClassifierMixin, TransformerMixin, BaseEstimator):
    """Select the features, measured over time or static, that predict a class.

    ``X`` is a :class:`Panel`, or an array of (subjects, features, times) that may hold NaN and may be a
    memory map, a Zarr array or a Dask array. :meth:`paper` gives the published recipe.

    Parameters
    ----------
    n_components : int or float
        Principal components for each curve: a count, or a share of variance below 1.
    smoother : SplineSmoother, "pace" or None
        None uses splines on a panel, and on those features of an array that have gaps. "pace" pools
        the subjects, for curves with few readings.
    ridge_ratio : float
        The ridge penalty as a multiple of the group-lasso penalty λ.
    fit_intercept : bool
    n_lambdas, lambda_min_ratio : int, float
        The path's length, and its last λ as a share of λ_max. A reweighted path has half as many
        values and goes ten times lower.
    cv : int
        The number of stratified folds.
    scoring : "deviance", "accuracy" or "auc"
    rule : "min" or "1se"
        Take the best λ, or the largest within one standard error of it.
    adaptive : "reweight", "refit" or None
        Tune again with weights from the last fit, refit once as in the paper, or do neither.
    max_reweightings : int
    early_stopping : bool
        End a path once the held-out deviance has clearly turned.
    class_weight : dict, "balanced" or None
    penalty_weights : dict or None
        A factor on the penalty of named features. 0 keeps one always, and infinity leaves it out.
    positive_class : label or None
        Of two classes, the one that effects are reported for; by default the later in ``classes_``.
    clip : float or None
        Clip each feature at this training quantile and its complement, such as 0.01.
    count_readings : bool
        Add each curve's number of readings as a static variable, named "<feature> (readings)".
    tol, max_iter : float, int
        The relative duality gap to reach, and the most Newton steps at one λ.
    n_jobs : int or None
        None uses the active joblib backend, or as many threads as BLAS may. Results do not depend on it.
    random_state : int or None
        Seeds the folds.
    verbose : bool
        Show progress on a terminal.

    Attributes
    ----------
    classes_, positive_class_
        The sorted labels, and the class that effects are reported for (None with three or more).
    selected_features_, feature_names_in_, n_features_in_
        Names, in the order of the data. An array's are "x0", "x1", ...
    intercept_
        The log-odds of the positive class for a subject with average features, or a logit for each class.
    lambda_, converged_
        The final λ, and whether every fit, in the folds too, reached ``tol``.
    path_, cv_results_
        Tables of the coefficients' norms and of the held-out scores, by round and λ.
    """

    def __init__(
        self,
        *,
        n_components: float = 5,
        smoother: Any = None,
        ridge_ratio: float = 0.08,
        fit_intercept: bool = True,
        n_lambdas: int = 100,
        lambda_min_ratio: float = 0.01,
        cv: int = 5,
        scoring: str = "deviance",
        rule: str = "min",
        adaptive: str | None = "reweight",
        max_reweightings: int = 3,
        early_stopping: bool = True,
        class_weight: Any = None,
        penalty_weights: Any = None,
        positive_class: Any = None,
        clip: float | None = None,
        count_readings: bool = False,
        tol: float = 1e-6,
        max_iter: int = 500,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.smoother = smoother
        self.ridge_ratio = ridge_ratio
        self.fit_intercept = fit_intercept
        self.n_lambdas = n_lambdas
        self.lambda_min_ratio = lambda_min_ratio
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.adaptive = adaptive
        self.max_reweightings = max_reweightings
        self.early_stopping = early_stopping
        self.class_weight = class_weight
        self.penalty_weights = penalty_weights
        self.positive_class = positive_class
        self.clip = clip
        self.count_readings = count_readings
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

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

    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Fit and tune. Subjects of one of the ``groups`` share a fold.

        With a panel, a Series is matched by subject, and anything else by position.
        """
        settings = Settings.of(self.get_params(deep=False))
        return self._adopt(train(align(X, y, groups, sample_weight), settings).model)

    def _adopt(self, model: Model) -> Self:
        self._model = model
        self.classes_ = model.classes
        self.positive_class_ = None if model.positive is None else model.classes.tolist()[model.positive]
        self.feature_names_in_ = np.array(model.features, dtype=object)
        self.n_features_in_ = len(model.features)
        self.selected_features_ = [term.encoder.name for term in model.terms]
        intercept = model.reported(model.intercept)
        self.intercept_ = intercept if model.positive is None else float(intercept[0])
        self.lambda_, self.converged_ = model.lambda_, model.converged
        self.path_, self.cv_results_ = model.path.copy(), model.tuning.copy()
        return self

    @property
    def _fitted(self) -> Model:
        check_is_fitted(self)
        return self._model

    def decision_function(self, X: Any) -> Floats:
        """Give the log-odds of ``classes_[1]``, or with more classes a logit for each."""
        logits = self._fitted.logits(X)
        return logits[:, 1] - logits[:, 0] if logits.shape[1] == 2 else logits

    def predict_proba(self, X: Any) -> Floats:
        """Give a row for each subject, and a column for each of ``classes_``."""
        return softmax(self._fitted.logits(X), axis=1)

    def predict(self, X: Any) -> NDArray[Any]:
        """Give each subject's most probable class."""
        logits = self._fitted.logits(X)
        return self.classes_[logits.argmax(axis=1)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give the accuracy on the labelled subjects of ``X``, matching labels as :meth:`fit` does."""
        data, labels, _, weights = match(X, y, sample_weight=sample_weight)
        return float(super().score(data, plain_labels(labels), weights))

    def transform(self, X: Any) -> Floats:
        """Give the scores of the selected features, named by :meth:`get_feature_names_out`."""
        return self._fitted.scores(X)

    def fit_transform(self, X: Any, y: Any, **options: Any) -> Floats:
        """Fit, with the options of :meth:`fit`, and give the scores of the selected features."""
        warn_if_out_of_order(X, y)
        return self.fit(X, y, **options).transform(X)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        encoders = [term.encoder for term in self._fitted.terms]
        return np.array([f"{one.name}_{k + 1}" for one in encoders for k in range(one.size)], dtype=object)

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Mark the features that the model uses, or give their positions."""
        used = set(self._fitted.sources)
        support = np.array([name in used for name in self._model.features])
        return np.flatnonzero(support) if indices else support

    def summary(self) -> pd.DataFrame:
        """Give a row for each selected feature, the strongest first.

        ``effect_size`` is the standard deviation of what the feature adds to the log-odds, and
        ``entry_ratio`` the share of λ_max at which it entered the first path.
        """
        return self._fitted.summary()

    def coefficient_curves(self) -> pd.DataFrame:
        """Give the effects on the log-odds of ``class``, in the data's own time and units.

        A curve has a row for each time, and adds the integral of its coefficient times its distance from
        the mean curve. A static number has one row, and a category one for each ``level``.
        """
        model = self._fitted
        return model.effect_table(coefficient=[model.effects(term) for term in model.ranked_terms])

    def plot(self, kind: str = "coefficients", X: Any = None, y: Any = None) -> "Figure":
        """Draw "coefficients", "path", "tuning", or "classes": the selected features of ``X`` by class."""
        from pyfsfc.report.plots import figure

        return figure(kind, self._fitted, X, y)

    def report(self, path: PathLike, X: Any = None, y: Any = None) -> None:
        """Write one self-contained HTML page. With data, it shows each selected feature by class too."""
        from pyfsfc.report.page import render

        write_files({Path(path): render(self._fitted, self.get_params(deep=False), X, y)})

    def save(self, path: PathLike) -> None:
        """Write a model file, which holds no code and no subject's data."""
        write_files({Path(path): storage.to_bytes(self._fitted, self.get_params(deep=False))})

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags


def load(path: PathLike) -> FSFCClassifier:
    """Open a model file written by this or any earlier release, in Python or R."""
    model, parameters = storage.read(path, known_parameters=FSFCClassifier().get_params(deep=False))
    return FSFCClassifier(**parameters)._adopt(model)
