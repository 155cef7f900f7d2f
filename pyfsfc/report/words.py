"""What a selected feature does, in a sentence. Its view has the sentence, and its outcome the object."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.clock import user_times
from pyfsfc.model.fitted import Model, Term


def describe(model: Model, term: Term, target: str | None) -> str:
    """Of several effects, such as one for each class, speak of the largest."""
    components = term.encoder.components
    effect = int(np.argmax(components.variances @ model.outcome.reported(term.coef) ** 2))
    return term.encoder.view.describe(
        model.effects(term)[effect], components, _Phrases(model, effect, target)
    )


@dataclass(frozen=True)
class _Phrases:
    model: Model
    effect: int
    target: str | None

    def tendency(self, sign: float) -> str:
        return self.model.outcome.tendency(self.effect, sign, self.target)

    def time(self, time: float, times: Floats, named: bool = True) -> str:
        """Round to a tenth of the period or finer, and never to a time outside it."""
        schema, span = self.model.schema, times[-1] - times[0]
        if schema.clock == "date":
            unit: Any = "D" if span > 5 else "m"
            return str(np.datetime_as_string(user_times(np.array(time), "date"), unit)).replace("T", " ")
        digits = 1 - int(np.floor(np.log10(span)))
        digits += 0 if times[0] <= round(time, digits) <= times[-1] else 1
        number = f"{round(time, digits) + 0:.{max(0, digits)}f}"
        return f"{schema.time_name} {number}" if named else number
