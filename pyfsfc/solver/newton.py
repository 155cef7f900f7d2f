"""The inner problem of DAL: semismooth Newton steps on the dual of the loss's quadratic model.

The dual point is held as ``V = g + HΔ``, with ``Δ = X (coef - anchor)``. A step solves the Newton system
in its Woodbury form, ``((σQ)⁻¹ + XᵀHX) step = residual``, on the active groups.
"""

import math
from typing import NamedTuple

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import inner
from pyfsfc.solver import penalty
from pyfsfc.solver.cholesky import substitute
from pyfsfc.solver.preconditioner import Factors, charge, factorise_free, lacks_free, precondition, prepare
from pyfsfc.solver.products import add, assign, clear, combine, correlate, dot
from pyfsfc.solver.state import Groups, Model, Working
from pyfsfc.solver.terms.any_loss import weigh

_MOST_STEPS = 8  # for one multiplier
_FORCING = 3e-3  # the share of its squared residual that a step may leave, where more steps will follow
_FEW_FREE = 3  # For so few unpenalised entries, a new factor costs less than iterating with a stale one.


class Aim(NamedTuple):
    tol: float
    scale: float  # the objective's height above its floor
    careful: bool  # Use double precision throughout.
    wary: bool  # Let no group enter on an excess that may be another's error.


@inner
def solve_model(
    model: Model, groups: Groups, working: Working, factors: Factors, spare: Floats, aim: Aim
) -> tuple[int, float, float, bool]:
    """Set ``coef``, ``change``, ``dual`` and ``correlations``. The unpenalised groups' correlations vanish.

    Give the steps taken, the model's fall to first order, what ``_settle_free`` left, and whether the
    inner problem is solved well enough.
    """
    assign(working.coef, working.anchor)
    clear(model.change)
    correlate(model.matrix, working.columns, model.gradient, working.correlations, not aim.careful)
    if aim.careful or lacks_free(working, factors) or working.n_free * working.width <= _FEW_FREE:
        factorise_free(model, working, factors, spare)
    at_anchor, steps = penalty.value(working, working.anchor), 0
    linear_fall = fall = leftover = 0.0
    while True:
        # A near copy of a group shares the error in its pull, and would enter and leave by turns.
        margin = 1.5 * penalty.largest_excess(working) if aim.wary or steps > 2 else 0.0
        remaining, must_leave = penalty.linearise(working, steps > 0, margin)
        if steps > 0:
            # After a long move the model itself is wrong, and solving it closely gains nothing.
            is_far = fall * fall > aim.tol * aim.scale * aim.scale and fall > 0
            is_close = (
                _model_gap(working, aim) <= 0.75 * aim.tol * aim.scale or remaining <= 1e-28 * aim.scale
            )
            is_solved = not must_leave and (is_close or (is_far and remaining <= fall / 100))
            if is_solved or steps == _MOST_STEPS:
                return steps, linear_fall, leftover, is_solved or remaining <= fall / 10
        if must_leave:
            _drop_leavers(model, working, factors.floors, not aim.careful)
        limit = prepare(model, groups, working, factors, spare, aim.careful)
        charge(model, working, factors, _conjugate_gradients(model, groups, working, factors, aim, limit))
        leftover = _settle_free(model, working, factors, spare, aim)
        correlate(model.matrix, working.columns, model.dual, working.correlations, False)
        linear_fall = at_anchor - penalty.value(working, working.coef) - dot(model.gradient, model.change)
        fall = linear_fall - (dot(model.dual, model.change) - dot(model.gradient, model.change)) / 2
        steps += 1


@inner
def _model_gap(working: Working, aim: Aim) -> float:
    """Give the inner problem's duality gap. ``penalty.unsettled`` explains the least ridge."""
    total, coef, forces = 0.0, working.coef, working.image
    for group in range(len(working.groups)):
        lasso, ridge = working.lasso[group], working.ridge[group]
        if lasso > 0:
            for entry in range(working.starts[group], working.starts[group + 1]):
                moved = coef[entry] - working.anchor[entry]
                forces[entry] = working.correlations[entry] + working.inertia[group] * moved
            square = penalty.group_dot(working, group, coef, coef)
            pull = math.sqrt(penalty.group_dot(working, group, forces, forces))
            total += (
                lasso * math.sqrt(square)
                + ridge * square / 2
                + penalty.group_dot(working, group, coef, forces)
            )
            total += penalty.conjugate(pull, lasso, max(ridge, aim.tol * lasso * lasso / (4 * aim.scale)))
    return total


