"""Names and messages as an R user knows them.

An unnamed array's features are x0, x1, ... in Python and in a model file, and V1, V2, ... in R, as in glmnet.
"""

import json
import re
from dataclasses import replace
from typing import Any

from pyfsfc.base.wording import ANY_VALUE, respelled
from pyfsfc.data.schema import numbered_features
from pyfsfc.diagnostics.finding import Finding
from pyfsfc.features.views import VIEWS
from pyfsfc.model.fitted import Model

_IN_R = {
    "None": "NULL",
    "True": "TRUE",
    "False": "FALSE",
    "NaN": "NA",
    "X": "x",
    "sample_weight": "`weights`",
    "converged_": "`converged`",
    "SplineSmoother": "spline_smoother()",
    "Panel": "data frame",
    "Series indexed": "vector named",
    "dict": "named vector",
    "a Panel": "a data frame",
    "FSFCClassifier": '`family = "multinomial"`',
    "FSFCRegressor": '`family = "gaussian"`',
    "FSFCStatus": '`family = "status"`',
    "in Python, FSFCSurvival": "with Surv()",
    "FSFCSurvival": '`family = "cox"`',
    "Panel.from_array(X, times=...)": "dimnames(x)[[3]]",
    "Panel.from_array": "dimnames()",
}
_FAMILIES = {"class": "multinomial", "number": "gaussian", "survival": "cox"}
_KNOWN = "|".join(map(re.escape, sorted(_IN_R, key=len, reverse=True)))
# Quoted text comes first, since the user's own names must stay as they are.
_PHRASES = re.compile(rf"""(?<!\w)'[^']*'|"[^"]*"|(?<![\w/-])(?:{_KNOWN})(?![\w/])""")
_OPTIONS = {"random_state": "seed", "static_file": "static", "outcome": "family", "sample_weight": "weights"}


def reworded(message: str) -> str:
    """Put R's words for Python's."""
    return _PHRASES.sub(lambda match: _IN_R.get(match[0], match[0]), respelled(message, _argument))


def _argument(name: str, value: Any) -> str:
    if name == "followup":
        return "time in Surv(time, event)"
    if name == "entry":
        return "start in Surv(start, stop, event)"
    value = _FAMILIES.get(value, value) if name == "outcome" else value
    return f"`{_OPTIONS.get(name, name)} ={'' if value is ANY_VALUE else ' ' + _literal(value)}`"


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return f"c({', '.join(f'{_literal(name)} = {_literal(item)}' for name, item in value.items())})"
    if isinstance(value, list | tuple):
        return _literal(value[0]) if len(value) == 1 else f"c({', '.join(map(_literal, value))})"
    if value is None:
        return "NULL"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def r_names(count: int) -> list[str]:
    return [f"V{position + 1}" for position in range(count)]


def named_for_r(model: Model) -> Model:
    return _renamed(model, r_names(len(model.schema.features))) if model.schema.is_numbered else model


def named_for_python(model: Model) -> Model:
    count = len(model.schema.features)
    is_unnamed = model.schema.grids is not None and model.schema.features == r_names(count)
    return _renamed(model, numbered_features(count)) if is_unnamed else model


def _renamed(model: Model, features: list[str]) -> Model:
    names = dict(zip(model.schema.features, features, strict=True))
    terms = [
        term._replace(encoder=replace(term.encoder, feature=names[term.encoder.feature]))
        for term in model.terms
    ]
    labels = {view.label(old): view.label(new) for view in VIEWS.values() for old, new in names.items()}
    path = model.path.assign(feature=model.path["feature"].map(labels))
    layout = replace(model.schema.layout, counted=None)
    return replace(
        model,
        schema=replace(
            model.schema,
            features=features,
            layout=layout,
            time_invariant=[names[name] for name in model.schema.time_invariant],
            rare=[names[name] for name in model.schema.rare],
        ),
        terms=terms,
        competing=[_renamed(one, features) for one in model.competing],
        notes=[_renamed_text(note, names) for note in model.notes],
        path=path,
        proxies=model.proxies
        and {
            labels[old]: {labels[other]: value for other, value in others.items()}
            for old, others in model.proxies.items()
        },
        joint_sizes={names[old]: size for old, size in model.joint_sizes.items()},
        findings=[_renamed_finding(finding, names) for finding in model.findings],
        extents=[replace(extent, feature=names[extent.feature]) for extent in model.extents],
    )


def _renamed_text(text: str, names: dict[str, str]) -> str:
    return re.sub(r"'([xV]\d+)'", lambda match: repr(names.get(match[1], match[1])), text)


def _renamed_finding(finding: Finding, names: dict[str, str]) -> Finding:
    return replace(
        finding,
        features=tuple(names.get(name, name) for name in finding.features),
        evidence={names.get(about, about): numbers for about, numbers in finding.evidence.items()},
        problem=_renamed_text(finding.problem, names),
    )
