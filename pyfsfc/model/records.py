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

# The fields that a file holds as they are, in its order.
_PLAIN = ("converged", "n_iter", "n_folds", "left_out", "weighted", "notes")
_SCALARS = {"converged": bool, "n_iter": int, "n_folds": int, "weighted": bool}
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
        "terms": [_term_record(term) for term in model.terms],
        "intercept": model.intercept,
        "lambda": model.lambda_,
        **{name: getattr(model, name) for name in _PLAIN},
        "findings": [finding.record() for finding in model.findings],
        "extents": [extent.record() for extent in model.extents],
        "scoring": model.scoring,
        # A feature's name is no key, since it could be taken for one of the file's own.
        "joint_sizes": {"features": [*model.joint_sizes], "sizes": np.array([*model.joint_sizes.values()])},
        "stand_ins": None if model.proxies is None else _proxy_records(model.proxies),
        "recipe": model.recipe,
        "is_average": model.is_average or None,
        "grouped": model.grouped,
        **table_records(model.path, model.tuning),
        "competing": [model_record(one) for one in model.competing] or None,
        "recalibrations": model.recalibrations or None,
        "recalibrated_to": model.recalibrated_to,
    }


def _term_record(term: Term) -> Record:
    record = {**term.encoder.record(), "coef": term.coef, "entry_ratio": term.entry_ratio}
    return record if term.trend is None else record | {"trend": term.trend}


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
    findings, extents = (fields.parts(name) if fields.has(name) else [] for name in ("findings", "extents"))
    used = {term.encoder.feature for term in terms}
    fields.require(used <= set(schema.features), "feature")
    fields.require(all(extent.value("feature", str) in used for extent in extents), "extents")
    return Model(
        schema=schema,
        window=Window.from_fields(fields.part("window")),
        outcome=outcome,
        terms=terms,
        intercept=fields.array("intercept", outcome.width),
        lambda_=fields.number("lambda", 0),
        **{name: fields.value(name, kind) for name, kind in _SCALARS.items()},
        left_out={why: fields.part("left_out").value(why, int) for why in fields.value("left_out", dict)},
        notes=fields.texts("notes"),
        scoring=outcome.scoring(fields.value("scoring", str)),
        path=_path(fields.part("path")),
        tuning=_tuning(fields.part("tuning")),
        joint_sizes=_sizes(fields.part("joint_sizes")) if fields.has("joint_sizes") else {},
        proxies=_proxies(fields.parts("stand_ins")) if fields.has("stand_ins") else None,
        recipe=_recipe(fields.value("recipe", dict)) if fields.has("recipe") else {},
        is_average=fields.has("is_average") and fields.value("is_average", bool),
        grouped=fields.has("grouped") and fields.value("grouped", bool),
        findings=[Finding.from_fields(item) for item in findings],
        extents=[Extent.from_fields(item) for item in extents],
        competing=[*map(read_model, fields.parts("competing"))] if fields.has("competing") else [],
        recalibrations=[*map(str, fields.value("recalibrations", list))]
        if fields.has("recalibrations")
        else [],
        recalibrated_to=fields.array("recalibrated_to", 3) if fields.has("recalibrated_to") else None,
    )


def _proxy_records(proxies: dict[str, dict[str, float]]) -> list[Record]:
    return [
        {"feature": name, "other": other, "correlation": value}
        for name, others in proxies.items()
        for other, value in others.items()
    ]


def _proxies(parts: list[Fields]) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    for part in parts:
        others = found.setdefault(part.value("feature", str), {})
        others[part.value("other", str)] = part.number("correlation", 0)
    return found


def _recipe(record: Record) -> Record:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in record.items()}


def _sizes(fields: Fields) -> dict[str, float]:
    names = fields.texts("features")
    return dict(zip(names, fields.array("sizes", len(names), least=0).tolist(), strict=True))


def _term(fields: Fields, width: int) -> Term:
    encoder = Encoder.from_fields(fields)
    trend = fields.array("trend", encoder.size, width) if fields.has("trend") else None
    return Term(encoder, fields.array("coef", encoder.size, width), fields.number("entry_ratio", 0), trend)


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
