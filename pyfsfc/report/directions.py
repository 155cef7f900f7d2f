"""Which way each selected feature points, where resampling supports it. docs/report.md has the method."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.cohort import Cohort
from pyfsfc.features.encoding import rows_of
from pyfsfc.features.view import Phrases, Trait
from pyfsfc.model.fitted import Model, Term
from pyfsfc.selection.folds import complementary_halves
from pyfsfc.selection.support import refits

_RISK = 0.05  # of any false direction on a page
_PAIRS, _FEWER_PAIRS, _LARGE = 50, 15, 5e5  # The size is subjects × scores × outputs.
_LEAST_OWN = 0.1  # A trait with less of its variance left by the earlier ones says nothing new.
_FEWEST = 20


class Direction(NamedTuple):
    trait: Trait
    effect: int  # among the outcome's effect labels
    slope: float  # the model's own, for a unit of the trait
    values: Floats  # of the trait


class _Viewed(NamedTuple):
    term: Term
    scores: Floats
    known: Flags
    traits: list[Trait]
    values: Floats  # (known subjects, traits)


def supported_directions(model: Model, cohort: Cohort, phrases: Phrases) -> dict[str, list[Direction]]:
    """Give them by the name of a term."""
    cohort = cohort.take(np.flatnonzero(model.outcome.strata(cohort) >= 0))
    if not model.terms or len(cohort) < _FEWEST:
        return {}
    with single_threaded_blas:
        viewed = _viewed(model, cohort, phrases)
        if (draws := _draws(model, cohort, [one.scores for one in viewed])) is None:
            return {}
        own = np.vstack([term.coef for term in model.terms])
        coef = model.outcome.reported(np.concatenate([own[None], draws]))
        scores = np.hstack([one.scores for one in viewed])
        entries = np.array([term.encoder.entry for term in model.terms for _ in term.coef])
        found = {}
        for one in viewed:
            # A feature's views overlap, so a trait is set against all that its feature adds.
            is_own = entries == one.term.encoder.entry
            n_views = sum(other.term.encoder.entry == one.term.encoder.entry for other in viewed)
            n_chances = len(model.schema.features) * n_views
            found[one.term.encoder.name] = _judge(one, scores[:, is_own], coef[:, is_own], n_chances)
    return found


def _viewed(model: Model, cohort: Cohort, phrases: Phrases) -> list[_Viewed]:
    found, encoders = [], [term.encoder for term in model.terms]
    for term, (encoder, rows) in zip(model.terms, rows_of(encoders, model.lookup(cohort.data)), strict=True):
        known, traits = ~np.isnan(rows[:, 0]), encoder.view.traits(encoder.components, phrases)
        values = rows[known] @ np.column_stack([trait.weights for trait in traits])
        found.append(_Viewed(term, encoder.scores(rows), known, traits, values))
    return found


def _draws(model: Model, cohort: Cohort, blocks: list[Floats]) -> Floats | None:
    outcome, loss = model.outcome, model.outcome.loss(cohort)
    is_large = sum(block.size for block in blocks) * loss.n_outputs > _LARGE
    try:
        halves = complementary_halves(
            outcome.strata(cohort), cohort.groups, _FEWER_PAIRS if is_large else _PAIRS, 0
        )
    except InputError:  # A class is too small to halve.
        return None
    return refits(blocks, loss, outcome.has_intercept, halves)


def _judge(viewed: _Viewed, scores: Floats, coef: Floats, n_chances: int) -> list[Direction]:
    """``coef`` is the model's, the refit's, and then its deviations, each as (scores, effect labels)."""
    if viewed.known.sum() < _FEWEST:
        return []
    # Any feature could have been selected, so all of them count as tests.
    n_tests, found = n_chances * len(viewed.traits) * coef.shape[2], []
    bar = -stdtrit(len(coef) - 2, _RISK / 2 / n_tests)
    for place, contrast in _contrasts(viewed).items():
        slopes = contrast @ scores[viewed.known] @ coef
        own, refitted, errors = slopes[0], slopes[1], np.sqrt(np.mean(slopes[2:] ** 2, axis=0))
        strengths = np.sign(own) * refitted / errors.clip(1e-300)
        if strengths[effect := int(strengths.argmax())] > bar:
            found.append(Direction(viewed.traits[place], effect, own[effect], viewed.values[:, place]))
    return found


def _contrasts(viewed: _Viewed) -> dict[int, Floats]:
    """Give, for each trait that varies, the weights on the subjects that yield a slope on it."""
    centred = viewed.values - viewed.values.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varying = np.flatnonzero(lengths > 1e-12 * np.linalg.norm(viewed.values, axis=0).max()).tolist()
    units = centred / lengths.clip(1e-300)
    together: list[int] = []
    for place in (place for place in varying if viewed.traits[place].is_adjusted):
        if np.linalg.qr(units[:, [*together, place]]).R[-1, -1] ** 2 >= _LEAST_OWN:
            together.append(place)
    alone = {place: units[:, place] for place in varying if not viewed.traits[place].is_adjusted}
    contrasts = dict(zip(together, np.linalg.pinv(units[:, together]), strict=True)) | alone
    return {place: weights / lengths[place] for place, weights in contrasts.items()}
