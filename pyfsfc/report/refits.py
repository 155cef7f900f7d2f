"""The t tests behind a report's sentences. Standard errors come from refits to complementary half-samples.

Half the difference between the two refits of a pair has the variance of a refit to all subjects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtri, stdtrit

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.data.cohort import Cohort
from pyfsfc.inference.units import Units
from pyfsfc.metrics.calibration import centred
from pyfsfc.model.fitted import Model
from pyfsfc.selection.folds import complementary_halves
from pyfsfc.selection.half_samples import refits

_PAIRS, _FEWER_PAIRS, _LARGE = 50, 15, 5e5  # The size is subjects × scores × outputs.


@dataclass(frozen=True)
class Refits:
    """The refitted coefficients. Any linear function of ``coef`` can be tested by :func:`t_values`."""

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
        units = Units.of(cohort)
        groups, sites = units.groups, units.sites
        degrees = float(n_pairs if groups is None else min(n_pairs, units.effective_count - 1))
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
        """Refit the outcome on ``columns`` and ``covariates``, and give the first column's coefficient.

        Its rows are as those of ``coef``.
        """
        others = np.hstack([columns[:, 1:], covariates])
        others = others - others.mean(axis=0)
        # Without its part that the others explain, the ridge of a refit cannot pass it any of their effect.
        first = columns[:, :1] - others @ np.linalg.lstsq(others, columns[:, :1])[0]
        found = self.refit([first, others])[:, 0]
        return np.concatenate([found[:1], found])

    def slopes(self, values: Floats, scores: Floats, coef: Floats) -> Floats:
        """Give the least-squares slope of the contribution ``scores @ coef`` on a trait's ``values``.

        Its rows are as those of ``coef``. The half-sample differences allow for the sampling of both the
        coefficients and the subjects. Subjects with NaN are left out.
        """
        known = ~np.isnan(values)
        trait, scores = centred(values[known], self.sites[known]), scores[known]
        if not (total := trait @ trait) > 1e-24 * (values[known] @ values[known]):
            return np.zeros_like(coef[:, 0])
        slopes = trait @ scores @ coef / total
        added = np.column_stack([centred(own, self.sites[known]) for own in (scores @ coef[1]).T])
        slopes[2:] += (self.sides[:, known] * trait) @ (added - np.outer(trait, slopes[1])) / total
        return slopes

    def critical_t(self, alpha: float, n_tests: int = 1, rank: int | None = None) -> float:
        """Give the two-sided critical t for a family-wise error rate of ``alpha``, by Bonferroni's bound.

        If all tests are linear in ``rank`` coefficients, Scheffé's bound holds too, and the lower is
        taken.
        """
        critical_t = float(-stdtrit(self.degrees, alpha / 2 / n_tests))
        if rank is None or (spare := self.degrees - rank + 1) < 1:
            return critical_t
        return min(critical_t, float(np.sqrt(rank * self.degrees / spare * fdtri(rank, spare, 1 - alpha))))


def t_values(draws: Floats, signs: Floats) -> Floats:
    """Give estimate ÷ standard error, times the signs, or 0 where the model itself has the other sign."""
    errors = np.sqrt(np.mean(draws[2:] ** 2, axis=0))
    return np.where(signs * draws[0] > 0, signs * draws[1] / errors.clip(1e-150), 0)
