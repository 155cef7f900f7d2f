"""Step 1 of the paper's Algorithm 1: the inner problem, by semismooth Newton steps.

Minimising the augmented Lagrangian over V and Z is dual to the proximal problem

    minimise over D:   h(θ + XD) + π(B + D) + ‖D‖² / 2σ

Here the loss h is replaced by its quadratic model at θ, so that ``V = g + HΔ`` is linear in ``Δ = XD``. The
paper's Newton system (Proposition 2) is solved in its Woodbury form on the active groups,

    (XᵀHX + (σQ)⁻¹) (change in D) = residual

by preconditioned conjugate gradients. Q is the Jacobian of the penalty's proximal map.
"""

import math
from typing import NamedTuple

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import inlined, kernel
from pyfsfc.solver import penalty
from pyfsfc.solver.cholesky import substitute
from pyfsfc.solver.preconditioner import (
    Preconditioner,
    factorise_unpenalised,
    mark_stale,
    precondition,
    prepare,
    record_cost,
)
from pyfsfc.solver.products import product, transposed_product
from pyfsfc.solver.state import Groups, Iterate, WorkingSet
from pyfsfc.solver.vectors import add, assign, clear, dot

_MOST_STEPS = 8  # for one multiplier
_SLOW_STEPS = 3  # Where accuracy is hard to reach, so many suggest that the preconditioner is out of date.
_FORCING = 3e-3  # the share of its squared residual that a step may leave, where more steps will follow
_FEW_UNPENALISED = 3  # For so few entries, a new factor costs less than iterating with an old one.


class Tolerances(NamedTuple):
    gap: float  # the relative duality gap that is wanted
    scale: float  # what it is relative to: the objective, less the loss's infimum
    high_accuracy: bool  # whether all products are in double precision, and all factors new
    is_cycling: bool  # whether groups have been entering and leaving by turns


@inlined
def solve_inner(
    point: Iterate, groups: Groups, working: WorkingSet, preconditioner: Preconditioner, tol: Tolerances
) -> tuple[int, float, float, bool]:
    """Set ``coef``, ``step``, ``dual`` and ``correlations`` to an approximate solution of the inner problem.

    It stops when no group must leave the active set, and either the inner duality gap is within the
    tolerance, or after a long move, less than a hundredth of the decrease remains.

    Give the number of Newton steps, the objective's decrease to first order, the unpenalised groups' squared
    Newton decrement, and whether the problem was solved well enough for σ to grow.
    """
    gradient, n_unpenalised = point.loss.gradient, working.n_unpenalised
    assign(working.coef, working.multiplier)
    clear(point.step)
    transposed_product(point.matrix, working.columns, gradient, working.correlations, not tol.high_accuracy)
    if (
        tol.high_accuracy
        or not preconditioner.has_unpenalised_factor
        or n_unpenalised * working.n_outputs <= _FEW_UNPENALISED
    ):
        factorise_unpenalised(point, working, preconditioner)
    first_penalty, steps = penalty.value(working, working.multiplier), 0
    linear_decrease = decrease = decrement = 0.0
    while True:
        # A near copy of an active group shares the error in its gradient, and must not enter on that alone.
        margin = 1.5 * penalty.largest_violation(working) if tol.is_cycling or steps > 2 else 0.0
        remaining, must_leave = penalty.linearise(working, steps > 0, margin)
        if steps > 0:
            # After a long move the quadratic model itself is wrong, and solving it closely gains nothing.
            is_far = decrease * decrease > tol.gap * tol.scale * tol.scale and decrease > 0
            is_close = (
                _inner_gap(working, tol) <= 0.75 * tol.gap * tol.scale or remaining <= 1e-28 * tol.scale
            )
            is_solved = not must_leave and (is_close or (is_far and remaining <= decrease / 100))
            if is_solved or steps == _MOST_STEPS:
                return steps, linear_decrease, decrement, is_solved or remaining <= decrease / 10
        if must_leave:
            _zero_inactive(point, working, preconditioner.floors, not tol.high_accuracy)
        if tol.high_accuracy and steps == _SLOW_STEPS:
            mark_stale(preconditioner)
        limit = prepare(point, groups, working, preconditioner, tol.high_accuracy)
        record_cost(
            point,
            working,
            preconditioner,
            _conjugate_gradients(point, groups, working, preconditioner, tol, limit),
        )
        decrement = _solve_unpenalised(point, working, preconditioner, tol)
        transposed_product(point.matrix, working.columns, point.dual, working.correlations, False)
        linear_decrease = first_penalty - penalty.value(working, working.coef) - dot(gradient, point.step)
        decrease = linear_decrease - (dot(point.dual, point.step) - dot(gradient, point.step)) / 2
        steps += 1


