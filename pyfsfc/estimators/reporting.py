"""The report and the plots of a fitted estimator. It loads matplotlib, so import it only when needed."""

from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import BaseEstimator

from pyfsfc.base import checks
from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.base.wording import listing, option
from pyfsfc.base.writing import PathLike, write_files
from pyfsfc.data.cohort import Cohort
from pyfsfc.estimators import parameters
from pyfsfc.estimators.effects import FAILURES, NO_GROUPS, effects_if_possible, hazard_checks_if_any
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort, shared_settings
from pyfsfc.estimators.feature_ranking import rank_again
from pyfsfc.inference.ranking import COLUMNS
from pyfsfc.model.fitted import Model
from pyfsfc.report import evidence_plots
from pyfsfc.report.evidence import Evidence, evidence_for, has_evidence
from pyfsfc.report.page import PageContents, render
from pyfsfc.report.plots import figure, risk_over_visits

_KINDS = ("coefficients", "path", "tuning", "classes", "ranking", "sizes", "risk")


def page_of(estimator: Estimator, comparison: Any = None, **contents: Any) -> str:
    """Give the HTML. ``contents`` are fields of ``PageContents``; its evidence comes from ``comparison``."""
    if comparison is not None:
        contents["evidence"] = evidence_of(estimator, comparison)
    if contents.get("cohort") and "effects" not in contents:
        contents["effects"] = effects_if_possible(estimator, contents["cohort"])
    if contents.get("cohort") and "hazard_checks" not in contents:
        contents["hazard_checks"] = hazard_checks_if_any(estimator, contents["cohort"])
    return render(model_of(estimator), shared_settings(estimator), PageContents(**contents))


def evidence_of(estimator: Estimator, comparison: Any) -> Evidence:
    return evidence_for(model_of(estimator), parameters.to_record(shared_settings(estimator)), comparison)


def write_report(
    estimator: Estimator,
    path: PathLike,
    inputs: tuple[Any, ...],
    comparison: Any,
    ranking: Any,
    **contents: Any,
) -> None:
    """Write the page for Python's ``report``. ``inputs`` are the arguments of ``fit``, or None for each."""
    X, y, groups, weights = inputs
    if y is None and comparison is None and has_evidence(X):
        X, comparison = None, X
    again = copy(estimator).set_params(**shared_settings(estimator) | {"verbose": False, "n_jobs": None})
    call = BaseEstimator.__repr__(again, N_CHAR_MAX=10_000)
    given = ", groups" * (groups is not None) + ", sample_weight=sample_weight" * (weights is not None)
    contents["command"] = f"{call}.fit(X, y{given})"
    contents["cohort"] = shown_cohort(estimator, X, y, groups, weights)
    is_outside = comparison is not None and evidence_of(estimator, comparison)["design"] == "outside"
    if ranking is not None:
        contents["ranking"] = checked_ranking(ranking, model_of(estimator))
    elif X is not None and not is_outside:
        contents["ranking"], contents["untested"] = tested(lambda: rank_again(again, X, y, groups, weights))
    write_files({Path(path): page_of(estimator, comparison, **contents)})


def tested(rank: Callable[[], pd.DataFrame]) -> tuple[pd.DataFrame | None, str]:
    """Give a page's ``ranking``, or else why it is ``untested``. The rest of the page stands without it."""
    try:
        return rank(), ""
    except FAILURES as error:
        warn(f"The features could not be tested, so the report has no q-values. {error}")
        return None, NO_GROUPS if str(error) == NO_GROUPS else "The tests could not be run on this data."


def checked_ranking(table: Any, model: Model) -> pd.DataFrame:
    if not (isinstance(table, pd.DataFrame) and set(COLUMNS) <= set(table.columns)):
        raise InputError(f"{option('ranking')} must be the table of rank_features, with all its columns.")
    if lacking := [name for name in model.schema.features if name not in table.index]:
        raise InputError(
            f"The ranking has no row for {listing(lacking)}. Give the whole table of rank_features, indexed "
            "by feature, for the data of this model."
        )
    return table


def plot_of(estimator: Estimator, kind: str, X: Any, y: Any, groups: Any) -> Figure:
    model = model_of(estimator)
    if checks.one_of("kind", kind, _KINDS) == "ranking":
        if X is None:
            raise InputError("The plot of the ranking needs X and y, or the table of rank_features.")
        table = checked_ranking(X, model) if y is None else rank_again(estimator, X, y, groups)
        return evidence_plots.ranking(table)
    if kind == "risk":
        return _risk_plot(estimator, X)
    if kind != "sizes":
        return figure(kind, model, shown_cohort(estimator, X, y, groups))
    if not (has_evidence(X) and (curve := evidence_of(estimator, X)["sizes"])):
        raise InputError(
            f"The plot of the sizes needs the result of compare, for a model with {option('max_features')}."
        )
    return evidence_plots.sizes(curve)


def _risk_plot(estimator: Any, X: Any) -> Figure:
    if X is None or not model_of(estimator).schema.is_stacked:
        raise InputError(
            f"The plot of the risk needs a survival model with several times in {option('landmark')}, and "
            "the subjects to draw as X, such as panel[[0, 1]]."
        )
    return risk_over_visits(estimator.risk_by_visit(X), model_of(estimator))


def shown_cohort(
    estimator: Estimator, X: Any, y: Any, groups: Any = None, weights: Any = None
) -> Cohort | None:
    """Give the subjects that a report or a plot describes, or None without data."""
    if (X is None) != (y is None):
        raise InputError("Give both X and y to show the features by outcome, or neither.")
    with silenced():  # The fit has said who was left out.
        return None if X is None else scored_cohort(estimator, X, y, weights, groups)
