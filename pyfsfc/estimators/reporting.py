"""The report and the plots of a fitted estimator. It loads matplotlib, so import it only when needed."""

import os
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
from pyfsfc.drawing.canvas import chosen_features
from pyfsfc.estimators import parameters
from pyfsfc.estimators.effects import FAILURES, NO_GROUPS, effects_if_possible, hazard_checks_if_any
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort, shared_settings
from pyfsfc.estimators.feature_ranking import rank_again
from pyfsfc.inference.ranking import COLUMNS
from pyfsfc.model.fitted import Model
from pyfsfc.report import evidence_plots, plots
from pyfsfc.report.contents import PageContents
from pyfsfc.report.evidence import Evidence, SizeCurve, evidence_for, has_evidence
from pyfsfc.report.forest import effects_figure
from pyfsfc.report.notebook import InlineReport
from pyfsfc.report.page import render

_KINDS = ("coefficients", "effects", "path", "tuning", "classes", "ranking", "sizes", "risk")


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
    path: PathLike | None,
    inputs: tuple[Any, ...],
    comparison: Any,
    ranking: Any,
    **contents: Any,
) -> InlineReport:
    """Write the page for Python's ``report``. ``inputs`` are the arguments of ``fit``, or None for each."""
    if not isinstance(path, str | os.PathLike | None):
        raise InputError("The first argument of report is a path. For none, write report(X=panel, y=labels).")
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
    page = page_of(estimator, comparison, **contents)
    if path is not None:
        write_files({Path(path): page})
    return InlineReport(page, None if path is None else Path(path))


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


def plot_of(estimator: Estimator, kind: str, inputs: tuple[Any, ...], features: Any, ax: Any) -> Figure:
    """``inputs`` are X, y and groups, or None for each."""
    model = model_of(estimator)
    if checks.one_of("kind", kind, _KINDS) in ("tuning", "sizes", "risk") and features is not None:
        raise InputError(f"The plot {kind!r} shows no single features. Leave out {option('features')}.")
    draw: dict[str, Callable[[], Figure]] = {
        "coefficients": lambda: plots.coefficients(model, shown_cohort(estimator, *inputs), features, ax),
        "classes": lambda: plots.classes(model, shown_cohort(estimator, *inputs), features, ax),
        "effects": lambda: effects_figure(model, _effects(estimator, features, *inputs), ax),
        "ranking": lambda: evidence_plots.ranking(_ranking(estimator, *inputs), features, ax),
        "path": lambda: plots.path(model, features=features, ax=ax),
        "tuning": lambda: plots.tuning(model, ax=ax),
        "sizes": lambda: evidence_plots.sizes(_size_curve(estimator, inputs[0]), ax),
        "risk": lambda: _risk_plot(estimator, inputs[0], ax),
    }
    return draw[kind]()


def _effects(estimator: Estimator, features: Any, X: Any, y: Any, groups: Any) -> pd.DataFrame:
    if y is None and not (isinstance(X, pd.DataFrame) and {"feature", "trait", "lower"} <= {*X.columns}):
        raise InputError("The plot of the effects needs X and y, or the table of effects.")
    table = X if y is None else estimator.effects(X, y, groups=groups)
    names = chosen_features(features, [*dict.fromkeys(table["feature"])], "selected feature")
    return table if names is None else pd.concat([table[table["feature"] == name] for name in names])


def _ranking(estimator: Estimator, X: Any, y: Any, groups: Any) -> pd.DataFrame:
    if X is None:
        raise InputError("The plot of the ranking needs X and y, or the table of rank_features.")
    return checked_ranking(X, model_of(estimator)) if y is None else rank_again(estimator, X, y, groups)


def _size_curve(estimator: Estimator, X: Any) -> SizeCurve:
    if not (has_evidence(X) and (curve := evidence_of(estimator, X)["sizes"])):
        raise InputError(
            f"The plot of the sizes needs the result of compare, for a model with {option('max_features')}."
        )
    return curve


def _risk_plot(estimator: Any, X: Any, ax: Any) -> Figure:
    if X is None or not model_of(estimator).schema.is_stacked:
        raise InputError(
            f"The plot of the risk needs a survival model with several times in {option('landmark')}, and "
            "the subjects to draw as X, such as panel[[0, 1]]."
        )
    return plots.risk_over_visits(estimator.risk_by_visit(X), model_of(estimator), ax)


def shown_cohort(
    estimator: Estimator, X: Any, y: Any, groups: Any = None, weights: Any = None
) -> Cohort | None:
    """Give the subjects that a report or a plot describes, or None without data."""
    if (X is None) != (y is None):
        raise InputError("Give both X and y to show the features by outcome, or neither.")
    with silenced():  # The fit has said who was left out.
        return None if X is None else scored_cohort(estimator, X, y, weights, groups)
