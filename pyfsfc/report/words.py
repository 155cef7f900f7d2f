"""What a selected feature does, in sentences. Its view has their subject, and its outcome the object."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.clock import round_step, user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.schema import Schema
from pyfsfc.model.fitted import Model, Term
from pyfsfc.report.directions import Direction, supported_directions

_MOST_SENTENCES = 3


def sentences(model: Model, cohort: Cohort) -> dict[str, list[str]]:
    """Give, by the name of a term, all that may be said of it."""
    found = supported_directions(model, cohort, _Phrases(model.schema))
    return {
        term.encoder.name: [_sentence(model, term, one, cohort.target) for one in own[:_MOST_SENTENCES]]
        for term in model.terms
        if (own := found.get(term.encoder.name))
    }


def _sentence(model: Model, term: Term, direction: Direction, target: str | None) -> str:
    (step, per), words = _step(term, direction), model.outcome.words
    change = direction.slope * step
    size = f"{words.ratio} {_ratio(change)}" if words.ratio else f"{words.scale} {change:+.3g}"
    tendency = model.outcome.tendency(direction.effect, change, target)
    return f"{direction.trait.subject} with {tendency} ({size}{per})."


def _ratio(change: float) -> str:
    ratio = float(np.exp(np.clip(change, -500, 500)))
    return f"{ratio:.2f}" if 0.1 <= ratio < 10 else f"{ratio:.2g}" if ratio < 0.1 else f"{ratio:,.0f}"


def _step(term: Term, direction: Direction) -> tuple[float, str]:
    """Give a step in a trait that is usual between subjects and easy to picture, with its name."""
    unit, scale, spread = direction.trait.unit, term.encoder.scale, float(direction.values.std())
    if unit == "readings" and scale == "log":
        return (np.log(2), " for each doubling") if spread > 0.3 else (np.log(1.1), " for each 10% more")
    if not unit or (unit == "readings" and scale != "original"):
        return spread, " for each standard deviation"
    if len(distinct := np.unique(direction.values)) == 2:
        is_level = bool(term.encoder.view.axis.levels)
        return np.ptp(distinct), "" if is_level else f" for {distinct[1]:g} against {distinct[0]:g}"
    step = round_step(spread / 2)
    return step, f" for each {step:,.12g} more"


@dataclass(frozen=True)
class _Phrases:
    schema: Schema

    def time(self, time: float, times: Floats, named: bool = True) -> str:
        """Round to a tenth of the period or finer, and never to a time outside it."""
        schema, span = self.schema, times[-1] - times[0]
        if schema.clock == "date":
            unit: Any = "D" if span > 5 else "m"
            return str(np.datetime_as_string(user_times(np.array(time), "date"), unit)).replace("T", " ")
        digits = 1 - int(np.floor(np.log10(span)))
        digits += 0 if times[0] <= round(time, digits) <= times[-1] else 1
        number = f"{round(time, digits) + 0:.{max(0, digits)}f}"
        return f"{schema.time_name} {number}" if named else number
