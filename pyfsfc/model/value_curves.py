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
from pyfsfc.features.view import Bend
from pyfsfc.model.fitted import Model, Term, by_entry

_STEPS = 8  # between two knots
_STRONG = 1 / 3  # share of the effect size of a feature's strongest view
_SPANNED = 2  # effect sizes. Between the outer knots, a straight effect of the value spans about 4.6.


def is_bent(term: Term) -> bool:
    return term.encoder.view.bend is not None


def intricacy(term: Term) -> int:
    return term.encoder.view.intricacy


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
    knots = cast(Bend, bent.encoder.view.bend)
    places = np.arange(len(knots.values))
    values = np.interp(np.arange(_STEPS * places[-1] + 1) / _STEPS, places, knots.values)
    terms = [term for term in model.terms if term.encoder.feature == bent.encoder.feature]
    scores = steady_scores([term.encoder for term in terms], values)
    coef = model.outcome.reported(np.vstack([term.coef for term in terms]))
    return values, ((scores - scores[_STEPS * knots.middle]) @ coef).T


def drawn_terms(model: Model, two_sided: Collection[str] = ()) -> list[Term]:
    """Give the terms that get a plot, the strongest first. An average has one for each feature.

    That is the plainest of its stronger views. The bent one stands for all if it is named in ``two_sided``,
    or if that view is a single number and the steady value carries the effect, as a slope would not.
    """
    if not model.is_average:
        return model.ranked_terms
    entries, sizes = by_entry(model.ranked_terms), model.summary().set_index("feature")["effect_size"]
    return [
        _drawn(model, entries[name], size, two_sided) for name, size in zip(sizes.index, sizes, strict=True)
    ]


def _drawn(model: Model, terms: list[Term], size: float, two_sided: Collection[str]) -> Term:
    strong = [term for term in terms if model.effect_size(term) >= _STRONG * model.effect_size(terms[0])]
    plainest, bent = min(strong, key=intricacy), next(filter(is_bent, terms), None)
    if bent is None or bent.encoder.name in two_sided:
        return bent or plainest
    is_value = plainest.encoder.view.sees_one_value
    if is_value and np.ptp(value_curve(model, bent)[1], axis=1).max() >= _SPANNED * size:
        return bent
    return min(terms, key=intricacy) if is_value else plainest


def drawn_table(model: Model) -> pd.DataFrame:
    """Give the table of the coefficients that are drawn. A bent term has its feature's whole curve."""
    terms = drawn_terms(model)
    effects = [
        value_curve(model, one)[1][:, ::_STEPS] if is_bent(one) else model.effects(one) for one in terms
    ]
    return model.effect_table(terms, coefficient=effects)