@kernel
def _inner_gap(working: WorkingSet, tol: Tolerances) -> float:
    """Give the inner duality gap, ``π(B) + π*(-G) + BᵀG``, with G the gradient of the smooth part."""
    total, coef, gradient = 0.0, working.coef, working.image
    for group in range(len(working.groups)):
        lasso, ridge = working.lasso[group], working.ridge[group]
        if lasso > 0:
            for entry in range(working.starts[group], working.starts[group + 1]):
                moved = coef[entry] - working.multiplier[entry]
                gradient[entry] = working.correlations[entry] + working.inverse_sigma[group] * moved
            square = penalty.group_dot(working, group, coef, coef)
            norm = penalty.group_norm(working, group, gradient)
            own = lasso * math.sqrt(square) + ridge * square / 2
            total += own + penalty.group_dot(working, group, coef, gradient)
            total += penalty.conjugate(
                norm, lasso, penalty.effective_ridge(working, group, tol.gap, tol.scale)
            )
    return total


@kernel
def _apply_system(point: Iterate, working: WorkingSet, floors: Floats, single: bool) -> float:
    """Set ``image`` to Newton's matrix times ``direction``, and give their inner product.

    ``X direction`` is left in ``by_subject``.
    """
    weighted = point.batch[: len(point.by_subject)]
    product(point.matrix, working.columns, working.direction, point.by_subject, single)
    point.loss.hessian_product(point.by_subject, weighted)
    transposed_product(point.matrix, working.columns, weighted, working.image, single)
    for entry in range(len(floors)):
        working.image[entry] += floors[entry] * working.direction[entry]
    return penalty.add_hessian_product(working, working.direction, working.image)


@kernel
def _move(point: Iterate, working: WorkingSet, length: float) -> None:
    """Go along ``direction``, with the products that ``_apply_system`` left."""
    add(working.coef, length, working.direction)
    add(point.step, length, point.by_subject)
    add(working.residual, -length, working.image)


@inlined
def _zero_inactive(point: Iterate, working: WorkingSet, floors: Floats, single: bool) -> None:
    """Move the groups that have left the active set to zero."""
    for group in range(len(working.groups)):
        for entry in range(working.starts[group], working.starts[group + 1]):
            working.direction[entry] = -working.coef[entry] if working.penalty_curvature[group] < 0 else 0.0
    _apply_system(point, working, floors, single)
    _move(point, working, 1.0)


@inlined
def _conjugate_gradients(
    point: Iterate,
    groups: Groups,
    working: WorkingSet,
    preconditioner: Preconditioner,
    tol: Tolerances,
    limit: int,
) -> int:
    """Add Newton's step to ``coef`` and ``step``, in at most ``limit`` iterations. Give their number.

    It stops when the preconditioned residual has fallen by a forcing term (as in inexact Newton methods,
    smaller near the optimum), when what is left is within the duality gap's tolerance, or when rounding
    leaves no positive curvature.
    """
    preconditioned, direction = working.image, working.direction
    enough = tol.gap * tol.scale / 2
    first = previous = 0.0
    for iteration in range(limit):
        precondition(groups, working, preconditioner, preconditioned)
        current = dot(working.residual, preconditioned)
        first = first if iteration else current
        if not current > max(min(_FORCING, first / tol.scale), 1e-9) * first:
            return iteration
        if iteration and current <= enough and penalty.gap_of_residual(working, tol.gap, tol.scale) <= enough:
            return iteration
        for entry in range(len(direction)):
            carried = current / previous * direction[entry] if iteration else 0.0
            direction[entry] = preconditioned[entry] + carried
        curvature = _apply_system(point, working, preconditioner.floors, not tol.high_accuracy)
        previous = current
        if not curvature > 0:
            return iteration
        _move(point, working, current / curvature)
    return limit


@inlined
def _solve_unpenalised(
    point: Iterate, working: WorkingSet, preconditioner: Preconditioner, tol: Tolerances
) -> float:
    """Set ``dual``, and move the unpenalised groups until their ``X_jᵀV = 0``, as the dual problem demands.

    It is iterative refinement with their Cholesky factor, which is renewed if it converges slowly. It ends
    when their squared Newton decrement ``gᵀ(XᵀHX)⁻¹g`` is a millionth of the tolerance, or when even a new
    factor no longer lowers it. Give that decrement.
    """
    columns, size = working.columns[: working.n_unpenalised], working.n_unpenalised * working.n_outputs
    gradient, shift, moved = working.residual[:size], working.direction[:size], point.by_subject
    previous, is_new, rounds = math.inf, tol.high_accuracy or size <= _FEW_UNPENALISED, 0
    while True:
        point.loss.hessian_product(point.step, point.dual)
        add(point.dual, 1.0, point.loss.gradient)
        transposed_product(point.matrix, columns, point.dual, gradient, False)
        assign(shift, gradient)
        substitute(preconditioner.unpenalised, shift)
        current = dot(shift, gradient)
        rounds += 1
        if not current > 1e-6 * tol.gap * tol.scale or (is_new and current > previous / 4):
            return current
        if not is_new and (current > previous / 1.5 or rounds > 3 + size / 4):
            factorise_unpenalised(point, working, preconditioner)
            previous, is_new = math.inf, True
            continue
        product(point.matrix, columns, shift, moved, False)
        length, previous = 1.0, current
        if not is_new:  # The full step of an old factor might overshoot. ``dual`` serves as a buffer.
            point.loss.hessian_product(moved, point.dual)
            length = current / max(dot(moved, point.dual), current / 4)
        add(working.coef[:size], -length, shift)
        add(point.step, -length, moved)
