"""The dual augmented Lagrangian method, warm-started along a falling sequence of penalties."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.solver.design import Design
from pyfsfc.solver.iteration import Limits, Workspace, minimise
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.preconditioner import new_factors
from pyfsfc.solver.products import combine, correlate
from pyfsfc.solver.screening import new_span
from pyfsfc.solver.state import new_groups, new_model, new_room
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
        self._design, self._width, self._settings = design, loss.n_outputs, settings
        self._space = _workspace(design, loss, weights, settings)
        self._damping = _FIRST_DAMPING
        self._null = self._solve_null(loss)
        self._lambda = self.lambda_max = self._null.lambda_

    def solve(self, lambda_: float, tol: float | None = None) -> Solution:
        """Give the solution at this λ1."""
        if not 0 < lambda_ < self.lambda_max * (1 - 1e-9):
            return self._null._replace(lambda_=lambda_)
        tol = tol or self._settings.tol
        while (waypoint := self._lambda * _LONGEST_STRIDE) > lambda_:
            self._advance(self._space, waypoint, max(tol, 1e-4))
        return self._advance(self._space, lambda_, tol)

    def refine(self, solution: Solution, tol: float) -> Solution:
        """Give a solution of this problem again, to a tighter tolerance. Its predictor is not read."""
        predictor = np.empty((self._width, self._design.n_subjects))
        combine(self._space.model.matrix, solution.columns, solution.coef.ravel(), predictor.ravel(), False)
        solution = solution._replace(predictor=predictor)
        if solution.gap <= tol:
            return solution
        self._restart(solution)
        refined = self.solve(solution.lambda_, tol)
        best = refined if refined.gap <= solution.gap else solution
        return best._replace(converged=best.gap <= self._settings.tol)

    def _restart(self, solution: Solution) -> None:
        trail = self._space.trail
        for part in (trail.coefs, trail.norms, self._space.groups.pulls):
            part.fill(0)
        trail.coefs[0].reshape(-1, self._width)[solution.columns] = solution.coef
        trail.thetas[0], trail.norms[0, solution.groups] = solution.predictor.ravel(), solution.norms
        trail.count[0], trail.logs[0], self._lambda = 1, math.log(solution.lambda_ or 1), solution.lambda_

    def _solve_null(self, loss: Loss) -> Solution:
        """Fit the unpenalised groups alone, and find the λ at which the first other group enters."""
        space, design = self._space, self._design
        groups, span, gradient = space.groups, space.span, space.model.gradient
        alone = groups._replace(weights=np.where(groups.weights == 0, 0, np.inf))
        no_others = span._replace(groups=span.groups[:0])
        solution = self._advance(space._replace(groups=alone, span=no_others), 1.0, 1e-14)
        lambda_, pulls = 0.0, np.zeros(len(span.groups))
        if len(pulls) and solution.objective - loss.floor > loss.negligible:
            found, sizes = space.spare[: len(span.columns) * self._width], design.sizes[span.groups] * self._width
            correlate(space.model.matrix, span.columns, gradient, found, False)
            pulls = np.sqrt(np.add.reduceat(found**2, np.cumsum(sizes) - sizes))
            if (pulls > _NO_SIGNAL * np.linalg.norm(gradient) * design.lengths[span.groups]).any():
                lambda_ = float((pulls / groups.weights[span.groups]).max())
        solution = solution._replace(lambda_=lambda_, converged=solution.gap <= self._settings.tol)
        self._restart(solution)
        groups.pulls[span.groups] = pulls
        return solution

    def _advance(self, space: Workspace, lambda_: float, tol: float) -> Solution:
        objective, gap, steps, self._damping = minimise(space, float(lambda_), float(tol), self._damping)
        self._lambda, trail = lambda_, space.trail
        row = (trail.count[0] - 1) % 3
        groups = trail.norms[row].nonzero()[0]
        columns = self._design.columns_of(groups)
        coef = trail.coefs[row].reshape(-1, self._width)[columns]
        predictor = trail.thetas[row].reshape(self._width, -1).copy()
        norms = trail.norms[row, groups]
        return Solution(lambda_, groups, norms, columns, coef, predictor, objective, gap, gap <= tol, steps)


def _workspace(design: Design, loss: Loss, weights: Floats, settings: SolverSettings) -> Workspace:
    width, rounding = loss.n_outputs, len(loss.terms.weights) * 2.0**-53
    n_usable, n_free = (int(design.sizes[flags].sum()) * width for flags in (np.isfinite(weights), weights == 0))
    room = new_room(design, width)
    return Workspace(
        Limits(float(settings.ridge_ratio), loss.floor, loss.negligible, rounding, int(settings.max_iter)),
        new_model(design, loss),
        new_groups(design, weights),
        room,
        new_factors(n_usable, n_free),
        new_span(design, weights, width),
        new_trail(len(design.columns) * width, design.n_subjects * width, len(weights)),
        np.empty(room.by_entry.shape[1]),
    )
