"""A regression of the outcome on a few traits of each feature, with standard errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.data.cohort import Cohort
from pyfsfc.inference.units import Units
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import Solution, SolverSettings
from pyfsfc.solver.design import Design

# Selected features often separate the outcomes of a small cohort. A normal prior with a deviation of 2.5, for
# one deviation of a trait, keeps their effects finite, and weighs less than one subject.
_RIDGE = 1 / 2.5**2
_LAMBDA = 1e-3  # The solver needs some lasso. This much is far below any standard error.
_SITE_WEIGHT = 0.01  # A site may lack a class.
_TOL = 1e-10
_MOST_PARAMETERS = 600  # in one refit
_MOST_IN_BASE = 100  # parameters, where each further feature takes a refit of its own


class Estimates(NamedTuple):
    """``values`` and ``errors`` are (traits, the outcome's contrasts), for one unit of each trait."""

    values: Floats
    errors: Floats
    degrees: float


@dataclass(frozen=True)
class TraitModel:
    """The design has the intercept, then each feature's standardised traits, and then any sites."""

    problem: Problem
    units: Units
    contrasts: Floats  # (the solver's outputs, the effects that are reported)
    spreads: list[Floats]  # of each feature's traits
    is_kept: Flags

    @classmethod
    def of(cls, outcome: Outcome, cohort: Cohort, traits: list[Floats], is_kept: Flags) -> Self:
        """``traits`` has (traits, subjects) for each feature, the strongest first."""
        units, loss = Units.of(cohort), outcome.loss(cohort)
        spreads = [np.where(own.std(axis=1) > 0, own.std(axis=1), np.inf) for own in traits]
        blocks = [
            (own.T - own.mean(axis=1)).T / spread[:, None]
            for own, spread in zip(traits, spreads, strict=True)
        ]
        blocks = [np.ones((1, len(cohort))), *blocks, *units.site_columns()[:, None]]
        weights = np.r_[
            0 if outcome.has_intercept else np.inf, ~is_kept, [_SITE_WEIGHT] * (units.n_sites - 1)
        ]
        problem = Problem(
            Design(np.vstack(blocks), np.array([*map(len, blocks)])),
            loss.reweighted(loss.weights / loss.weights.mean()),
            weights,
            SolverSettings(ridge_ratio=_RIDGE / _LAMBDA, tol=_TOL),
        )
        return cls(problem, units, loss.contrasts.T @ outcome.effect_contrasts()[1], spreads, is_kept)

    @cached_property
    def is_base(self) -> Flags:
        """Flag the features that every effect is adjusted for: all, or as many as the cohort can carry."""
        sizes = np.array([*map(len, self.spreads)]) * self.problem.loss.n_outputs
        counts = sizes[self.is_kept].sum() + np.cumsum(sizes * ~self.is_kept)
        null = self.problem.solver(np.where(np.arange(len(self.problem.penalty_weights)), np.inf, 1))
        squares = np.square(self.problem.loss.value_and_gradient(null.solve(np.inf).predictor)[1]).sum(axis=0)
        # Kish's count of these is the number of subjects for two even classes, and of cases for a rare one.
        capacity = min(self.units.count / 3, squares.sum() ** 2 / (squares @ squares) / 2, _MOST_PARAMETERS)
        return self.is_kept | (
            counts <= (capacity if counts[-1] <= capacity else min(capacity, _MOST_IN_BASE))
        )

    def estimates(self) -> Iterator[Estimates]:
        """Give those of each feature in turn. One that is not in the base is added to it alone."""
        factors = np.ones(len(self.problem.penalty_weights))
        factors[1 + np.flatnonzero(~self.is_base)] = np.inf
        base = self.problem.solver(factors).solve(_LAMBDA)
        of_base = self._estimates(base, factors)
        for place, is_base in enumerate(self.is_base):
            if is_base:
                yield of_base[place]
                continue
            own = np.where(np.arange(len(factors)) == place + 1, 1, factors)
            yield self._estimates(self.problem.solved_from(base, own), own)[place]

    def _estimates(self, solution: Solution, factors: Floats) -> dict[int, Estimates]:
        """Take the larger of two standard errors: the model's own, and the sandwich over the units.

        The first fails with groups, weights or unequal variances, and the second in a small cohort.
        """
        design, loss, weights = self.problem.design, self.problem.loss, self.problem.penalty_weights
        groups = np.flatnonzero(np.isfinite(weights + factors))
        places = design.columns_of(groups)
        columns, ridges = design.dense(places), _RIDGE * weights[groups].repeat(design.sizes[groups])
        information = loss.information(columns, solution.predictor)
        inverse = np.linalg.inv(information + np.diag(ridges.repeat(loss.n_outputs).clip(1e-9)))
        # Rows (column, contrast), from rows (column, output)
        contrasts = np.kron(np.eye(len(columns)), self.contrasts.T)
        influences = contrasts @ inverse @ self.units.sums(loss.score_residuals(columns, solution.predictor))
        count = self.units.effective_count
        degrees = max(1.0, count - len(columns))
        variances = np.maximum(
            (contrasts @ inverse * contrasts).sum(axis=1) * loss.dispersion(solution.predictor, len(columns)),
            np.square(influences).sum(axis=1) * count / degrees,
        )
        coef, errors = (
            np.zeros((design.n_columns, loss.n_outputs)),
            np.zeros((design.n_columns, len(self.contrasts.T))),
        )
        coef[solution.columns], errors[places] = solution.coef, np.sqrt(variances).reshape(len(columns), -1)
        found = {}
        for group in groups[(groups > 0) & (groups <= len(self.spreads))].tolist():
            own, spreads = slice(*design.offsets[group : group + 2]), self.spreads[group - 1][:, None]
            # A trait that does not vary here has no effect to estimate.
            spreads = np.where(np.isinf(spreads), np.nan, spreads)
            found[group - 1] = Estimates(coef[own] @ self.contrasts / spreads, errors[own] / spreads, degrees)
        return found
