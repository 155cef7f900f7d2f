"""The t tests behind a report's sentences, from refits of the selected scores to halves of the cohort."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtri, stdtrit

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.data.cohort import Cohort, effective_count
from pyfsfc.metrics.calibration import centred
from pyfsfc.model.fitted import Model
from pyfsfc.selection.folds import complementary_halves
from pyfsfc.selection.support import refits

_PAIRS, _FEWER_PAIRS, _LARGE = 50, 15, 5e5  # The size is subjects × scores × outputs.
# Fewer groups cannot be halved in enough ways. They are taken as sites, and effects are judged within them.
_FEWEST_GROUPS = 10


@dataclass(frozen=True)
class Refits:
    """Anything that is linear in ``coef`` has a first axis like it, from which :func:`t_values` come."""

    # (2 + pairs, scores, effect labels): the model's own, a refit to all, and half of each pair's difference.
    coef: Floats
    sides: Floats  # (pairs, subjects): 1 in the first half, -1 in the second, and 0 in neither
    sites: Integers
    degrees: float  # of freedom
    refit: Callable[[list[Floats]], Floats]  # gives all but the first row of ``coef``, for any scores

    @classmethod
    def of(cls, model: Model, cohort: Cohort, blocks: list[Floats]) -> Self | None:
        """``blocks`` are each term's scores. It is None if a class is too small to halve."""
        outcome, loss = model.outcome, model.outcome.loss(cohort)
        n_pairs = _FEWER_PAIRS if sum(block.size for block in blocks) * loss.n_outputs > _LARGE else _PAIRS
        groups, sites, degrees = cohort.groups, np.zeros(len(cohort), np.int64), float(n_pairs)
        if groups is not None and round(effective_count(groups)) < _FEWEST_GROUPS:
            sites, groups = np.unique(groups, return_inverse=True)[1], None
        elif groups is not None:
            degrees = min(degrees, effective_count(groups) - 1)
        try:
            halves = complementary_halves(outcome.strata(cohort), groups, n_pairs, 0)
        except InputError:
            return None

        def refit(scores: list[Floats]) -> Floats:
            return outcome.reported(refits(scores, loss, outcome.has_intercept, halves, sites))

        own = outcome.reported(np.vstack([term.coef for term in model.terms]))
        sides = np.subtract(halves[::2], halves[1::2], dtype=float)
        return cls(np.concatenate([own[None], refit(blocks)]), sides, sites, degrees, refit)

    def of_first_column(self, columns: Floats, covariates: Floats) -> Floats:
        """Regress the outcome on other (subjects, columns), and give the first one's rows of ``coef``."""
        others = np.hstack([columns[:, 1:], covariates])
        others = others - others.mean(axis=0)
        # Without its part that the others explain, the ridge of a refit cannot pass it any of their effect.
        first = columns[:, :1] - others @ np.linalg.lstsq(others, columns[:, :1])[0]
        found = self.refit([first, others])[:, 0]
        return np.concatenate([found[:1], found])

    def slopes(self, values: Floats, scores: Floats, coef: Floats) -> Floats:
        """Regress what some scores add to the decision on one trait alone. NaN is a subject without it.

        Both the coefficients and the subjects differ between halves, and the deviations have both parts.
        """
        known = ~np.isnan(values)
        trait, scores = centred(values[known], self.sites[known]), scores[known]
        if not (total := trait @ trait) > 1e-24 * (values[known] @ values[known]):
            return np.zeros_like(coef[:, 0])
        slopes = trait @ scores @ coef / total
        added = np.column_stack([centred(own, self.sites[known]) for own in (scores @ coef[1]).T])
        slopes[2:] += (self.sides[:, known] * trait) @ (added - np.outer(trait, slopes[1])) / total
        return slopes

    def bar(self, risk: float, n_tests: int = 1, rank: int | None = None) -> float:
        """Give the t that any of so many tests passes by chance with this risk, by Bonferroni's bound.

        If all are linear in ``rank`` coefficients, Scheffé's bound holds too, however they were found.
        """
        bar = float(-stdtrit(self.degrees, risk / 2 / n_tests))
        if rank is None or (spare := self.degrees - rank + 1) < 1:
            return bar
        return min(bar, float(np.sqrt(rank * self.degrees / spare * fdtri(rank, spare, 1 - risk))))


def t_values(draws: Floats, signs: Floats) -> Floats:
    """Give the refit's t in the direction of the signs, or 0 where the model itself points the other way."""
    errors = np.sqrt(np.mean(draws[2:] ** 2, axis=0))
    return np.where(signs * draws[0] > 0, signs * draws[1] / errors.clip(1e-150), 0)
