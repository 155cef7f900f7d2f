"""The models of the outcome whose residuals are tested: the covariates alone, and a plain group lasso."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.quick_tuning import quick_lambda
from pyfsfc.solver.dal import Solution

_TOL = 1e-7
_RUNNERS_UP = 40  # groups, beyond twice the selected ones


class Residuals(NamedTuple):
    values: Floats  # (outputs, subjects), each times the subject's weight
    groups: Integers  # the penalised groups that the fit selected, the strongest first


@dataclass(frozen=True)
class WorkingModel:
    """A lasso at its cross-validated λ, which can be refitted without any groups.

    It has no adaptive weights. They would remember a feature that is left out, and keep its proxies from
    taking its place. Refits choose among the ``shortlist``: the groups that are in, or nearest to entering.
    """

    shortlist: Integers  # groups of the whole design, in order
    nearest: Integers  # the same, from the strongest to the furthest from entering
    problem: Problem  # of those groups alone
    solution: Solution

    @classmethod
    def of(cls, problem: Problem, folds: list[TuningFold], n_threads: int) -> Self:
        lambda_ = quick_lambda(problem, folds, n_threads)
        solution = problem.solver().solve(lambda_)
        nearness = _nearness(problem, solution)
        order = np.argsort(-nearness, kind="stable")[: 2 * len(solution.groups) + _RUNNERS_UP]
        nearest = order[nearness[order] > 0]
        shortlist = np.union1d(nearest, [0])
        weights = problem.penalty_weights[shortlist]
        short = replace(problem, design=problem.design.take(shortlist), penalty_weights=weights)
        return cls(shortlist, nearest, short, short.solver().solve(lambda_, _TOL))

    @property
    def active(self) -> Integers:
        """The groups that are not zero, the unpenalised ones too."""
        return self.shortlist[self.solution.groups]

    def residuals(self, without: Integers) -> Residuals:
        """Refit at the same λ without these groups."""
        factors = np.where(np.isin(self.shortlist, without), np.inf, 1)
        solution = self.solution
        if np.isinf(factors[solution.groups]).any():
            solution = self.problem.solved_from(solution, factors, _TOL)
        ranked = solution.groups[np.argsort(-solution.norms, kind="stable")]
        selected = ranked[self.problem.is_penalised(ranked)]
        return Residuals(self._of(solution), self.shortlist[selected])

    def null_residuals(self, without: Integers) -> Residuals:
        """Fit the unpenalised groups alone, but for these. A perfect fit leaves zeros."""
        factors = np.where(np.isin(self.shortlist, without), np.inf, self.problem.excluding_weights())
        solver = self.problem.solver(factors)
        return Residuals(self._of(solver.solve(np.inf)) * (not solver.is_separated), self.shortlist[:0])

    def _of(self, solution: Solution) -> Floats:
        return -self.problem.loss.value_and_gradient(solution.predictor)[1]


def _nearness(problem: Problem, solution: Solution) -> Floats:
    """Give each group's gradient norm over its penalty weight. It reaches λ where the group enters."""
    gradient, design = problem.loss.value_and_gradient(solution.predictor)[1], problem.design
    squares = np.square(design.storage.transposed_product(gradient.T)).sum(axis=1)
    norms, weights = np.sqrt(np.add.reduceat(squares, design.offsets[:-1])), problem.penalty_weights
    return np.divide(norms, weights, out=np.full(len(norms), np.inf), where=weights > 0)
