"""The report of a fitted estimator."""

from copy import copy
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator

from pyfsfc.base.writing import PathLike, write_files
from pyfsfc.estimators import parameters
from pyfsfc.estimators.estimator import Estimator, model_of, shared_settings, shown_cohort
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
