"""The outer loop of DAL (Algorithm 1) at one λ, on a working set that grows until all groups are optimal."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import compiled, kernel
from pyfsfc.base.structs import Struct
from pyfsfc.solver import penalty
from pyfsfc.solver.certificate import dual_loss, dual_objective, set_gradient_norms
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.multiplier import next_damping, set_sigma, update_multiplier
from pyfsfc.solver.newton import Tolerances, solve_inner
from pyfsfc.solver.preconditioner import Preconditioner
from pyfsfc.solver.screening import Screening, screen
from pyfsfc.solver.state import Groups, Iterate, WorkingSet, is_outside, rebuild
from pyfsfc.solver.warm_start import History, extrapolate, list_active, mark_candidates, record

HUGE_LAMBDA = 1e250  # No penalised group enters there, and every gradient norm is computed exactly.
_FIRST_DAMPING = 1e-6
_PATIENCE = 4  # updates at one λ, after which all is in double precision, and rounding error is allowed for
_CYCLING = 6  # Newton steps for one multiplier that show groups to be entering and leaving by turns
_MOST_STALLED = 8  # updates in a row that lower neither the objective nor the gap


class Workspace(Struct):
    """All that one solver keeps from λ to λ."""

    point: Iterate
    groups: Groups
    working: WorkingSet
    preconditioner: Preconditioner
    screening: Screening
    history: History
    ridge_ratio: float
    max_iter: int
    infimum: float  # of the loss
    negligible: float  # The gap is relative to the objective less that infimum, or at least to this.
    rounding: float  # the worst relative error of a sum over the subjects
    damping: float  # 1/σ, relative to each group's curvature
    is_cycling: bool  # Once groups have entered and left by turns, it stays set for the rest of the path.

    def __init__(
        self, design: Design, loss: Loss, weights: Floats, ridge_ratio: float, max_iter: int
    ) -> None:
        self.point, self.groups = Iterate(design, loss), Groups(design, weights)
        self.working, self.history = WorkingSet(design, loss.n_outputs), History(design, loss.n_outputs)
        self.preconditioner = Preconditioner(design, loss, weights)
        self.screening = Screening(design, weights, loss.n_outputs)
        self.ridge_ratio, self.max_iter = float(ridge_ratio), int(max_iter)
        self.infimum = loss.infimum
        self.negligible = loss.negligible
        self.rounding = len(loss.term_weights) * 2.0**-53
        self.damping, self.is_cycling = _FIRST_DAMPING, False


@compiled
def minimise(space: Workspace, lambda_: float, tol: float) -> tuple[float, float, int, int, int]:
    """Solve at this λ to the relative duality gap ``tol``, and add the solution to the history.

    The loop repeats steps 1 and 2 on the working set. Whenever they have converged there, it checks the other
    groups, and either returns or goes on with a larger set.

    Give the solution's objective, its gap, the Newton steps, and the two counts of ``list_active``.
    """
    point, groups, working, history = space.point, space.groups, space.working, space.history
    mark_candidates(history, groups, lambda_)
    rebuild(working, groups, lambda_, space.ridge_ratio)
    loss = objective = 0.0
    for degree in (history.degree, 0):
        extrapolate(history, point, groups, working, lambda_, degree)
        loss = point.loss.evaluate(point.predictor)
        objective = loss + penalty.value(working, working.multiplier)
        if objective <= history.objective[0]:  # Otherwise the last solution is the better start.
            break
    steps, updates, stalled, is_new, gap = 0, 0, 0, True, np.inf
    while True:
        scale = max(objective - space.infimum, space.negligible, 1e-280)
        noise = (1e-15 + space.rounding) * (scale + abs(space.infimum))
        goal = tol if updates < _PATIENCE else max(tol, noise / scale)

        # Step 1: given the multiplier, solve the inner problem for V.
        set_sigma(point, groups, working, space.damping, updates > 0)
        tolerances = Tolerances(goal, scale, updates >= _PATIENCE, space.is_cycling)
        taken, decrease, decrement, is_solved = solve_inner(
            point, groups, working, space.preconditioner, tolerances
        )
        bound = dual_loss(point, working, loss - space.infimum, scale) - decrement
        set_gradient_norms(groups, working)

        # Step 2: update the multiplier and σ.
        length, loss = update_multiplier(point, working, objective, max(decrease, 0.0), noise)
        space.damping = next_damping(space.damping, is_solved and length > 0)
        space.is_cycling |= taken >= _CYCLING

        # Go on until the gap is small on the working set.
        before, objective = objective, loss + penalty.value(working, working.multiplier)
        primal, previous_gap = objective - space.infimum, gap
        scale = max(primal, space.negligible, 1e-280)
        gap = (primal - dual_objective(groups, bound, lambda_, space.ridge_ratio, True)) / scale
        steps, updates = steps + taken, updates + 1
        stalled = 0 if objective < before - noise or gap < previous_gap / 2 else stalled + 1
        gives_up = steps >= space.max_iter or stalled >= _MOST_STALLED
        if gap > goal and not gives_up:
            continue

        # Then check the groups outside it, and start again with any that should be in.
        record(history, point, groups, working, lambda_, is_new)
        screen(point, groups, space.screening, lambda_ if lambda_ < HUGE_LAMBDA else 0.0)
        gap = (primal - dual_objective(groups, bound, lambda_, space.ridge_ratio, False)) / scale
        if gives_up or (gap <= goal and not _violates_optimality(groups, lambda_)):
            history.objective[0] = objective
            n_groups, n_columns = list_active(history, groups, working)
            return objective, max(gap, 0.0), steps, n_groups, n_columns
        mark_candidates(history, groups, lambda_)
        rebuild(working, groups, lambda_, space.ridge_ratio)
        extrapolate(history, point, groups, working, lambda_, 0)
        updates, stalled, is_new = 0, 0, False


@kernel
def _violates_optimality(groups: Groups, lambda_: float) -> bool:
    """Say whether a group outside the working set fails the KKT condition ``‖X_jᵀV‖ ≤ λ ω_j``."""
    for group in range(len(groups.weights)):
        if is_outside(groups, group) and groups.gradient_norms[group] > lambda_ * groups.weights[group]:
            return True
    return False
