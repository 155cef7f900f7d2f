"""The outer loop of the dual augmented Lagrangian method, at one λ."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import in_place, inner
from pyfsfc.solver import penalty
from pyfsfc.solver.certificate import dual_bound, loss_bound, measure_inside
from pyfsfc.solver.multiplier import set_sigma, update
from pyfsfc.solver.newton import Aim, solve_model
from pyfsfc.solver.preconditioner import Factors
from pyfsfc.solver.screening import Span, measure_outside
from pyfsfc.solver.state import Groups, Model, Room, lay_out
from pyfsfc.solver.terms.any_loss import expand
from pyfsfc.solver.trail import Trail, extrapolate, invite, list_newest, record

ABOVE_ALL = 1e250  # a λ at which no penalised group enters. There, every pull is measured exactly.
_LEAST_DAMPING = 1e-14
_PATIENCE = 4  # updates at one λ, after which the work is careful and rounding error is allowed for
_CYCLING = 6  # Newton steps for one multiplier that show groups to be entering and leaving by turns
_MOST_IDLE = 8  # updates in a row that lower neither the objective nor the gap


class Limits(NamedTuple):
    ridge_ratio: float
    floor: float  # of the loss
    negligible: float  # The gap is relative to the objective's height above the floor, or at least to this.
    rounding: float  # the worst relative error of a sum over subjects
    max_iter: int


class Workspace(NamedTuple):
    limits: Limits
    model: Model
    groups: Groups
    room: Room
    factors: Factors
    span: Span
    trail: Trail
    spare: Floats
    lessons: Floats  # what earlier λ have taught: the damping, and the most Newton steps for one multiplier


@in_place
def minimise(space: Workspace, lambda_: float, tol: float) -> tuple[float, float, int, int, int]:
    """Add the solution at this λ to the trail, and list it in the room.

    Give its objective, its gap, the Newton steps, and how many groups and columns are listed.
    """
    limits, model, groups, room, factors, span, trail, spare, lessons = space
    width = len(model.local.gradient)
    invite(trail, groups, lambda_)
    working = lay_out(groups, room, width, lambda_, limits.ridge_ratio)
    loss = objective = 0.0
    for degree in (trail.degree[0], 0):
        extrapolate(trail, model, groups, working, lambda_, degree)
        loss = expand(model.terms, model.theta, model.local)
        objective = loss + penalty.value(working, working.anchor)
        if objective <= trail.objective[0]:  # Otherwise the last solution is the better start.
            break
    steps, updates, idle, is_new, gap = 0, 0, 0, True, np.inf
    while True:
        scale = max(objective - limits.floor, limits.negligible, 1e-280)
        noise = (1e-15 + limits.rounding) * (scale + abs(limits.floor))
        goal = tol if updates < _PATIENCE else max(tol, noise / scale)
        set_sigma(model, groups, working, lessons[0], updates > 0)
        aim = Aim(goal, scale, updates >= _PATIENCE, lessons[1] >= _CYCLING)
        taken, fall, leftover, is_solved = solve_model(model, groups, working, factors, spare, aim)
        bound = loss_bound(model, working, loss - limits.floor, scale) - leftover
        measure_inside(groups, working)
        length, loss = update(model, working, objective, max(fall, 0.0), noise)
        before, objective = objective, loss + penalty.value(working, working.anchor)
        lessons[0], lessons[1] = _adapted(lessons[0], is_solved and length > 0), max(lessons[1], taken)
        height, previous = objective - limits.floor, gap
        scale = max(height, limits.negligible, 1e-280)
        gap = (height - dual_bound(groups, bound, lambda_, limits.ridge_ratio, True)) / scale
        steps, updates = steps + taken, updates + 1
        idle = 0 if objective < before - noise or gap < previous / 2 else idle + 1
        is_last = steps >= limits.max_iter or idle >= _MOST_IDLE
        if gap > goal and not is_last:
            continue
        record(trail, model, groups, working, lambda_, is_new)
        measure_outside(model, groups, span, lambda_ if lambda_ < ABOVE_ALL else 0.0, spare)
        gap, is_new = (height - dual_bound(groups, bound, lambda_, limits.ridge_ratio, False)) / scale, False
        if is_last or (gap <= goal and not _has_violator(groups, lambda_)):
            trail.objective[0] = objective
            n_groups, n_columns = list_newest(trail, groups, room, width)
            return objective, max(gap, 0.0), steps, n_groups, n_columns
        invite(trail, groups, lambda_)
        working = lay_out(groups, room, width, lambda_, limits.ridge_ratio)
        extrapolate(trail, model, groups, working, lambda_, 0)
        updates = idle = 0


@inner
def _adapted(damping: float, went_well: bool) -> float:
    """σ grows while Newton's method solves the inner problems. A smaller σ makes the next one easier."""
    return max(damping / 10, _LEAST_DAMPING) if went_well else min(max(100 * damping, 1e-4), 1e4)


@inner
def _has_violator(groups: Groups, lambda_: float) -> bool:
    for group in range(len(groups.weights)):
        if groups.places[groups.offsets[group]] < 0 and groups.pulls[group] > lambda_ * groups.weights[group]:
            return True
    return False
