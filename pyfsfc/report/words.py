"""What a selected feature does, in a sentence."""

from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.keys import key
from pyfsfc.features.components import quadrature_weights
from pyfsfc.model.fitted import Model, Term

_ONE_SIDED = 0.8  # with this share of its weight on one side of zero, a curve has a direction
_CONCENTRATED = 0.5  # a third of the period that holds this share of the weight is worth naming


def class_name(label: object, outcome: str | None) -> str:
    return f"“{key(label)}”" if outcome is None else f"“{outcome} = {key(label)}”"


def describe(model: Model, term: Term, outcome: str | None) -> str:
    """With several classes, speak of the class that the feature moves most."""
    measure, components = term.encoder.measure, term.encoder.components
    row = int(np.argmax(components.variances @ model.reported(term.coef) ** 2))
    label, effect = class_name(model.classes[model.reported_classes[row]], outcome), model.effects(term)[row]
    if measure.levels:
        high, low = measure.levels[effect.argmax()], measure.levels[effect.argmin()]
        return f"{label} is most likely in category “{high}”, and least in “{low}”."
    if measure.times is None or len(measure.times) == 1:
        cause = "More readings" if measure.kind == "count" else "Higher values"
        return f"{cause} make {label} {_more(effect[0])} likely."
    weights = effect * components.scale * quadrature_weights(measure.times)
    return _describe_curve(model, measure.times, weights / np.abs(weights).sum(), label)


def _more(sign: float) -> str:
    return "more" if sign > 0 else "less"


def _describe_curve(model: Model, times: Floats, weights: Floats, label: str) -> str:
    """``weights`` are the effects of one standard deviation at each time, and their sizes sum to 1."""
    raising = weights.clip(min=0).sum()
    if max(raising, 1 - raising) >= _ONE_SIDED:
        sign = np.sign(raising - 0.5)
        return f"Higher values make {label} {_more(sign)} likely, {_period(model, times, sign * weights)}."
    high, low = (_time(model, times[place], times) for place in (weights.argmax(), weights.argmin()))
    return f"The shape matters: high near {_unit(model)}{high} and low near {low} makes {label} more likely."


def _period(model: Model, times: Floats, weights: Floats) -> str:
    width = max(2, len(times) // 3)
    totals = np.convolve(weights, np.ones(width), "valid")
    start = int(totals.argmax())
    if totals[start] < _CONCENTRATED or width == len(times):
        return "over much of the period"
    first, last = (_time(model, time, times) for time in times[[start, start + width - 1]])
    return f"mainly from {_unit(model)}{first} to {last}"


def _unit(model: Model) -> str:
    return "" if model.form.kind == "date" else f"{model.layout.get('time') or 'time'} "


def _time(model: Model, time: float, times: Floats) -> str:
    """Round to a tenth of the period or finer, and never to a time outside it."""
    span = times[-1] - times[0]
    if model.form.kind == "date":
        unit: Any = "D" if span > 5 else "m"
        return str(np.datetime_as_string(model.user_times(np.array(time)), unit)).replace("T", " ")
    digits = 1 - int(np.floor(np.log10(span)))
    digits += 0 if times[0] <= round(time, digits) <= times[-1] else 1
    return f"{round(time, digits) + 0:.{max(0, digits)}f}"
