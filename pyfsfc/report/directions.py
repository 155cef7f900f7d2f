"""Which way each selected feature points, where resampling supports it. docs/report.md has the method."""

from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.runs import Runs, positions_by
from pyfsfc.base.workers import progress_bar, single_threaded_blas
from pyfsfc.data.cohort import Cohort
from pyfsfc.features.encoding import Encoder, rows_of
from pyfsfc.features.traits import trait_values
from pyfsfc.features.view import Bend, Trait
from pyfsfc.model.fitted import Model
from pyfsfc.model.value_curves import steady_scores
from pyfsfc.report.changes import Perturbation
from pyfsfc.report.periods import Period, periods
from pyfsfc.report.refits import Refits, t_values
from pyfsfc.report.time_phrases import TimePhrases

_ALPHA = 0.05  # of any false direction on a page
_FEWEST = 20
_MOST_DIRECTIONS = 3


class Direction(NamedTuple):
    trait: Trait
    effect: int  # among the outcome's effect labels
    change: float  # what a step in the trait adds to the model's decision value
    per: str | None  # names that step, or is None if it is no change that the data could have
    period: Period | None
    # If high values have this direction and low ones have it too, that of the low ones.
    low: "Direction | None" = None


Directions = dict[str, list[Direction]]  # by the name of a term


def two_sided_terms(directions: Directions) -> set[str]:
    """Name the terms for which both low and high values go the same way."""
    return {name for name, own in directions.items() if any(one.low for one in own)}


def supported_directions(model: Model, cohort: Cohort, verbose: bool = False) -> Directions:
    """Test each term's traits and periods, at a family-wise error rate of 5% for the page."""
    cohort = cohort.take(np.flatnonzero(model.outcome.strata(cohort) >= 0))
    if not model.terms or len(cohort) < _FEWEST:
        return {}
    encoders, lookup = [term.encoder for term in model.terms], model.lookup(cohort.data)
    with single_threaded_blas:
        blocks = [encoder.scores(rows) for encoder, rows in rows_of(encoders, lookup)]
        if (refits := Refits.of(model, cohort, blocks)) is None:
            return {}
        columns = Runs.of(np.array([encoder.size for encoder in encoders]))
        by_feature = positions_by(encoder.feature for encoder in encoders)
        found, added = {}, [block @ term.coef for block, term in zip(blocks, model.terms, strict=True)]
        total = np.sum(added, axis=0)
        viewed = progress_bar(
            "Testing directions" if verbose else None, len(encoders), rows_of(encoders, lookup)
        )
        for own, (encoder, rows) in enumerate(viewed):
            same_feature = by_feature[encoder.feature]
            tests = _DirectionTests(
                encoder,
                rows,
                np.hstack([blocks[place] for place in same_feature]),
                refits.coef[:, columns.take(same_feature)[1]],
                refits.coef[:, columns.offsets[own] : columns.offsets[own + 1]],
                total - np.sum([added[place] for place in same_feature], axis=0),
                refits,
                # Any feature could have been selected, so all of them count as tests.
                _ALPHA / (len(model.schema.candidates) * len(same_feature) * refits.coef.shape[2]),
                Perturbation(lookup, [encoders[place] for place in same_feature]),
                TimePhrases(model.schema),
            )
            found[encoder.name] = tests.directions()[:_MOST_DIRECTIONS]
    return found


