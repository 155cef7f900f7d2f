"""The report and the plots of a fitted estimator. It loads matplotlib, so import it only when needed."""

from copy import copy
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator

from pyfsfc.base.errors import InputError, silenced
from pyfsfc.base.writing import PathLike, write_files
from pyfsfc.data.cohort import Cohort
from pyfsfc.estimators import parameters
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort, shared_settings
from pyfsfc.report.evidence import evidence_for, has_evidence
from pyfsfc.report.page import PageContents, render


def page_of(estimator: Estimator, comparison: Any = None, **contents: Any) -> str:
    """Give the HTML. ``contents`` are fields of ``PageContents``; its evidence comes from ``comparison``."""
    model, settings = model_of(estimator), shared_settings(estimator)
    if comparison is not None:
        contents["evidence"] = evidence_for(model, parameters.to_record(settings), comparison)
    return render(model, settings, PageContents(**contents))


def write_report(
    estimator: Estimator, path: PathLike, X: Any, y: Any, comparison: Any, groups: Any, **contents: Any
) -> None:
    """Write the page for Python's ``report``, with the call that repeats the fit."""
    if y is None and comparison is None and has_evidence(X):
        X, comparison = None, X
    again = copy(estimator).set_params(**shared_settings(estimator) | {"verbose": False, "n_jobs": None})
    call = BaseEstimator.__repr__(again, N_CHAR_MAX=10_000)
    contents["command"] = f"{call}.fit(X, y{'' if groups is None else ', groups'})"
    contents["cohort"] = shown_cohort(estimator, X, y, groups)
    write_files({Path(path): page_of(estimator, comparison, **contents)})


def shown_cohort(
    estimator: Estimator, X: Any, y: Any, groups: Any = None, weights: Any = None
) -> Cohort | None:
    """Give the subjects that a report or a plot describes, or None without data."""
    if (X is None) != (y is None):
        raise InputError("Give both X and y to show the features by outcome, or neither.")
    with silenced():  # The fit has said who was left out.
        return None if X is None else scored_cohort(estimator, X, y, weights, groups)
