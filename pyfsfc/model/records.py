"""A model as a record of plain data and arrays. Reading checks every type and shape."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base import limits
from pyfsfc.data.access import Form
from pyfsfc.features.components import Components
from pyfsfc.features.encoding import KINDS, Encoder, Measure
from pyfsfc.model.fitted import Model, Term
from pyfsfc.selection.scoring import SCORINGS
from pyfsfc.smoothing.pace import BASIS_SIZE, PaceFit
from pyfsfc.smoothing.spline_fit import SplineFit, TimeScale

Record = Mapping[str, Any]

_TUNING_TYPES = {
    "round": np.int64,
    "lambda": np.float64,
    "score": np.float64,
    "standard_error": np.float64,
    "n_features": np.int64,
    "chosen": np.bool_,
}


def model_record(model: Model) -> Record:
    codes, names = pd.factorize(model.path["feature"])
    return {
        "features": model.features,
        "input": {"kind": model.form.kind, "times": model.form.times, "layout": model.layout},
        "classes": model.classes.tolist(),
        "class_counts": model.class_counts,
        "positive": model.positive,
        "intercept": model.intercept,
        "terms": [_term_record(term) for term in model.terms],
        "lambda": model.lambda_,
        "converged": model.converged,
        "weighted": model.weighted,
        "notes": model.notes,
        "scoring": model.scoring,
        "path": {name: model.path[name].to_numpy() for name in ("round", "lambda", "norm")}
        | {"feature": codes, "names": list(names)},
        "tuning": {name: model.tuning[name].to_numpy() for name in _TUNING_TYPES},
    }


def _term_record(term: Term) -> Record:
    measure, components = term.encoder.measure, term.encoder.components
    return {
        "name": measure.name,
        "source": measure.source,
        "kind": measure.kind,
        "bounds": measure.bounds,
        "times": measure.times,
        "levels": measure.levels,
        "smoother": None if measure.smoother is None else _smoother_record(measure.smoother),
        "mean": components.mean,
        "scale": components.scale,
        "quadrature": components.quadrature,
        "functions": components.functions,
        "variances": components.variances,
        "coef": term.coef,
        "entry_ratio": term.entry_ratio,
    }


def _smoother_record(fit: SplineFit | PaceFit) -> Record:
    window = {"start": fit.scale.start, "end": fit.scale.end}
    if isinstance(fit, SplineFit):
        return window | {
            "method": "spline",
            "penalty": fit.penalty,
            "linear": fit.linear,
            "engine": fit.engine,
        }
    return window | {"method": "pace", "mean": fit.mean, "loadings": fit.loadings, "noise": fit.noise}


def _require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(f"its {name!r} is not valid")


def _value(record: Record, name: str, kind: type, choices: tuple[Any, ...] = ()) -> Any:
    value = record[name]
    _require(type(value) is kind and (not choices or value in choices), name)
    return value


def _number(record: Record, name: str, least: float = -np.inf) -> float:
    _require(
        type(record[name]) in (int, float) and least <= record[name] and np.isfinite(float(record[name])),
        name,
    )
    return float(record[name])


def _texts(record: Record, name: str) -> list[str]:
    texts = _value(record, name, list)
    _require(all(type(text) is str for text in texts) and len(set(texts)) == len(texts), name)
    return texts


def _array(record: Record, name: str, *shape: int | None, kind: str = "f", least: float = -np.inf) -> Any:
    """None in the shape stands for any length."""
    array = _value(record, name, np.ndarray)
    _require(array.dtype.kind == kind and array.ndim == len(shape), name)
    _require(all(wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)), name)
    _require(np.isfinite(array).all() and (array >= least).all(), name)
    return array


def read_model(record: Record) -> Model:
    features, classes = _texts(record, "features"), _classes(record)
    kind = _value(record["input"], "kind", str, ("array", "number", "date"))
    form = Form(kind, _array(record["input"], "times", len(features), None) if kind == "array" else None)
    _require(form.times is None or (np.diff(form.times) > 0).all(), "times")
    terms = [_term(item, len(classes), form) for item in _value(record, "terms", list)]
    _require({term.encoder.measure.source for term in terms} <= set(features), "source")
    is_binary = len(classes) == 2
    return Model(
        features=features,
        form=form,
        layout=_value(record["input"], "layout", dict),
        classes=classes,
        class_counts=_array(record, "class_counts", len(classes), kind="i", least=1),
        positive=_value(record, "positive", *((int, (0, 1)) if is_binary else (type(None), ()))),
        terms=terms,
        intercept=_array(record, "intercept", len(classes)),
        lambda_=_number(record, "lambda", 0),
        converged=_value(record, "converged", bool),
        weighted=_value(record, "weighted", bool),
        notes=_texts(record, "notes"),
        scoring=_value(record, "scoring", str, SCORINGS),
        path=_path(record["path"]),
        tuning=_tuning(record["tuning"]),
    )


def _classes(record: Record) -> np.ndarray:
    labels = _value(record, "classes", list)
    kinds = {type(label) for label in labels}
    _require(len(labels) > 1 and len(kinds) == 1 and kinds <= {str, int, float, bool}, "classes")
    _require(labels == sorted(set(labels)), "classes")
    return np.array(labels, dtype=object if kinds == {str} else None)


def _term(record: Record, n_classes: int, form: Form) -> Term:
    measure = _measure(record, form)
    width = len(measure.levels) or 1 if measure.times is None else len(measure.times)
    variances = _array(record, "variances", None, least=0)
    components = Components(
        _array(record, "mean", width),
        _array(record, "scale", width, least=1e-300),
        _array(record, "quadrature", width, least=0),
        _array(record, "functions", len(variances), width),
        variances,
    )
    coef = _array(record, "coef", len(variances), n_classes)
    return Term(Encoder(measure, components), coef, _number(record, "entry_ratio", 0))


def _measure(record: Record, form: Form) -> Measure:
    kind, levels, bounds = _value(record, "kind", str, KINDS), _texts(record, "levels"), record["bounds"]
    _require(bool(levels) == (kind == "category") and not (levels and form.kind == "array"), "levels")
    times, smoother = None, None
    if bounds is not None:
        low, high = map(float, bounds)
        _require(-np.inf < low < high < np.inf, "bounds")
        bounds = (low, high)
    if kind == "curve":
        smoother = None if record["smoother"] is None else _smoother(record["smoother"])
        _require(smoother is not None or form.kind == "array", "smoother")
        times = _array(record, "times", None)
        _require(0 < len(times) <= limits.GRID_POINTS and (np.diff(times) > 0).all(), "times")
    name, source = _value(record, "name", str), _value(record, "source", str)
    return Measure(name, source, kind, bounds, times, smoother, tuple(levels))


def _smoother(record: Record) -> SplineFit | PaceFit:
    start = _number(record, "start")
    scale = TimeScale(start, _number(record, "end", start))
    if _value(record, "method", str, ("spline", "pace")) == "spline":
        engine = _value(record, "engine", str, ("native", "fda"))
        return SplineFit(scale, _number(record, "penalty", 0), _value(record, "linear", bool), engine)
    mean, loadings = _array(record, "mean", BASIS_SIZE), _array(record, "loadings", BASIS_SIZE, None)
    _require(0 < loadings.shape[1] <= BASIS_SIZE, "loadings")
    return PaceFit(scale, mean, loadings, _number(record, "noise", 1e-300))


def _path(record: Record) -> pd.DataFrame:
    codes = _array(record, "feature", None, kind="i", least=0)
    columns = {
        "round": _array(record, "round", len(codes), kind="i", least=0),
        "lambda": _array(record, "lambda", len(codes), least=0),
        "feature": np.array(_texts(record, "names"), dtype=object)[codes],
        "norm": _array(record, "norm", len(codes), least=0),
    }
    return pd.DataFrame(columns).astype({"feature": str})


def _tuning(record: Record) -> pd.DataFrame:
    kinds = {name: "f" if kind is np.float64 else "i" for name, kind in _TUNING_TYPES.items()}
    table = pd.DataFrame(
        {name: _array(record, name, None, kind=kind, least=0) for name, kind in kinds.items()}
    )
    _require(table["chosen"].sum() == 1, "chosen")
    return table.astype(_TUNING_TYPES)
