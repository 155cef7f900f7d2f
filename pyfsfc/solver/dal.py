"""The dual augmented Lagrangian method, warm-started along a falling sequence of penalties."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.solver.certificate import DualNorms, feasible_dual, relative_gap
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Expansion, Loss
from pyfsfc.solver.newton import NewtonSolver, is_tall
from pyfsfc.solver.penalty import Penalty
from pyfsfc.solver.subproblem import Point, Subproblem

# A group's σ is a stiffness divided by the loss's curvature along it, so no unit or weight matters.
_WARM_STIFFNESS = 1e3
_FREE_STIFFNESS = 0.1  # a factor for the unpenalised groups
_COLD_STIFFNESS = 100.0
_MAX_STIFFNESS = 1e8
_GROWTH = 10.0
_SCREEN = 0.98  # the working set holds the groups that are this near to entering
_LONGEST_STRIDE = 0.7  # a longer step in λ goes through intermediate values
_PATIENCE = 12  # Newton steps at one λ before directions become careful
_NO_SIGNAL = 1e-7  # a correlation between a group and the residuals so small that it is rounding error
_SEPARATED = 1e-10  # a mean loss so small that the unpenalised groups must separate the classes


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


class _State(NamedTuple):
    """A solution with what a warm start needs."""

    solution: Solution
    theta: Floats
    dual_norms: Floats  # ‖X_jᵀV‖ for the penalised groups


class PathSolver:
    """Solves one problem at any λ, fastest when each is a little below the one before.

    ``weights`` holds each group's ω: 0 leaves it unpenalised, and infinity leaves it out.
    """

    def __init__(self, design: Design, loss: Loss, weights: Floats, settings: SolverSettings) -> None:
        self._design, self._loss, self._weights, self._settings = design, loss, weights, settings
        self._free = design.subset(np.flatnonzero(weights == 0))
        self._penalised = design.subset(np.flatnonzero((weights > 0) & np.isfinite(weights)))
        self._penalised_weights = weights[self._penalised.groups]
        squares = np.where(design.group_squares > 1e-200, design.group_squares, 1)
        self._unit_sigma = np.where(weights > 0, 1, _FREE_STIFFNESS) / squares
        self._separated_below = _SEPARATED * loss.weights.sum()
        self._newton, self._dual_norms = NewtonSolver(), DualNorms(self._penalised)
        self._null = self._solve_null()
        self.lambda_max = self._null.solution.lambda_
        self._history = [self._null]

    def solve(self, lambda_: float, tol: float | None = None) -> Solution:
        """Give the solution at this λ1."""
        if not 0 < lambda_ < self.lambda_max * (1 - 1e-9):
            return self._null.solution._replace(lambda_=lambda_)
        tol = tol or self._settings.tol
        while (waypoint := self._history[-1].solution.lambda_ * _LONGEST_STRIDE) > lambda_:
            self._advance(waypoint, max(tol, 1e-4))
        return self._advance(lambda_, tol)

    def refine(self, solution: Solution, tol: float) -> Solution:
        """Give a solution of this problem again, to a tighter tolerance. Its predictor is not read."""
        solution = solution._replace(predictor=self._design.subset(solution.groups).combine(solution.coef))
        if solution.gap <= tol:
            return solution
        self._history = [_State(solution, solution.predictor, np.zeros(len(self._penalised.groups)))]
        refined = self.solve(solution.lambda_, tol)
        best = refined if refined.gap <= solution.gap else solution
        return best._replace(converged=best.gap <= self._settings.tol)

    def _solve_null(self) -> _State:
        """Fit the unpenalised groups alone, and find the λ at which the first other group enters."""
        theta = np.zeros((self._loss.n_outputs, self._design.n_subjects))
        coef = np.zeros((len(self._design.columns), self._loss.n_outputs))
        state = self._minimise(1e300, theta, coef, self._weights == 0, 1e-14, warm=False)
        solution = state.solution
        dual = self._loss.expand(state.theta).gradient
        norms = self._penalised.norms(self._penalised.correlate(dual))
        noise = (
            _NO_SIGNAL * np.linalg.norm(dual) * np.sqrt(self._design.group_squares[self._penalised.groups])
        )
        can_enter = (norms > noise).any() and solution.objective >= self._separated_below
        lambda_ = (norms / self._penalised_weights).max() if can_enter else 0.0
        converged = solution.gap <= self._settings.tol
        return _State(solution._replace(lambda_=float(lambda_), converged=converged), state.theta, norms)

    def _advance(self, lambda_: float, tol: float) -> Solution:
        """Solve at the next λ, starting from the last two solutions extrapolated in log λ."""
        before, last = self._history[0], self._history[-1]
        stride = np.log(last.solution.lambda_ / before.solution.lambda_)
        reach = min(max(np.log(lambda_ / last.solution.lambda_) / stride, 0), 2) if stride else 0.0
        theta = last.theta + reach * (last.theta - before.theta)
        coef = np.zeros((len(self._design.columns), self._loss.n_outputs))
        coef[last.solution.columns] = (1 + reach) * last.solution.coef
        coef[before.solution.columns] -= reach * before.solution.coef
        in_play = self._weights == 0
        in_play[self._penalised.groups] = last.dual_norms >= _SCREEN * lambda_ * self._penalised_weights
        in_play[last.solution.groups] = True
        state = self._minimise(lambda_, theta, coef, in_play, tol, warm=True)
        self._history = [last, state]
        return state.solution

    def _minimise(
        self, lambda_: float, theta: Floats, coef: Floats, in_play: Flags, tol: float, warm: bool
    ) -> _State:
        """Alternate Newton's method on ψ with updates of the multiplier, until the gap closes."""
        penalty = Penalty.weighted(lambda_, self._settings.ridge_ratio, self._penalised_weights)
        steps, limit = 0, self._settings.max_iter
        stiffness = _WARM_STIFFNESS if warm else _COLD_STIFFNESS
        is_refinement = warm and lambda_ == self._history[-1].solution.lambda_
        expansion = self._loss.expand(theta)
        for updates in range(limit + 1):
            problem = self._subproblem(lambda_, expansion, coef, in_play, stiffness)
            if warm and updates == 0 and (is_refinement or is_tall(problem.anchor.size, theta.size)):
                enough = tol * self._history[-1].solution.objective / 2
                expansion = self._loss.expand(self._newton.warm_start(problem, expansion, enough))
            point, steps = self._descend(problem, problem.evaluate(expansion), tol, steps)
            is_last = steps >= limit or updates == limit or point.objective < self._separated_below
            if point.is_astray and not is_last:  # Keep the multiplier, and start again with more care.
                expansion, stiffness = self._loss.expand(np.zeros_like(theta)), stiffness / _GROWTH**2
                continue
            expansion, coef[problem.working.columns] = point.expansion, point.coef
            goal = self._goal(tol, max(steps, updates))
            if point.mismatch <= goal * point.objective or is_last:
                dual = feasible_dual(expansion, self._free)
                norms = self._dual_norms(dual, penalty.lasso)
                gap = relative_gap(point.objective, dual, norms, self._loss, penalty, goal)
                if gap <= goal or is_last:
                    break
                violators = self._penalised.groups[norms > penalty.lasso]
                if not in_play[violators].all():
                    in_play[violators] = True
                    continue
            stiffness = min(stiffness * _GROWTH, _MAX_STIFFNESS)
        return _State(_solution(lambda_, problem, point, gap, gap <= tol, steps), expansion.theta, norms)

    def _goal(self, tol: float, tries: int) -> float:
        """Give ``tol``, or after a fair try no less than the rounding error that may be hiding it."""
        return tol if tries < _PATIENCE else max(tol, self._design.rounding)

    def _subproblem(
        self, lambda_: float, expansion: Expansion, coef: Floats, in_play: Flags, stiffness: float
    ) -> Subproblem:
        working = self._design.subset(in_play.nonzero()[0])
        curvature = expansion.hessian.diagonal().sum() / expansion.theta.size
        sigma = self._unit_sigma[working.groups] * (stiffness / (curvature if curvature > 1e-100 else 1))
        penalty = Penalty.weighted(lambda_, self._settings.ridge_ratio, self._weights[working.groups])
        return Subproblem(working, self._loss, penalty, coef[working.columns], sigma)

    def _descend(self, problem: Subproblem, point: Point, tol: float, steps: int) -> tuple[Point, int]:
        """Take Newton steps until the multiplier, not θ, is what holds the gap open."""
        careful = False
        while steps < self._settings.max_iter:
            enough = self._goal(tol, steps) * point.objective / 2
            if point.mismatch <= max(enough, point.movement / 2 if point.movement > 30 * enough else 0):
                break
            careful = careful or steps >= _PATIENCE
            step, slope = self._newton.direction(problem, point, enough, careful)
            better = problem.search(point, step, slope) if slope <= 0 else None
            steps += 1
            if better is None and careful:
                break
            point, careful = better or point, careful or better is None
        return point, steps


def _solution(
    lambda_: float, problem: Subproblem, point: Point, gap: float, converged: bool, steps: int
) -> Solution:
    working, is_active = problem.working, point.norms > 0
    in_column = is_active.repeat(working.sizes)
    return Solution(
        lambda_,
        working.groups[is_active],
        point.norms[is_active],
        working.columns[in_column],
        point.coef[in_column],
        point.predictor,
        point.objective,
        gap,
        converged,
        steps,
    )
