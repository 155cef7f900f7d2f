"""What a feature with a bent effect adds at each of its values, and which view stands for a feature."""

from collections.abc import Collection, Sequence
from typing import cast

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.data.access import Lookup
from pyfsfc.data.readings import Readings
from pyfsfc.data.stored import irregular
from pyfsfc.features.encoding import Encoder, rows_of
from pyfsfc.features.signal_view import SignalView
from pyfsfc.features.views import Bent
from pyfsfc.model.fitted import Model, Term, by_entry

_STEPS = 8  # between two knots


def is_bent(term: Term) -> bool:
    return isinstance(term.encoder.view, Bent)


def steady_scores(encoders: Sequence[Encoder], values: Floats) -> Floats:
    """Give the scores of one feature's views, for subjects whose readings all have one of these values.

    The views of rhythm and shape say nothing of a steady value, and have zeros.
    """
    name, preparation = encoders[0].feature, next(filter(None, (one.preparation for one in encoders)), None)
    times = preparation.times if preparation else np.zeros(1)
    data = irregular(
        subjects=pd.RangeIndex(len(values)),
        series={name: Readings.from_matrix(values[:, None].repeat(len(times), axis=1), times)},
        time_invariant=frozenset([] if preparation else [name]),
    )
    steady = [one for one in encoders if not isinstance(one.view, SignalView)]
    scores = {encoder: encoder.scores(rows) for encoder, rows in rows_of(steady, Lookup(data))}
    return np.hstack([scores.get(one, np.zeros((len(values), one.size))) for one in encoders])


def value_curve(model: Model, bent: Term) -> tuple[Floats, Floats]:
    """Give values in the data's units, and (effect labels, values): what all the feature's views add there.

    That is against the middle knot, which is about the median.
    """
    view = cast(Bent, bent.encoder.view)
    values = np.interp(np.arange(_STEPS * view.width + 1) / _STEPS, np.arange(view.width + 1), view.values)
    terms = [term for term in model.terms if term.encoder.feature == bent.encoder.feature]
    scores = steady_scores([term.encoder for term in terms], values)
    coef = model.outcome.reported(np.vstack([term.coef for term in terms]))
    return values, ((scores - scores[_STEPS * view.middle]) @ coef).T


def drawn_terms(model: Model, two_sided: Collection[str] = ()) -> list[Term]:
    """Give the terms that get a plot, the strongest first. An average has one for each feature.

    That is its strongest view, or its bent one if the strongest is a single number or the bent one is named
    in ``two_sided``.
    """
    if not model.is_average:
        return model.ranked_terms
    entries = by_entry(model.ranked_terms)
    return [_drawn(entries[name], two_sided) for name in model.summary()["feature"]]


def _drawn(terms: list[Term], two_sided: Collection[str]) -> Term:
    bent = next(filter(is_bent, terms), None)
    is_value = terms[0].encoder.view.kind in ("last", "number")
    return bent if bent and (is_value or bent.encoder.name in two_sided) else terms[0]


def drawn_table(model: Model) -> pd.DataFrame:
    """Give the table of the coefficients that are drawn. A bent term has its feature's whole curve."""
    terms = drawn_terms(model)
    effects = [
        value_curve(model, one)[1][:, ::_STEPS] if is_bent(one) else model.effects(one) for one in terms
    ]
    return model.effect_table(terms, coefficient=effects)
