"""The dual augmented Lagrangian method, warm-started along a falling sequence of penalties."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.solver.design import Design
from pyfsfc.solver.iteration import ABOVE_ALL, Limits, Workspace, minimise
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.preconditioner import new_factors
from pyfsfc.solver.screening import new_span
from pyfsfc.solver.state import BATCH, new_groups, new_model, new_room, reserve
from pyfsfc.solver.trail import new_trail

_FIRST_DAMPING = 1e-6
_LONGEST_STRIDE = 0.5  # a longer step in λ goes through intermediate values
_NO_SIGNAL = 1e-7  # a correlation between a group and the residuals so small that it is rounding error


@dataclass(frozen=True)
class SolverSettings:
    ridge_ratio: float = 0.08
    tol: float = 1e-6
    max_iter: int = 500  # Newton steps at one λ


class Solution(NamedTuple):
    """The optimum at one λ. Only the groups that are not zero are listed."""

    lambda_: float
    groups: Integers
    norms: Floats
    columns: Integers
    coef: Floats
    predictor: Floats  # for every subject, also those without weight
    objective: float
    gap: float
    converged: bool
    n_iter: int


class PathSolver:
    """Solves one problem at any λ, fastest when each is a little below the one before.

    ``weights`` holds each group's ω: 0 leaves it unpenalised, and infinity leaves it out.
    """

    def __init__(self, design: Design, loss: Loss, weights: Floats, settings: SolverSettings) -> None:
        self._width, self._settings = loss.n_outputs, settings
        self._space = _workspace(design, loss, weights, settings)
        self._null = self._solve_null(loss)
        self._lambda = self.lambda_max = self._null.lambda_

    def solve(self, lambda_: float, tol: float | None = None) -> Solution:
        """Give the solution at this λ1."""
        if not 0 < lambda_ < self.lambda_max * (1 - 1e-9):
            return self._null._replace(lambda_=lambda_)
        tol = tol or self._settings.tol
        while (waypoint := self._lambda * _LONGEST_STRIDE) > lambda_:
            self._advance(waypoint, max(tol, 1e-4))
        return self._advance(lambda_, tol)

    def refine(self, solution: Solution, tol: float) -> Solution:
        """Give a solution of this problem again, to a tighter tolerance. Its predictor is not read."""
        self.resume(solution)
        refined = self.solve(solution.lambda_, tol)
        gap = min(refined.gap, solution.gap)  # The objective never rises, so the old bound still holds.
        return refined._replace(gap=gap, converged=gap <= self._settings.tol)

    def resume(self, solution: Solution) -> None:
        """Let the next solution start from this one. Its predictor is not read."""
        trail = self._space.trail
        self._space.groups.pulls.fill(0)
        trail.coefs.fill(0)
        trail.norms.fill(0)
        trail.coefs[0].reshape(-1, self._width)[solution.columns] = solution.coef
        trail.norms[0, solution.groups] = solution.norms
        trail.length[0], trail.logs[0] = 1, math.log(solution.lambda_ or 1)
        self._lambda, trail.objective[0] = solution.lambda_, solution.objective

    def _solve_null(self, loss: Loss) -> Solution:
        """Fit the unpenalised groups alone, and find the λ at which the first other group enters."""
        solution = self._advance(ABOVE_ALL, 1e-14)
        groups, penalised = self._space.groups, self._space.span.groups
        pulls = groups.pulls[penalised]
        noise = _NO_SIGNAL * np.linalg.norm(self._space.model.dual) * groups.lengths[penalised]
        self.is_separated = solution.objective - loss.floor <= loss.negligible  # Nothing is left to explain.
        can_enter = (pulls > noise).any() and not self.is_separated
        lambda_ = float((pulls / groups.weights[penalised]).max()) if can_enter else 0.0
        solution = solution._replace(lambda_=lambda_, converged=solution.gap <= self._settings.tol)
        self.resume(solution)
        groups.pulls[penalised] = pulls
        return solution

    def _advance(self, lambda_: float, tol: float) -> Solution:
        objective, gap, steps, n_groups, n_columns = minimise(self._space, float(lambda_), float(tol))
        self._lambda, (indices, by_group, by_entry) = lambda_, self._space.room
        groups, norms = indices[0, :n_groups].copy(), by_group[0, :n_groups].copy()
        columns = indices[1, :n_columns].copy()
        coef = by_entry[0, : n_columns * self._width].reshape(-1, self._width).copy()
        predictor = self._space.model.theta.reshape(self._width, -1).copy()
        return Solution(lambda_, groups, norms, columns, coef, predictor, objective, gap, gap <= tol, steps)


def _workspace(design: Design, loss: Loss, weights: Floats, settings: SolverSettings) -> Workspace:
    width, rounding = loss.n_outputs, len(loss.terms.weights) * 2.0**-53
    return Workspace(
        Limits(float(settings.ridge_ratio), loss.floor, loss.negligible, rounding, int(settings.max_iter)),
        new_model(design, loss),
        new_groups(design, weights),
        new_room(design, width),
        new_factors(design, loss, weights),
        new_span(design, weights, width),
        new_trail(len(design.columns) * width, design.n_subjects * width, len(weights)),
        reserve(max(width, BATCH) * len(design.columns)),
        np.array([_FIRST_DAMPING, 0]),
    )
