"""The solver as Python uses it: warm-started along a falling sequence of penalties."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.solver.design import Design
from pyfsfc.solver.iteration import HUGE_LAMBDA, Workspace, minimise
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.warm_start import newest

_LEAST_RATIO = 0.45  # A step to less than this share of the last λ goes through intermediate values.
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
    norms: Floats  # ‖B_j‖
    columns: Integers
    coef: Floats
    predictor: Floats  # for every subject, also those without weight
    objective: float
    gap: float  # the relative duality gap
    converged: bool
    n_iter: int  # Newton steps at this λ, without those at any intermediate ones

    def without_predictor(self) -> "Solution":
        """Give a copy that is cheap to keep, however many subjects there are."""
        return self._replace(predictor=np.empty(0))

    def among(self, is_allowed: Flags, sizes: Integers) -> "Solution":
        """Give a start for a solver that has only the flagged groups. ``sizes`` are those of the design."""
        stays = is_allowed[self.groups]
        rows = stays.repeat(sizes[self.groups])
        return self._replace(
            groups=self.groups[stays],
            norms=self.norms[stays],
            columns=self.columns[rows],
            coef=self.coef[rows],
        )


class PathSolver:
    """Solves one problem at any λ, fastest when each is a little below the one before.

    ``weights`` holds each group's ω: 0 leaves it unpenalised, and infinity leaves it out. ``lambda_max`` is
    the λ at which the first penalised group enters, or 0 if none can. ``is_separated`` says that the
    unpenalised groups alone fit perfectly.
    """

    def __init__(self, design: Design, loss: Loss, weights: Floats, settings: SolverSettings) -> None:
        self._n_outputs, self._settings = loss.n_outputs, settings
        self._space = Workspace(design, loss, weights, settings.ridge_ratio, settings.max_iter)
        self._reference = self._space.reference()
        self._null = self._solve_null(loss)
        self._lambda = self.lambda_max = self._null.lambda_

    def solve(self, lambda_: float, tol: float | None = None) -> Solution:
        """Give the solution at this λ1."""
        if not 0 < lambda_ < self.lambda_max * (1 - 1e-9):
            return self._null._replace(lambda_=lambda_)
        tol = tol or self._settings.tol
        while (waypoint := self._lambda * _LEAST_RATIO) > lambda_:
            self._minimise(waypoint, max(tol, 1e-4))
        return self._minimise(lambda_, tol)

    def refine(self, solution: Solution, tol: float) -> Solution:
        """Give a solution of this problem again, to a tighter tolerance. Its predictor is not read."""
        self.resume(solution)
        refined = self.solve(solution.lambda_, tol)
        gap = min(refined.gap, solution.gap)  # The objective never rises, so the old bound still holds.
        return refined._replace(gap=gap, converged=gap <= self._settings.tol)

    def resume(self, solution: Solution) -> None:
        """Let the next solution start from this one. Its predictor is not read."""
        history = self._space.history
        for stale in (self._space.groups.gradient_norms, history.coefs, history.norms):
            stale.fill(0)
        history.coefs[0].reshape(-1, self._n_outputs)[solution.columns] = solution.coef
        history.norms[0, solution.groups] = solution.norms
        history.length[0], history.log_lambdas[0] = 1, math.log(solution.lambda_ or 1)
        self._lambda, history.objective[0] = solution.lambda_, solution.objective

    def _solve_null(self, loss: Loss) -> Solution:
        """Fit the unpenalised groups alone, and find ``λ_max = max ‖X_jᵀV‖ / ω_j`` over the others."""
        solution = self._minimise(HUGE_LAMBDA, 1e-14)
        groups, penalised = self._space.groups, self._space.screening.groups
        norms = groups.gradient_norms[penalised]
        noise = _NO_SIGNAL * np.linalg.norm(self._space.point.dual) * groups.norms[penalised]
        self.is_separated = solution.objective - loss.infimum <= loss.negligible
        can_enter = (norms > noise).any() and not self.is_separated
        lambda_ = float((norms / groups.weights[penalised]).max()) if can_enter else 0.0
        solution = solution._replace(lambda_=lambda_, converged=solution.gap <= self._settings.tol)
        self.resume(solution)
        groups.gradient_norms[penalised] = norms
        return solution

    def _minimise(self, lambda_: float, tol: float) -> Solution:
        objective, gap, steps, n_groups, n_columns = minimise(self._reference, float(lambda_), float(tol))
        self._lambda, history, listed = lambda_, self._space.history, self._space.working.index_buffer
        row, groups, columns = newest(history), listed[0, :n_groups].copy(), listed[1, :n_columns].copy()
        norms = history.norms[row].take(groups)
        coef = history.coefs[row].reshape(-1, self._n_outputs).take(columns, axis=0)
        predictor = self._space.point.predictor.reshape(self._n_outputs, -1).copy()
        return Solution(lambda_, groups, norms, columns, coef, predictor, objective, gap, gap <= tol, steps)
