"""How a user reads a fitted estimator: its tables, plots, report and display in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from pyfsfc.base.writing import PathLike
from pyfsfc.data.clock import asked_times
from pyfsfc.diagnostics.finding import silenced_kinds
from pyfsfc.estimators.docstrings import documented
from pyfsfc.io.validation import as_data
from pyfsfc.model.contributions import by_subject
from pyfsfc.model.fitted import Model
from pyfsfc.model.formula import written_formula
from pyfsfc.model.predictions import Predictions
from pyfsfc.model.summary_table import with_shape
from pyfsfc.report.notebook import InlineReport, model_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyfsfc.estimators.estimator import Estimator


class ResultMethods(ABC):
    """A base of :class:`Estimator`. Plots and the page are imported on first use, as matplotlib is slow."""

    silence: Any

    @abstractmethod
    def _fitted_model(self) -> Model: ...

    @documented
    def summary(self) -> pd.DataFrame:
        """Return a table of the selected features, the strongest first.

        Returns
        -------
        DataFrame
            A row for each selected feature.

            - ``feature``, ``kind``: its name, and what it is, such as a curve.
            - ``effect_size``: the standard deviation, over the training subjects, of what it adds to the
              log-odds, the log hazard or the predicted number.
            - ``entry_ratio``: the share of λ_max at which it entered the first path.
            - ``components``: the number of its scores in the model.
            - ``views``: the views that carry it, the strongest first.
            - ``scale``: the scale of its readings, after any ``rescale``.
            - ``description``: what it means, if the panel has descriptions.

        Examples
        --------
        {fitted_classifier}
        >>> model.summary()["feature"].tolist()
        ['x6', 'x7']
        """
        return with_shape(self._fitted_model().summary(), self._fitted_model().schema)

    def coefficient_curves(self) -> pd.DataFrame:
        """Return the coefficients of the selected features, in the data's own time and units.

        A curve has a row for each time, and adds to the linear predictor the integral of its coefficient
        times its distance from the mean curve. A static number has one row, and a category one for each
        ``level``. A view that does not run over time has a ``point``, such as a frequency, and its terms are
        summed. A bent view has what it adds at each ``point``, which is a value in the data's units.

        Returns
        -------
        DataFrame
            A long table of ``feature``, ``time``, ``level``, ``coefficient``, ``view``, ``point`` and
            ``scale``. A classifier adds the ``class`` whose log-odds the row is for, and a status the
            ``status_time``. With several landmarks, time counts from the landmark, and the columns
            ``at_first_landmark`` and ``at_last_landmark`` have the coefficient at those two.
        """
        model = self._fitted_model()
        columns = {"coefficient": [model.effects(term) for term in model.ranked_terms]}
        if model.schema.is_stacked:
            for name, landmark in (("at_first_landmark", 0), ("at_last_landmark", -1)):
                columns[name] = [
                    model.effects(model.at_landmark(term, landmark)) for term in model.ranked_terms
                ]
        return model.effect_table(model.ranked_terms, **columns)

    @documented
    def effects(
        self, X: Any, y: Any, *, groups: Any = None, sample_weight: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Return an odds ratio, hazard ratio or difference for each feature, with a confidence interval.

        Pass the data that the model was fitted to. Each selected or kept feature is summarised by its main
        trait, and the effects come from a refit to these without the lasso. The intervals are widened for the
        number of features that were tried, so that on average at most ``1 - level`` of them miss.

        Parameters
        ----------
        {X}
        {y}
        {groups_again}
        {sample_weight}
        level : float, default=0.95
            The confidence level, between 0 and 1.

        Returns
        -------
        DataFrame
            A row for each effect. ``attrs["notes"]`` says what the intervals allow for.

            - ``feature``, ``trait``: the feature and its summary, such as its average or its rise.
            - ``per``, ``step``: the step in the trait that the effect is for, in words and as a number.
            - ``estimate``, ``std_error``, ``lower``, ``upper``: the effect and its interval, as log-odds, log
              hazard ratios or in the outcome's units.
            - ``ratio``, ``ratio_lower``, ``ratio_upper``: the same as odds or hazard ratios, where those
              apply.
            - ``kept``, ``n_measured``: whether the feature was forced into the model, and the number of
              subjects who have it.
            - ``rests_on_prior``: whether the data hardly bounds the effect, so that it should not be quoted.
            - ``df``, ``multiplicity``: an interval is Student's on ``df`` degrees of freedom, with the error
              rate divided by ``multiplicity``.

            Where it applies, a further column names the class, the time of the status or the cause.

        References
        ----------
        Benjamini and Yekutieli (2005), for confidence intervals after selection.

        Examples
        --------
        {fitted_classifier}
        >>> table = model.effects(X, y).set_index("feature")
        >>> bool(table.loc["x6", "ratio_lower"] > 1)
        True
        """
        from pyfsfc.estimators.effects import effects_of
        from pyfsfc.estimators.estimator import scored_cohort

        estimator = cast("Estimator", self)
        return effects_of(estimator, scored_cohort(estimator, X, y, sample_weight, groups), level)

    @documented
    def plot(
        self,
        kind: str = "coefficients",
        X: Any = None,
        y: Any = None,
        *,
        groups: Any = None,
        features: Any = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the model's coefficients, effects, tuning or predictions.

        Parameters
        ----------
        kind : str, default="coefficients"
            What to draw.

            - "coefficients": the coefficient curves, with the static variables in one panel. With ``X`` and
              ``y``, the periods that resampling the subjects, or their ``groups``, supports are shaded.
            - "effects": a forest plot of :meth:`effects`. Pass ``X`` and ``y``, or that table as ``X``.
            - "path": the size of each feature's coefficients against the penalty.
            - "tuning": the cross-validated score against the penalty.
            - "classes": the selected features of ``X``, by the outcome ``y``.
            - "ranking": the q-values of the strongest features. Pass ``X`` and ``y``, or the table of
              :func:`~pyfsfc.rank_features` as ``X``.
            - "sizes": the held-out score against ``max_features``. Pass the result of :func:`~pyfsfc.compare`
              as ``X``.
            - "risk": the risk of the subjects of ``X`` over their visits, for a survival model with several
              landmarks.
        X : Panel, array-like or DataFrame, default=None
            The subjects' measurements, or the table that ``kind`` asks for.
        y : Series, DataFrame, dict, array-like or Panel, default=None
            The outcome, as in :meth:`fit`.
        {groups_again}
        features : str or list of str, default=None
            The features to draw. "tuning", "sizes" and "risk" take none.
        ax : matplotlib Axes or list of Axes, default=None
            Where to draw, with one for each panel of the plot. None makes a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.

        Examples
        --------
        {fitted_classifier}
        >>> figure = model.plot("coefficients")
        >>> figure.savefig("coefficients.png")
        """
        from pyfsfc.estimators.reporting import plot_of

        return plot_of(cast("Estimator", self), kind, (X, y, groups), features, ax)

    @documented
    def explain(self, X: Any, times: Any = None, at: Any = None) -> pd.DataFrame:
        """Return what each selected feature adds to each subject's linear predictor.

        Parameters
        ----------
        {explain}

        Returns
        -------
        DataFrame
            A row for each subject, with the ``intercept`` and a column for each selected feature. They sum to
            the linear predictor. A status has a row for each subject and each of the ``times``.

        Examples
        --------
        >>> import numpy as np
        >>> from pyfsfc import FSFCRegressor, simulate
        >>> X = simulate(n=100, p=10, random_state=0).X
        >>> y = 3 * X[:, 4].mean(axis=1) + np.random.default_rng(0).normal(size=100)
        >>> model = FSFCRegressor(max_features=1, random_state=0).fit(X, y)
        >>> list(model.explain(X).columns)
        ['intercept', 'x4']
        """
        predictions = Predictions.of(
            model := self._fitted_model(), as_data(X), at, silenced_kinds(self.silence)
        )
        times = None if times is None else asked_times(times, model.schema.clock)
        return by_subject(predictions.contributions(times), predictions.rows)

    @documented
    def report(
        self,
        path: PathLike | None = None,
        X: Any = None,
        y: Any = None,
        *,
        comparison: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        ranking: Any = None,
        title: str | None = None,
        time_unit: str | None = None,
        pdf_figures: bool = False,
    ) -> InlineReport:
        """Make a report on the model, as one self-contained HTML page.

        Parameters
        ----------
        {report}

        Returns
        -------
        {page}

        Examples
        --------
        {fitted_classifier}
        >>> model.report("report.html")
        <Report, written to report.html>
        """
        from pyfsfc.estimators.reporting import write_report
        from pyfsfc.report.page_options import PageOptions

        return write_report(
            cast("Estimator", self),
            path,
            (X, y, groups, sample_weight),
            comparison,
            ranking,
            page_options=PageOptions(title, time_unit, pdf_figures),
        )

    def formula(self) -> str:
        """Return the whole model as text, so that it can be used without this package.

        The model must use only static variables, dated codes, and the views "last" and "measured". A model of
        a status has no formula.

        Returns
        -------
        str
            The definition of each input, the linear predictor, and how a prediction follows from it.
        """
        return written_formula(self._fitted_model())

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """A notebook shows a fitted estimator's results, and scikit-learn's diagram of any other."""
        if "_model" not in vars(self):
            return cast(Any, super())._repr_html_
        return lambda: model_html(self._fitted_model(), type(self).__name__)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self)} | (
            {"text/html": self._repr_html_()} if hasattr(self, "_repr_html_") else {}
        )
