"""Bringing what was stored with earlier model formats, in files and in pickles, to the current format."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyfsfc.base.fields import Record
from pyfsfc.diagnostics.extent import Extent
from pyfsfc.model.records import table_records

_COMPONENTS = ("mean", "scale", "quadrature", "functions", "variances")
_UNCHANGED = ("intercept", "lambda", "converged", "weighted", "notes", "scoring", "path", "tuning")


def from_format_1(model: Mapping[str, Any], n_folds: Any) -> Record:
    return from_format_2(_as_format_2(model, n_folds))


def _as_format_2(model: Mapping[str, Any], n_folds: Any) -> Record:
    given = model["input"]
    return {
        **{name: model[name] for name in _UNCHANGED},
        "schema": _schema(model["features"], given["kind"], given["times"], given["layout"]),
        "window": {},
        "left_out": {},  # It is among the notes.
        "outcome": {
            "name": "class",
            "labels": model["classes"],
            "counts": model["class_counts"],
            "positive": model["positive"],
        },
        "terms": [_term(term) for term in model["terms"]],
        "extents": [
            Extent.from_curves(term["source"], term["mean"], term["scale"], term["times"]).record()
            for term in model["terms"]
            if term["kind"] in ("curve", "number")
        ],
        "n_iter": 0,  # It was not kept.
        "n_folds": n_folds if isinstance(n_folds, int) else 0,
    }


def from_format_2(model: Mapping[str, Any]) -> Record:
    """Give a survival model's grid of hazards as a baseline that is joined by lines.

    The layout's new entries are optional. Without "undeclared", every static variable keeps a value from
    before the window, as it did. Without "followup_from", scoring infers what a follow-up counts from.
    """
    outcome = dict(model["outcome"])
    if outcome["name"] == "survival":
        times, values = outcome.pop("grid"), outcome.pop("hazards")
        outcome |= {
            "risk_sets": {"landmarks": times[:1]},
            "stratum_names": [""],
            "baselines": [[{"times": times, "values": values, "is_linear": True}]],
            "landmark_scale": np.array([times[0], 0.0]),
        }
    return {**model, "outcome": outcome, "terms": [_unfiltered(term) for term in model["terms"]]}


def _unfiltered(term: Mapping[str, Any]) -> Record:
    """Before format 3 no readings were filtered, and the line across a long gap counted as readings."""
    view, preparation = dict(term["view"]), term.get("preparation")
    if "sampling" in view:
        view["sampling"] = {**view["sampling"], "antialias": False, "marks_gaps": False}
    return {**term, "view": view, "preparation": preparation and {**preparation, "antialias": False}}


def _schema(features: Sequence[str], kind: str, times: Any, layout: Mapping[str, Any]) -> Record:
    clock, grids = ("number", times) if kind == "array" else (kind, None)
    return {"features": features, "clock": clock, "grids": grids, "layout": layout}


def _term(term: Mapping[str, Any]) -> Record:
    name = "level" if term["kind"] == "curve" else term["kind"]
    return {
        "feature": term["source"],
        "preparation": {part: term[part] for part in ("times", "bounds", "smoother")},
        "view": {"name": name, **{part: term[part] for part in ("times", "bounds", "levels")}},
        "components": {part: term[part] for part in _COMPONENTS},
        "coef": term["coef"],
        "entry_ratio": term["entry_ratio"],
    }


def relic_schema(form: Any, features: Sequence[str]) -> Record:
    return _schema(features, form.kind, form.times, {})


def relic_model(model: Any) -> Record:
    """Give a pickled model as its file of format 1 would have had it."""
    return vars(model) | {
        "input": {**vars(model.form), "layout": model.layout},
        "classes": model.classes.tolist(),
        "terms": [_relic_term(*term.items) for term in model.terms],
        "lambda": model.strength,
        **table_records(model.path, model.tuning),
    }


def _relic_term(encoder: Any, coef: Any, entry_ratio: float) -> Record:
    measure = encoder.measure
    return {
        **vars(measure),
        **vars(encoder.components),
        "smoother": measure.smoother and measure.smoother.record(),
        "coef": coef,
        "entry_ratio": entry_ratio,
    }
