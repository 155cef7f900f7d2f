"""A regression of the outcome on a few traits of each feature, with standard errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.runs import Runs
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
_MUCH = 0.1  # the prior's share in the information behind an estimate
_LEAST_NOISE = 1e-8
_MOST_PARAMETERS = 600  # in one refit
_MOST_IN_BASE = 100  # parameters, where each further feature takes a refit of its own


class Estimates(NamedTuple):
    """``values`` and ``errors`` are (traits, the outcome's contrasts), for one unit of each trait."""

    values: Floats
    errors: Floats
    degrees: float
    is_prior: Flags  # whether it rests much on the prior


@dataclass(frozen=True)
class TraitModel:
    """The design has the intercept, then each feature's standardised traits, and then any sites."""

    problem: Problem
    units: Units
    contrasts: Floats  # (the solver's outputs, the effects that are reported)
    spreads: list[Floats]  # of each feature's traits, as a column
    is_kept: Flags

    @classmethod
    def of(cls, outcome: Outcome, cohort: Cohort, traits: list[Floats], is_kept: Flags) -> Self:
        """``traits`` has (traits, subjects) for each feature, the strongest first."""
        units, loss = Units.of(cohort), outcome.loss(cohort)
        # A trait that does not vary here has no effect to estimate.
        spreads = [np.where(np.ptp(own, axis=1) > 0, own.std(axis=1), np.nan)[:, None] for own in traits]
        blocks = [
            np.nan_to_num((own - own.mean(axis=1, keepdims=True)) / spread)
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
    def is_constant(self) -> bool:
        """Whether the outcome varies within no site, so that nothing can be estimated."""
        weights = self.problem.penalty_weights.copy()
        weights[1 : 1 + len(self.spreads)], weights[1 + len(self.spreads) :] = np.inf, 0
        return replace(self.problem, penalty_weights=weights).solver().is_separated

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
        base, scale = self.problem.solver(factors).solve(_LAMBDA), 1.0
        # A squared loss takes the noise to be 1. The prior must not outweigh subjects that have far less.
        n_columns = len(base.columns)
        while (
            dispersion := max(_LEAST_NOISE, self.problem.loss.dispersion(base.predictor, n_columns))
        ) < scale / 2:
            base, scale = self.problem.solver(factors * dispersion).solve(_LAMBDA), dispersion
        factors *= scale
        of_base = self._estimates(base, factors)
        for place, is_base in enumerate(self.is_base):
            if is_base:
                yield of_base[place]
                continue
            own = np.where(np.arange(len(factors)) == place + 1, scale, factors)
            yield self._estimates(self.problem.solved_from(base, own), own)[place]

    def _estimates(self, solution: Solution, factors: Floats) -> dict[int, Estimates]:
        """Take the larger of two standard errors: the model's own, and the sandwich over the units.

        The first fails with groups, weights or unequal variances, and the second in a small cohort.
        """
        design, loss, weights = self.problem.design, self.problem.loss, self.problem.penalty_weights
        groups = np.flatnonzero(np.isfinite(weights + factors))
        places = design.columns_of(groups)
        columns, ridges = (
            design.dense(places),
            _RIDGE * (weights[groups] * factors[groups]).repeat(design.sizes[groups]),
        )
        information = loss.information(columns, solution.predictor)
        ridges = ridges.repeat(loss.n_outputs).clip(1e-9)
        inverse = np.linalg.inv(information + np.diag(ridges))
        # Rows (column, contrast), from rows (column, output)
        contrasts = np.kron(np.eye(len(columns)), self.contrasts.T)
        rows = contrasts @ inverse
        influences = rows @ self.units.sums(loss.score_residuals(columns, solution.predictor))
        count = self.units.effective_count
        degrees = max(1.0, count - len(columns))
        plain = (rows * contrasts).sum(axis=1)
        variances = np.maximum(
            plain * loss.dispersion(solution.predictor, len(columns)),
            np.square(influences).sum(axis=1) * count / degrees,
        )
        coef = np.zeros((design.n_columns, loss.n_outputs))
        coef[solution.columns] = solution.coef
        figures = (
            (coef[places] @ self.contrasts).ravel(),
            np.sqrt(variances),
            rows**2 @ ridges > _MUCH * plain,
        )
        by_group = (Runs.of(design.sizes[groups]).split(one.reshape(len(columns), -1)) for one in figures)
        return {
            group - 1: Estimates(
                values / self.spreads[group - 1], errors / self.spreads[group - 1], degrees, flags
            )
            for group, values, errors, flags in zip(groups.tolist(), *by_group, strict=True)
            if 0 < group <= len(self.spreads)
        }
