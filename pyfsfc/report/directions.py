"""Which way each selected feature points, where resampling supports it. docs/report.md has the method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.cohort import Cohort
from pyfsfc.features.encoding import Encoder, rows_of
from pyfsfc.features.view import Trait
from pyfsfc.model.fitted import Model
from pyfsfc.report.changes import Changer
from pyfsfc.report.periods import Cells, Period, periods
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
        found = {}
        for encoder, rows in rows_of(encoders, lookup):
            kin = [place for place, other in enumerate(encoders) if other.feature == encoder.feature]
            judge = _Judge(
                encoder,
                rows,
                np.hstack([blocks[place] for place in kin]),
                refits.coef[:, np.isin(places, kin)],
                refits.coef[:, places == encoders.index(encoder)],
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
        found: list[Direction] = []
        for period, trait in self._periods(traits[0], n_tests) if has_periods else ():
            if direction := self._judge(trait, [*traits, *(one.trait for one in found)], n_tests):
                found.append(direction._replace(period=period))
        together = [*traits, *(one.trait for one in found)]
        return found + [one for trait in traits if (one := self._judge(trait, together, n_tests))]

    def _periods(self, mean: Trait, n_tests: int) -> Iterator[tuple[Period, Trait]]:
        times = np.asarray(self.encoder.view.axis.times)
        cells = Cells.of(times, self.changer.readings.times, self.phrases.counts_days)
        bar = self.refits.bar(self.risk / n_tests, cells.n_periods, self.encoder.size)
        for period in periods(cells, self._effects(cells.shifts), bar):
            subject = f"{self.encoder.view.higher} {self.phrases.period(period, times)} go"
            yield period, Trait(period.shift, subject, period.holds if mean.profile else None)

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
