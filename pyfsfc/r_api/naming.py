"""Names and messages as an R user knows them.

An unnamed array's features are x0, x1, ... in Python and in a model file, and V1, V2, ... in R, as in glmnet.
"""

import re
from dataclasses import replace

from pyfsfc.features.learning import count_name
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
    "--static-file": "`static`",
}
# Quoted text comes first, since the user's own names must stay as they are.
_PHRASES = re.compile(
    rf"(?<!\w)'[^']*'|(?<![\w/-])(?:{'|'.join(_IN_R)}|--(?P<option>[a-z-]+)(?: \(\w+= in Python\))?)(?![\w/])"
)


def reworded(message: str) -> str:
    """Put R's words for Python's and the command line's."""

    def in_r(match: re.Match[str]) -> str:
        return f"`{match['option'].replace('-', '_')}`" if match["option"] else _IN_R.get(match[0], match[0])

    return _PHRASES.sub(in_r, message)


def r_names(count: int) -> list[str]:
    return [f"V{position + 1}" for position in range(count)]


def _python_names(count: int) -> list[str]:
    return [f"x{position}" for position in range(count)]


def named_for_r(model: Model) -> Model:
    count = len(model.features)
    is_unnamed = model.form.kind == "array" and model.features == _python_names(count)
    return _renamed(model, r_names(count)) if is_unnamed else model


def named_for_python(model: Model) -> Model:
    count = len(model.features)
    is_unnamed = model.form.kind == "array" and model.features == r_names(count)
    return _renamed(model, _python_names(count)) if is_unnamed else model


def _renamed(model: Model, features: list[str]) -> Model:
    names = dict(zip(model.features, features, strict=True))
    names |= {count_name(old): count_name(new) for old, new in names.items()}
    terms = []
    for term in model.terms:
        measure = term.encoder.measure
        measure = replace(measure, name=names[measure.name], source=names[measure.source])
        terms.append(term._replace(encoder=replace(term.encoder, measure=measure)))
    path = model.path.assign(feature=model.path["feature"].map(names))
    notes = [
        re.sub(r"'([xV]\d+)'", lambda match: repr(names.get(match[1], match[1])), note)
        for note in model.notes
    ]
    return replace(model, features=features, terms=terms, notes=notes, path=path)