@inner
def _apply(model: Model, working: Working, floors: Floats, rough: bool) -> float:
    """Set ``moved`` to ``X direction`` and ``image`` to the system times it. Give the curvature along it."""
    weighed = model.weighed[: len(model.moved)]
    combine(model.matrix, working.columns, working.direction, model.moved, rough)
    weigh(model.terms, model.local, model.moved, weighed)
    correlate(model.matrix, working.columns, weighed, working.image, rough)
    for entry in range(len(floors)):
        working.image[entry] += floors[entry] * working.direction[entry]
    return penalty.add_curvature(working, working.direction, working.image)


@inner
def _advance(model: Model, working: Working, length: float) -> None:
    add(working.coef, length, working.direction)
    add(model.change, length, model.moved)
    add(working.residual, -length, working.image)


@inner
def _drop_leavers(model: Model, working: Working, floors: Floats, rough: bool) -> None:
    for group in range(len(working.groups)):
        for entry in range(working.starts[group], working.starts[group + 1]):
            working.direction[entry] = -working.coef[entry] if working.bend[group] < 0 else 0.0
    _apply(model, working, floors, rough)
    _advance(model, working, 1.0)


@inner
def _conjugate_gradients(
    model: Model, groups: Groups, working: Working, factors: Factors, aim: Aim, limit: int
) -> int:
    """Add the Newton step to ``coef`` and ``change``. Give the number of products."""
    improved, direction = working.image, working.direction
    enough, allowance = aim.tol * aim.scale / 2, aim.tol / (4 * aim.scale)
    first = previous = 0.0
    for products in range(limit):
        precondition(groups, working, factors, improved)
        current = dot(working.residual, improved)
        first = first if products else current
        forcing = max(min(_FORCING, first / aim.scale), 1e-9)
        if not current > forcing * first:
            return products
        if products and current <= enough and penalty.unsettled(working, allowance) <= enough:
            return products
        for entry in range(len(direction)):
            direction[entry] = improved[entry] + (current / previous * direction[entry] if products else 0.0)
        curvature, previous = _apply(model, working, factors.floors, not aim.careful), current
        if not curvature > 0:
            return products
        _advance(model, working, current / curvature)
    return limit


@inner
def _settle_free(model: Model, working: Working, factors: Factors, spare: Floats, aim: Aim) -> float:
    """Set ``dual``, and move it onto ``X_jᵀV = 0`` for the unpenalised groups, as the dual problem demands.

    Give twice the fall that is left in them: rounding error, or at most a millionth of the tolerance.
    """
    columns, size = working.columns[: working.n_free], working.n_free * working.width
    excess, shift = working.residual[:size], working.direction[:size]
    previous, is_fresh, rounds = math.inf, aim.careful or size <= _FEW_FREE, 0
    while True:
        weigh(model.terms, model.local, model.change, model.dual)
        add(model.dual, 1.0, model.gradient)
        correlate(model.matrix, columns, model.dual, excess, False)
        assign(shift, excess)
        substitute(factors.free, shift)
        current = dot(shift, excess)
        rounds += 1
        if not current > 1e-6 * aim.tol * aim.scale or (is_fresh and current > previous / 4):
            return current
        if not is_fresh and (current > previous / 1.5 or rounds > 3 + size / 4):
            factorise_free(model, working, factors, spare)
            previous, is_fresh = math.inf, True
            continue
        combine(model.matrix, columns, shift, model.moved, False)
        length, previous = 1.0, current
        if not is_fresh:  # The full step of a stale factor might overshoot.
            weigh(model.terms, model.local, model.moved, model.dual)
            length = current / max(dot(model.moved, model.dual), current / 4)
        add(working.coef[:size], -length, shift)
        add(model.change, -length, model.moved)
