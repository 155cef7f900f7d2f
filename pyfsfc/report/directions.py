"""Which way each selected feature points, where resampling supports it. docs/report.md has the method."""

from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.cohort import Cohort
from pyfsfc.features.encoding import Encoder, rows_of
from pyfsfc.features.view import Trait
from pyfsfc.model.fitted import Model
from pyfsfc.report.changes import Changer
from pyfsfc.report.periods import Period, TimeBins, periods
from pyfsfc.report.refits import Refits, t_values
from pyfsfc.report.time_phrases import TimePhrases

_RISK = 0.05  # of any false direction on a page
_FEWEST = 20
_MOST_DIRECTIONS = 3


class Direction(NamedTuple):
    trait: Trait
    effect: int  # among the outcome's effect labels
    change: float  # what a step in the trait adds to the model's decision value
    per: str | None  # names that step, or is None if it is no change that the data could have
    period: Period | None


Directions = dict[str, list[Direction]]  # by the name of a term


def supported_directions(model: Model, cohort: Cohort) -> Directions:
    cohort = cohort.take(np.flatnonzero(model.outcome.strata(cohort) >= 0))
    if not model.terms or len(cohort) < _FEWEST:
        return {}
    encoders, lookup = [term.encoder for term in model.terms], model.lookup(cohort.data)
    with single_threaded_blas:
        blocks = [encoder.scores(rows) for encoder, rows in rows_of(encoders, lookup)]
        if (refits := Refits.of(model, cohort, blocks)) is None:
            return {}
        places = np.repeat(np.arange(len(encoders)), [encoder.size for encoder in encoders])
        found, added = {}, [block @ term.coef for block, term in zip(blocks, model.terms, strict=True)]
        total = np.sum(added, axis=0)
        for encoder, rows in rows_of(encoders, lookup):
            kin = [place for place, other in enumerate(encoders) if other.feature == encoder.feature]
            judge = _Judge(
                encoder,
                rows,
                np.hstack([blocks[place] for place in kin]),
                refits.coef[:, np.isin(places, kin)],
                refits.coef[:, places == encoders.index(encoder)],
                total - np.sum([added[place] for place in kin], axis=0),
                refits,
                # Any feature could have been selected, so all of them count as tests.
                _RISK / (len(model.schema.features) * len(kin) * refits.coef.shape[2]),
                Changer(lookup, [encoders[place] for place in kin]),
                TimePhrases(model.schema),
            )
            found[encoder.name] = judge.directions()[:_MOST_DIRECTIONS]
    return found


@dataclass(frozen=True)
class _Judge:
    """Judges one view of one feature. The feature's views overlap, so a trait is set against them all."""

    encoder: Encoder
    rows: Floats
    scores: Floats  # of all the feature's views
    coef: Floats  # of those scores, as in Refits
    own_coef: Floats  # of this view's
    elsewhere: Floats  # (subjects, outputs): what all other features add
    refits: Refits
    risk: float  # for this view and one effect label
    changer: Changer
    phrases: TimePhrases

    def directions(self) -> list[Direction]:
        if np.isfinite(self.rows[:, 0]).sum() < _FEWEST:
            return []
        traits = self.encoder.view.traits(self.encoder.components, self.phrases)
        has_periods = bool(self.encoder.view.higher) and self.encoder.view.axis.is_line
        n_tests = len(traits) + has_periods
        found = self._periods(traits, n_tests) if has_periods else []
        together = [*traits, *(one.trait for one in found)]
        return found + [one for trait in traits if (one := self._judge(trait, together, n_tests))]

    def _periods(self, traits: list[Trait], n_tests: int) -> list[Direction]:
        times, found = np.asarray(self.encoder.view.axis.times), list[Direction]()
        bins = TimeBins.of(times, self.changer.readings.times, self.phrases.counts_days)
        # One-sided, since the sign is given. After the curve's main feature, most candidates are overshoots.
        risks = chain([_RISK], repeat(_RISK / 10))

        def confirm(period: Period) -> Direction | None:
            subject = f"{self.encoder.view.higher} {self.phrases.period(period, times)} go"
            trait = Trait(period.shift, subject, period.holds if traits[0].profile else None)
            others = [*traits, *(one.trait for one in found)]
            direction = self._judge(trait, others, n_tests)
            risk = next(risks)
            is_seen = direction and all(
                self._shows_in_outcome(direction, held, risk) for held in ([], others)
            )
            return direction._replace(period=period) if direction and is_seen else None

        bar = self.refits.bar(self.risk / n_tests, bins.n_periods, self.encoder.size)
        for direction in periods(bins, self._effects(bins.shifts), bar, confirm):
            found.append(direction)
        return found

    def _shows_in_outcome(self, direction: Direction, held_equal: list[Trait], risk: float) -> bool:
        """Regress the outcome on a trait of the whole curve, with the other features and these traits.

        A curve of few components overshoots beside a brief effect, and the model alone cannot tell that.
        """
        shifts = np.array([one.shift for one in (direction.trait, *held_equal)])
        components = self.encoder.components
        integrals = np.nan_to_num(self.rows - components.mean) @ (shifts * components.quadrature).T
        draws = self.refits.of_first_column(integrals, self.elsewhere)
        strength = t_values(draws[:, direction.effect], np.sign(direction.change))
        return bool(strength > self.refits.bar(2 * risk))

    def _effects(self, shifts: Floats) -> Floats:
        """Give what adding to this view's rows does to the decision, in each refit."""
        components = self.encoder.components
        return components.scores(components.mean + shifts) @ self.own_coef

    def _judge(self, trait: Trait, others: list[Trait], n_tests: int) -> Direction | None:
        """The trait must go with what the feature adds, and changing the data must move the model that way.

        The first test has to allow for every feature. Those that pass it are few, so the second need not.
        """
        values = self._values(trait, others)
        slopes = (
            self.refits.slopes(values, self.scores, self.coef)
            if trait.per is None
            else self._effects(trait.shift)
        )
        signs = np.sign(slopes[0])
        strengths = t_values(slopes, signs)
        if not (is_supported := strengths > self.refits.bar(self.risk, n_tests)).any():
            return None
        # A trait that is not adjusted moves together with others, so the data has no change in it alone.
        changes, per = self._effects(trait.shift) if trait.is_adjusted else slopes, trait.per
        if trait.profile:
            scores, per = self.changer.change(trait.profile, float(np.nanstd(values)), self.encoder.scale)
            changes = scores @ self.coef
        is_supported &= t_values(changes, signs) > self.refits.bar(_RISK, n_tests * len(signs))
        effect = int(np.argmax(strengths * is_supported))
        return Direction(trait, effect, changes[0, effect], per, None) if is_supported[effect] else None

    def _values(self, trait: Trait, others: list[Trait]) -> Floats:
        """Give each subject's amount of the trait: its coefficient in a least-squares fit to their row."""
        fitted = [trait, *(one for one in others if trait.is_adjusted and one is not trait)]
        roots = np.sqrt(self.encoder.components.quadrature)
        weights = np.linalg.pinv(np.array([one.shift for one in fitted]) * roots)[:, 0] * roots
        return (self.rows - self.encoder.components.mean) @ weights
