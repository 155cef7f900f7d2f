"""Each selected feature's main trait: the plain one, such as its mean or its rise, that carries most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.cohort import Cohort
from pyfsfc.features.encoding import Encoder, rows_of
from pyfsfc.features.traits import trait_values
from pyfsfc.features.view import Phrases, Trait
from pyfsfc.model.fitted import Model, by_entry
from pyfsfc.model.value_curves import intricacy, is_bent

_NEARLY = 0.5  # An earlier trait is the plainer. It wins if it explains this share of what the best does.
_NEARLY_STRAIGHT = 0.8  # the same against a bent effect, which a straight one would misstate
_OF_SCALE = {"log": " of the logarithm", "rank": " of the normal scores"}


class Step(NamedTuple):
    """What an effect is given for."""

    trait: str
    per: str
    size: float  # in the trait's own units


class MainTrait(NamedTuple):
    """A category has one for each level but the commonest."""

    feature: str
    terms: list[str]  # the names of the feature's groups of scores
    values: Floats  # (traits, subjects): first those that are reported, then those that are held equal
    reported: list[Step]
    n_measured: int  # subjects
    n_candidates: int  # from which it was chosen


class _Candidate(NamedTuple):
    values: Floats
    reported: list[Step]
    n_measured: int
    is_bent: bool


def main_traits(model: Model, cohort: Cohort, phrases: Phrases) -> list[MainTrait]:
    """Give them in the order of the model's summary. A subject without a feature has its mean."""
    entries = by_entry(model.ranked_terms)
    # The views of an average overlap, so the plainest come first. Otherwise only a bent one comes last.
    order = intricacy if model.is_average else is_bent
    entries = {name: sorted(entries[name], key=order) for name in model.summary()["feature"]}
    viewed = rows_of([term.encoder for own in entries.values() for term in own], model.lookup(cohort.data))
    found = []
    for name, terms in entries.items():
        candidates, added = list[_Candidate](), np.zeros((len(cohort), model.outcome.width))
        for term, (encoder, rows) in zip(terms, viewed, strict=False):
            candidates += _candidates(encoder, rows, phrases)
            added += encoder.scores(rows) @ term.coef
        shares = np.array([_explained(one.values[: len(one.reported)], added) for one in candidates])
        bent = max((share for share, one in zip(shares, candidates, strict=True) if one.is_bent), default=0)
        best = candidates[int(np.argmax(shares >= max(_NEARLY * shares.max(), _NEARLY_STRAIGHT * bent)))]
        found.append(MainTrait(name, [term.encoder.name for term in terms], *best[:3], len(candidates)))
    return found


def _candidates(encoder: Encoder, rows: Floats, phrases: Phrases) -> Iterator[_Candidate]:
    traits, components = encoder.view.traits(encoder.components, phrases), encoder.components
    if encoder.view.axis.levels or encoder.view.bend:
        sets = [(traits, len(traits))]
    else:
        sets = [
            ([one, *(other for other in traits if one.is_adjusted and other is not one)], 1) for one in traits
        ]
    for together, n_reported in sets:
        values = trait_values(rows, components, together).T
        steps = [_step(encoder, rows, *pair) for pair in zip(together[:n_reported], values, strict=False)]
        yield _Candidate(
            np.nan_to_num(values), steps, int(np.isfinite(values[0]).sum()), bool(encoder.view.bend)
        )


def _step(encoder: Encoder, rows: Floats, trait: Trait, values: Floats) -> Step:
    """A single number in its own units has an effect for each unit, and any other for each deviation."""
    if trait.per is not None:
        return Step(trait.title, trait.per.strip(), 1.0)
    if encoder.view.width == 1 and encoder.scale == "original":
        if len(distinct := np.unique(rows[~np.isnan(rows)])) == 2:
            return Step(trait.title, f"for {distinct[1]:g} against {distinct[0]:g}", float(np.ptp(distinct)))
        return Step(trait.title, "for each 1 more", 1.0)
    known = values[~np.isnan(values)]
    spread = float(known.std(ddof=1)) if len(known) > 1 else 0.0
    units = _OF_SCALE.get(encoder.scale, f" ({spread:.3g})" if trait.profile else "")
    return Step(trait.title + trait.held, f"for each SD{units}", spread)


def _explained(values: Floats, added: Floats) -> float:
    """Give the sum of squares of the feature's contribution that a regression on these traits explains."""
    centred = (values - values.mean(axis=1, keepdims=True)).T
    return float(np.square(centred @ np.linalg.lstsq(centred, added)[0]).sum())
