"""A model as a record of plain data and arrays. Each of its parts writes and reads its own."""

import numpy as np
import pandas as pd

from pyfsfc.base.fields import Fields, Record
from pyfsfc.data.clock import Window
from pyfsfc.data.schema import Schema
from pyfsfc.diagnostics.extent import Extent
from pyfsfc.diagnostics.finding import Finding
from pyfsfc.features.encoding import Encoder
from pyfsfc.model.fitted import Model, Term
from pyfsfc.outcomes import OUTCOMES

_TUNING_TYPES = {
    "round": np.int64,
    "lambda": np.float64,
    "score": np.float64,
    "standard_error": np.float64,
    "n_features": np.int64,
    "chosen": np.bool_,
}


def model_record(model: Model) -> Record:
    return {
        "schema": model.schema.record(),
        "window": model.window.record(),
        "outcome": {"name": model.outcome.name, **model.outcome.record()},
        "terms": [
            {**encoder.record(), "coef": coef, "entry_ratio": ratio} for encoder, coef, ratio in model.terms
        ],
        "intercept": model.intercept,
        "lambda": model.lambda_,
        "converged": model.converged,
        "n_iter": model.n_iter,
        "n_folds": model.n_folds,
        "left_out": model.left_out,
        "weighted": model.weighted,
        "notes": model.notes,
        "findings": [finding.record() for finding in model.findings],
        "extents": [extent.record() for extent in model.extents],
        "scoring": model.scoring,
        "joint_sizes": _sizes_record(model.joint_sizes),
        "stand_ins": None if model.stand_ins is None else _stand_in_records(model.stand_ins),
        "recipe": model.recipe,
        **table_records(model.path, model.tuning),
    }


def table_records(path: pd.DataFrame, tuning: pd.DataFrame) -> Record:
    codes, names = pd.factorize(path["feature"])
    numbers = {name: path[name].to_numpy() for name in ("round", "lambda", "norm")}
    return {
        "path": numbers | {"feature": codes, "names": list(names)},
        "tuning": {name: tuning[name].to_numpy() for name in _TUNING_TYPES},
    }


def read_model(fields: Fields) -> Model:
    schema, part = Schema.from_fields(fields.part("schema")), fields.part("outcome")
    outcome = OUTCOMES[part.value("name", str, OUTCOMES)].from_fields(part)
    terms = [_term(item, outcome.width) for item in fields.parts("terms")]
    fields.require({term.encoder.feature for term in terms} <= set(schema.features), "feature")
    findings, extents = (fields.parts(name) if fields.has(name) else [] for name in ("findings", "extents"))
    used = {term.encoder.feature for term in terms}
    fields.require(all(extent.value("feature", str) in used for extent in extents), "extents")
    return Model(
        schema=schema,
        window=Window.from_fields(fields.part("window")),
        outcome=outcome,
        terms=terms,
        intercept=fields.array("intercept", outcome.width),
        lambda_=fields.number("lambda", 0),
        converged=fields.value("converged", bool),
        n_iter=fields.value("n_iter", int),
        n_folds=fields.value("n_folds", int),
        left_out=_counts(fields, "left_out"),
        weighted=fields.value("weighted", bool),
        notes=fields.texts("notes"),
        scoring=outcome.scoring(fields.value("scoring", str)),
        path=_path(fields.part("path")),
        tuning=_tuning(fields.part("tuning")),
        joint_sizes=_sizes(fields.part("joint_sizes")) if fields.has("joint_sizes") else {},
        stand_ins=_stand_ins(fields.parts("stand_ins")) if fields.has("stand_ins") else None,
        recipe=_recipe(fields.value("recipe", dict)) if fields.has("recipe") else {},
        findings=[Finding.from_fields(item) for item in findings],
        extents=[Extent.from_fields(item) for item in extents],
    )


def _sizes_record(sizes: dict[str, float]) -> Record:
    """A feature's name is no key, since it could be taken for one of the file's own."""
    return {"features": list(sizes), "sizes": np.array([*sizes.values()])}


def _stand_in_records(stand_ins: dict[str, dict[str, float]]) -> list[Record]:
    return [
        {"feature": name, "other": other, "correlation": value}
        for name, others in stand_ins.items()
        for other, value in others.items()
    ]


def _stand_ins(parts: list[Fields]) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    for part in parts:
        found.setdefault(part.value("feature", str), {})[part.value("other", str)] = part.number(
            "correlation", 0
        )
    return found


def _recipe(record: Record) -> Record:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in record.items()}


def _sizes(fields: Fields) -> dict[str, float]:
    names = fields.texts("features")
    return dict(zip(names, fields.array("sizes", len(names), least=0).tolist(), strict=True))


def _counts(fields: Fields, name: str) -> dict[str, int]:
    return {reason: fields.part(name).value(reason, int) for reason in fields.value(name, dict)}


def _term(fields: Fields, width: int) -> Term:
    encoder = Encoder.from_fields(fields)
    return Term(encoder, fields.array("coef", encoder.size, width), fields.number("entry_ratio", 0))


def _path(fields: Fields) -> pd.DataFrame:
    codes = fields.array("feature", None, kind="i", least=0)
    columns = {
        "round": fields.array("round", len(codes), kind="i", least=0),
        "lambda": fields.array("lambda", len(codes), least=0),
        "feature": np.array(fields.texts("names"), dtype=object)[codes],
        "norm": fields.array("norm", len(codes), least=0),
    }
    return pd.DataFrame(columns).astype({"feature": str})


def _tuning(fields: Fields) -> pd.DataFrame:
    kinds = {name: "f" if kind is np.float64 else "i" for name, kind in _TUNING_TYPES.items()}
    table = pd.DataFrame({name: fields.array(name, None, kind=kind) for name, kind in kinds.items()})
    fields.require(table["chosen"].sum() == 1 and (table.drop(columns="score") >= 0).all(axis=None), "tuning")
    return table.astype(_TUNING_TYPES)
