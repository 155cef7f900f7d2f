"""What the R package asks of the Python that it starts. r-bridge/R/python.R is the other end.

A fitted model crosses as the bytes of its file, so R holds no Python object and Python keeps no state.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.errors import DependencyError, FSFCError
from pyfsfc.base.version import __version__
from pyfsfc.base.writing import write_files
from pyfsfc.data.keys import key, keys
from pyfsfc.diagnostics.finding import Finding, silenced_kinds
from pyfsfc.estimators.estimator import (
    model_file,
    model_of,
    page_of,
    shown_cohort,
    study_of,
    with_model,
)
from pyfsfc.estimators.loading import load
from pyfsfc.evaluation.comparison import compare
from pyfsfc.r_api.arguments import split_settings, to_option, to_options
from pyfsfc.r_api.naming import named_for_python, named_for_r, reworded
from pyfsfc.r_api.subjects import Subjects
from pyfsfc.r_api.vectors import from_frame, from_series
from pyfsfc.r_engine import wire
from pyfsfc.r_engine.session import Answer, session
from pyfsfc.workflow.fitting import Inputs, fit

Record = dict[str, Any]


def serve(request: bytearray, answer: Answer) -> bytearray:
    """Do one task. Meanwhile ``answer``, a function of the calling R session, runs fda and kernlab."""
    given = wire.decode(request)
    with warnings.catch_warnings(record=True) as caught, session.hosted_by(answer):
        warnings.simplefilter("always", UserWarning)
        try:
            _check_version(given["version"][0])
            reply: Record = {"value": _TASKS[given["task"][0]](**given["arguments"])}
        except FSFCError as error:
            reply = {"error": reworded(str(error))}
    return wire.encode(reply | {"warnings": [*dict.fromkeys(reworded(str(item.message)) for item in caught)]})


def _check_version(version: str) -> None:
    if version.split(".")[:2] != __version__.split(".")[:2]:
        raise DependencyError(
            f"The R package fsfc is version {version}, but pyfsfc is {__version__}. "
            "Install both from one clone, and restart R."
        )


def _prepared(cohort: Record, settings: Record) -> tuple[Any, Inputs]:
    estimator, table_options = split_settings(settings)
    subjects = Subjects(cohort["data"], cohort["roles"])
    values = (subjects.values(cohort[name]) for name in ("y", "groups", "weights"))
    inputs = Inputs(subjects.for_training(table_options), *values)
    if (levels := _levels(cohort)) and estimator.get_params().get("positive_class", "") is None:
        study = study_of(estimator, *inputs)
        present = sorted(study.outcome.bands(study.cohort).names, key=keys(levels).index)
        estimator.set_params(positive_class=present[1] if len(present) == 2 else None)
    return estimator, inputs


def _levels(cohort: Record) -> list[str] | None:
    return cohort["y"]["values"].get("levels")


def _described(estimator: Any, levels: list[str] | None = None) -> Record:
    """Give all that R shows of a model. Positions count from 1."""
    model, seed, positive = model_of(estimator), estimator.random_state, estimator.positive_class_
    tables = {
        "summary": estimator.summary(),
        "coefficients": _with_text_classes(estimator.coefficient_curves()),
        "path": estimator.path_,
        "cv": estimator.cv_results_,
    }
    return {
        "model": model_file(estimator),
        "classes": from_series(pd.Series(estimator.classes_)),
        "levels": levels and np.array([levels.index(label) + 1 for label in estimator.classes_]),
        "positive": None if positive is None else estimator.classes_.tolist().index(positive) + 1,
        "features": list(model.schema.features),
        "selected": list(estimator.selected_features_),
        "intercept": estimator.intercept_,
        "lambda": estimator.lambda_,
        "converged": estimator.converged_,
        "scoring": model.scoring,
        "seed": seed if isinstance(seed, int) else None,
        "subject_column": model.schema.layout.get("subject"),
        "findings": {finding.kind: _finding(finding) for finding in model.findings} or None,
        "read_as": model.schema.read_as,
        "tables": {name: from_frame(table) for name, table in tables.items()},
    }


def _finding(finding: Finding) -> Record:
    numbers = {
        f"{about}: {name}": n for about, found in finding.evidence.items() for name, n in found.items()
    }
    return {
        "kind": finding.kind,
        "features": list(finding.features) or None,
        "measures": list(numbers),
        "evidence": np.array(list(numbers.values())),
        "problem": reworded(finding.problem),
        "remedy": reworded(finding.remedy),
    }


def _with_text_classes(table: pd.DataFrame) -> pd.DataFrame:
    """Write classes as R's as.character does."""
    labels = table["class"].tolist()
    return table.assign(
        **{"class": [str(label).upper() if isinstance(label, bool) else key(label) for label in labels]}
    )


def _fit(cohort: Record, settings: Record) -> Record:
    return _described(fit(*_prepared(cohort, settings)).estimator, _levels(cohort))


def _predict(model: bytes, data: Record, roles: Record, kind: list[str], silence: Any = None) -> Record:
    estimator, subjects = load(model), Subjects(data, roles)
    estimator.set_params(silence=sorted(silenced_kinds(estimator.silence) | silenced_kinds(silence)))
    X = subjects.for_model(model_of(estimator))
    if kind == ["scores"]:
        values = estimator.transform(X)
    elif kind == ["link"]:
        values = estimator.decision_function(X)
        values = np.column_stack([-values, values]) if values.ndim == 1 else values
    else:
        values = estimator.predict_proba(X)
    return {
        "values": values.argmax(axis=1) + 1 if kind == ["class"] else values,
        "columns": list(estimator.get_feature_names_out()),
        "subjects": {"ids": list(X.subjects) if subjects.has_ids else None, "numbered": subjects.is_numbered},
    }


def _save(model: bytes, path: list[str]) -> None:
    estimator = load(model)
    with_model(estimator, named_for_python(model_of(estimator))).save(path[0])


def _load(path: list[str]) -> Record:
    estimator = load(path[0])
    return _described(with_model(estimator, named_for_r(model_of(estimator))))


def _report(model: bytes, path: list[str], cohort: Record) -> None:
    estimator, subjects = load(model), Subjects(cohort["data"], cohort["roles"])
    shown = shown_cohort(estimator, subjects.for_model(model_of(estimator)), subjects.values(cohort["y"]))
    write_files({Path(path[0]): page_of(estimator, cohort=shown, respell=reworded)})


def _compare(cohort: Record, settings: Record, methods: list[str], folds: Record) -> Record:
    estimator, inputs = _prepared(cohort, settings)
    # One job, since only this thread may call the R session.
    options = {
        "estimator": estimator,
        "cv": to_option("folds", folds),
        "n_jobs": 1,
        "verbose": estimator.verbose,
    }
    return from_frame(compare(inputs.data, inputs.y, methods, groups=inputs.groups, **options))


def _stability(cohort: Record, settings: Record, limits: Record) -> Record:
    result = fit(*_prepared(cohort, settings), to_options(limits)).stability
    assert result is not None
    return {
        "names": list(result.frequencies.index),
        "frequencies": result.frequencies.to_numpy(),
        "selected": list(result.selected_features),
        "threshold": result.threshold,
        "bound": result.bound,
        "assumptions": result.assumptions,
        "bands": from_frame(_with_text_classes(result.bands)),
        "fit": _described(result.model, _levels(cohort)),
    }


_TASKS: dict[str, Callable[..., Record | None]] = {
    "fit": _fit,
    "predict": _predict,
    "save": _save,
    "load": _load,
    "report": _report,
    "compare": _compare,
    "stability": _stability,
}