@dataclass(frozen=True)
class _DirectionTests:
    """Tests the traits of one view of a feature, against the contribution of all that feature's views."""

    encoder: Encoder
    rows: Floats
    scores: Floats  # of all the feature's views
    coef: Floats  # of those scores, as in Refits
    own_coef: Floats  # of this view's
    other_features: Floats  # (subjects, outputs): what all other features add
    refits: Refits
    alpha: float  # for this view and one effect label
    perturbation: Perturbation
    phrases: TimePhrases

    def directions(self) -> list[Direction]:
        if np.isfinite(self.rows[:, 0]).sum() < _FEWEST:
            return []
        traits = self.encoder.view.traits(self.encoder.components, self.phrases)
        if bend := self.encoder.view.bend:
            return self._ends(bend, traits)
        has_periods = bool(self.encoder.view.higher) and self.encoder.view.axis.is_line
        n_tests = len(traits) + has_periods
        found = self._periods(traits, n_tests) if has_periods else []
        together = [*traits, *(one.trait for one in found)]
        return found + [one for trait in traits if (one := self._test(trait, together, n_tests))]

    def _ends(self, bend: Bend, traits: list[Trait]) -> list[Direction]:
        """Test a low and a high value against a typical one, by what all the feature's views add."""
        scores = steady_scores(self.perturbation.encoders, bend.values[[0, -1, bend.middle]])
        changes = (scores[:2] - scores[2]) @ self.coef
        t_statistics = t_values(changes, np.sign(changes[0]))
        effect = int(t_statistics.max(axis=0).argmax())
        t, ends = t_statistics[:, effect], zip(traits, changes[0, :, effect], strict=True)
        low, high = (Direction(trait, effect, change, trait.per, None) for trait, change in ends)
        if t.max() <= self.refits.critical_t(self.alpha, 2):
            return []
        # Few features get this far, so the other end is corrected within the view only.
        critical_t = self.refits.critical_t(_ALPHA, changes.shape[2])
        is_turning = t.min() > critical_t and low.change * high.change > 0
        if is_turning and min(self._t_of_tail(low, 0), self._t_of_tail(high, 1)) > critical_t:
            return [high._replace(low=low)]
        return [(low, high)[int(t.argmax())]]

    def _t_of_tail(self, direction: Direction, end: int) -> float:
        """Compare the outcomes of those beyond an inner knot with the outcomes of those between the two.

        A broken line overshoots where an effect levels off, and the model alone cannot show that.
        """
        tails = [self.rows[:, 0] < 1, self.rows[:, -1] > 0]
        columns = np.column_stack([tails[end], tails[1 - end], np.isnan(self.rows[:, 0])]).astype(np.float64)
        draws = self.refits.of_first_column(columns - columns.mean(axis=0), self.other_features)
        return float(t_values(draws[:, direction.effect], np.sign(direction.change)))

    def _periods(self, traits: list[Trait], n_tests: int) -> list[Direction]:
        times, found = np.asarray(self.encoder.view.axis.times), list[Direction]()
        bins = self.phrases.bins(times, self.perturbation.readings.times)
        # One-sided, since the sign is given. After the curve's main feature, most candidates are overshoots.
        alphas = chain([_ALPHA], repeat(_ALPHA / 10))

        # People's usual levels differ far more than their hours do, so an hour is set against the day's mean.
        least = traits[:1] if bins.cycle else []

        def confirm(period: Period) -> Direction | None:
            subject = f"{self.encoder.view.higher} {self.phrases.period(period, times)} go"
            trait = Trait(period.shift, subject, period.holds if traits[0].profile else None)
            others = [*traits, *(one.trait for one in found)]
            direction = self._test(trait, others, n_tests)
            alpha = next(alphas)
            if direction and all(self._shows_in_outcome(direction, held, alpha) for held in (least, others)):
                return direction._replace(period=period)
            return None

        critical_t = self.refits.critical_t(self.alpha / n_tests, bins.n_periods, self.encoder.size)
        for direction in periods(bins, self._effects(bins.shifts), critical_t, confirm):
            found.append(direction)
        return found

    def _shows_in_outcome(self, direction: Direction, held_equal: list[Trait], alpha: float) -> bool:
        """Test the trait in a regression of the outcome on it, the other features and ``held_equal``.

        It is measured on the whole curve. A coefficient curve of few components overshoots beside a brief
        effect, and the model alone cannot show that.
        """
        shifts = np.array([one.shift for one in (direction.trait, *held_equal)])
        components = self.encoder.components
        integrals = np.nan_to_num(self.rows - components.mean) @ (shifts * components.quadrature).T
        draws = self.refits.of_first_column(integrals, self.other_features)
        t = t_values(draws[:, direction.effect], np.sign(direction.change))
        return bool(t > self.refits.critical_t(2 * alpha))

    def _effects(self, shifts: Floats) -> Floats:
        """Give what adding to this view's rows does to the decision, in each refit."""
        components = self.encoder.components
        return components.scores(components.mean + shifts) @ self.own_coef

    def _test(self, trait: Trait, others: list[Trait], n_tests: int) -> Direction | None:
        """Give the trait's direction if it passes two t tests, or else None.

        First, the slope of the feature's contribution on the trait must differ from 0, with Bonferroni's
        correction for all features. Second, changing the data in that trait must move the prediction the
        same way. Few traits reach that test, so it is corrected within the view only.
        """
        values = self._values(trait, others)
        if trait.per is None:
            slopes = self.refits.slopes(values, self.scores, self.coef)
        else:
            slopes = self._effects(trait.shift)
        signs = np.sign(slopes[0])
        t_statistics = t_values(slopes, signs)
        if not (is_supported := t_statistics > self.refits.critical_t(self.alpha, n_tests)).any():
            return None
        # A trait that is not adjusted moves together with others, so the data has no change in it alone.
        changes, per = self._effects(trait.shift) if trait.is_adjusted else slopes, trait.per
        if trait.profile:
            spread = float(np.nanstd(values))
            scores, per = self.perturbation.change(trait.profile, spread, self.encoder.scale)
            changes = scores @ self.coef
        is_supported &= t_values(changes, signs) > self.refits.critical_t(_ALPHA, n_tests * len(signs))
        effect = int(np.argmax(t_statistics * is_supported))
        return Direction(trait, effect, changes[0, effect], per, None) if is_supported[effect] else None

    def _values(self, trait: Trait, others: list[Trait]) -> Floats:
        """Give each subject's amount of the trait: its coefficient in a least-squares fit to their row."""
        fitted = [trait, *(one for one in others if trait.is_adjusted and one is not trait)]
        return trait_values(self.rows, self.encoder.components, fitted)[:, 0]
