"""What the R package asks of the Python that it starts. r-bridge/R/python.R is the other end.

A fitted model crosses as the bytes of its file, so R holds no Python object and Python keeps no state.
"""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pyfsfc
from pyfsfc.base.errors import DependencyError, FSFCError
from pyfsfc.data.cohort import align
from pyfsfc.data.keys import key
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.model import file as storage
from pyfsfc.r_api.arguments import split_settings, to_option, to_options
from pyfsfc.r_api.naming import named_for_python, named_for_r, reworded
from pyfsfc.r_api.subjects import Subjects
from pyfsfc.r_api.vectors import from_frame, from_series
from pyfsfc.r_engine import wire
from pyfsfc.r_engine.session import Answer, session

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
    if version.split(".")[:2] != pyfsfc.__version__.split(".")[:2]:
        raise DependencyError(
            f"The R package fsfc is version {version}, but pyfsfc is {pyfsfc.__version__}. "
            "Install both from one clone, and restart R."
        )


def _prepared(cohort: Record, settings: Record) -> tuple[FSFCClassifier, Record]:
    """Give the estimator, and the arguments of its fit."""
    estimator, table_options = split_settings(settings)
    subjects = Subjects(cohort["data"], cohort["roles"])
    arguments = {"X": subjects.for_training(table_options), "y": subjects.values(cohort["y"])}
    arguments["groups"] = subjects.values(cohort["groups"])
    if cohort["weights"]:
        arguments["sample_weight"] = subjects.values(cohort["weights"])
    if (levels := _levels(cohort)) and estimator.positive_class is None:
        classes = sorted(align(**arguments).classes, key=levels.index)
        estimator.positive_class = classes[1] if len(classes) == 2 else None
    return estimator, arguments


def _levels(cohort: Record) -> list[str] | None:
    return cohort["y"]["values"].get("levels")


def _described(estimator: FSFCClassifier, levels: list[str] | None = None) -> Record:
    """Give all that R shows of a model. Positions count from 1."""
    model, seed = estimator._fitted, estimator.random_state
    tables = {
        "summary": estimator.summary(),
        "coefficients": _with_text_classes(estimator.coefficient_curves()),
        "path": estimator.path_,
        "cv": estimator.cv_results_,
    }
    return {
        "model": storage.to_bytes(model, estimator.get_params(deep=False)),
        "classes": from_series(pd.Series(model.classes)),
        "levels": levels and np.array([levels.index(label) + 1 for label in model.classes]),
        "positive": None if model.positive is None else model.positive + 1,
        "features": list(model.features),
        "selected": list(estimator.selected_features_),
        "intercept": estimator.intercept_,
        "lambda": estimator.lambda_,
        "converged": estimator.converged_,
        "scoring": model.scoring,
        "seed": seed if isinstance(seed, int) else None,
        "subject_column": model.layout.get("subject"),
        "tables": {name: from_frame(table) for name, table in tables.items()},
    }


def _with_text_classes(table: pd.DataFrame) -> pd.DataFrame:
    """Write classes as R's as.character does."""
    labels = table["class"].tolist()
    return table.assign(
        **{"class": [str(label).upper() if isinstance(label, bool) else key(label) for label in labels]}
    )


def _opened(model: bytes) -> FSFCClassifier:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.fsfc")
        path.write_bytes(model)
        return pyfsfc.load(path)


def _fit(cohort: Record, settings: Record) -> Record:
    estimator, arguments = _prepared(cohort, settings)
    return _described(estimator.fit(**arguments), _levels(cohort))


def _predict(model: bytes, data: Record, roles: Record, kind: list[str]) -> Record:
    estimator, subjects = _opened(model), Subjects(data, roles)
    X = subjects.for_model(estimator._fitted)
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
    estimator = _opened(model)
    estimator._adopt(named_for_python(estimator._fitted)).save(path[0])


def _load(path: list[str]) -> Record:
    estimator = pyfsfc.load(path[0])
    return _described(estimator._adopt(named_for_r(estimator._fitted)))


def _report(model: bytes, path: list[str], cohort: Record) -> None:
    estimator, subjects = _opened(model), Subjects(cohort["data"], cohort["roles"])
    estimator.report(path[0], subjects.for_model(estimator._fitted), subjects.values(cohort["y"]))


def _compare(cohort: Record, settings: Record, methods: list[str], folds: Record) -> Record:
    estimator, arguments = _prepared(cohort, settings)
    # One job, since only this thread may call the R session.
    options = {
        "estimator": estimator,
        "cv": to_option("folds", folds),
        "n_jobs": 1,
        "verbose": estimator.verbose,
    }
    return from_frame(pyfsfc.compare(**arguments, methods=methods, **options))


def _stability(cohort: Record, settings: Record, limits: Record) -> Record:
    estimator, arguments = _prepared(cohort, settings)
    shared = {name: getattr(estimator, name) for name in ("n_jobs", "random_state", "verbose")}
    result = pyfsfc.stability_selection(**arguments, **to_options(limits), **shared, estimator=estimator)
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
