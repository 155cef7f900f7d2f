"""The weighted group elastic net on a working set: its value, its conjugate, and the derivative of prox."""

import math

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import inlined, inner
from pyfsfc.solver.state import Working


@inlined
def group_dot(working: Working, group: int, left: Floats, right: Floats) -> float:
    total = 0.0
    for entry in range(working.starts[group], working.starts[group + 1]):
        total += left[entry] * right[entry]
    return total


@inner
def value(working: Working, coef: Floats) -> float:
    total = 0.0
    for group in range(len(working.groups)):
        square = group_dot(working, group, coef, coef)
        total += working.lasso[group] * math.sqrt(square) + working.ridge[group] * square / 2
    return total


@inner
def slope(working: Working, coef: Floats, step: Floats) -> float:
    """Give the derivative at ``coef``, going on along ``step``."""
    total = 0.0
    for group in range(len(working.groups)):
        norm, along = math.sqrt(group_dot(working, group, coef, coef)), group_dot(working, group, coef, step)
        growth = along / norm if norm > 0 else math.sqrt(group_dot(working, group, step, step))
        total += working.lasso[group] * growth + working.ridge[group] * along
    return total


@inlined
def conjugate(pull: float, lasso: float, ridge: float) -> float:
    """Give ``π*`` for a group with ``‖X_jᵀV‖ = pull``. Without a ridge it is 0 or infinite."""
    return (pull - lasso) * ((pull - lasso) / ridge) / 2 if pull > lasso else 0.0


@inner
def largest_excess(working: Working) -> float:
    """Give the most by which an active group's pull exceeds its balance, as a share of its threshold."""
    largest = 0.0
    for group in range(len(working.groups)):
        norm, lasso = math.sqrt(group_dot(working, group, working.coef, working.coef)), working.lasso[group]
        if norm > 0 and lasso > 0:
            pull = math.sqrt(group_dot(working, group, working.correlations, working.correlations))
            largest = max(largest, (pull - working.ridge[group] * norm) / lasso - 1)
    return largest


@inner
def linearise(working: Working, has_stepped: bool, margin: float) -> tuple[float, bool]:
    """Set up Newton's system for the inner problem: ``units``, ``bend``, and its right side ``residual``.

    At the inner optimum, ``coef`` is a fixed point of the proximal map for any step length. The method's own
    length σ is so large that a small error in ``V`` would give a wrong active set, so the map is linearised
    with each group's inverse curvature instead. Give about twice the fall that remains, and whether a group
    must leave.

    A group at zero enters only if its pull exceeds its threshold by the share ``margin``.
    """
    coef, units, residual = working.coef, working.units, working.residual
    remaining, must_leave = 0.0, False
    for group in range(len(working.groups)):
        first, end, lasso = working.starts[group], working.starts[group + 1], working.lasso[group]
        stiffness = working.ridge[group] + working.inertia[group]
        for entry in range(first, end):
            stiffness += working.curvatures[entry] / (end - first)
        square = uphill = 0.0
        for entry in range(first, end):
            force = working.correlations[entry] + working.inertia[group] * (
                coef[entry] - working.anchor[entry]
            )
            residual[entry] = -force - working.ridge[group] * coef[entry]
            units[entry] = stiffness * coef[entry] + residual[entry]
            square, uphill = square + units[entry] * units[entry], uphill + force * coef[entry]
        length = math.sqrt(square)
        # A step that took a group through zero leaves it pointing uphill.
        threshold = lasso if uphill else lasso * (1 + margin)
        is_active = lasso == 0 or (length > threshold and not (has_stepped and uphill > 0))
        norm = (length - lasso) / stiffness if is_active else 0.0
        bend = lasso / norm if norm > 0 else 0.0
        working.bend[group], shrink, along = bend if is_active else -1.0, 1 / length if norm > 0 else 0.0, 0.0
        for entry in range(first, end):
            units[entry] *= shrink
            along += units[entry] * coef[entry]
            miss = norm * units[entry] - coef[entry]
            remaining += stiffness * miss * miss
            must_leave |= not is_active and coef[entry] != 0
        for entry in range(first, end):
            residual[entry] -= lasso * units[entry] + bend * (coef[entry] - along * units[entry])
    return remaining, must_leave


@inner
def add_curvature(working: Working, vector: Floats, out: Floats) -> float:
    """Add the inverse of ``σQ`` times ``vector``, where ``Q`` is the derivative of the proximal map.

    Clear the groups that are held at zero. Give ``vectorᵀ out``.
    """
    total = 0.0
    for group in range(len(working.groups)):
        bend = working.bend[group]
        across = working.ridge[group] + working.inertia[group] + bend
        along = bend * group_dot(working, group, working.units, vector)
        for entry in range(working.starts[group], working.starts[group + 1]):
            out[entry] = (
                out[entry] + across * vector[entry] - along * working.units[entry] if bend >= 0 else 0.0
            )
            total += out[entry] * vector[entry]
    return total


@inner
def unsettled(working: Working, allowance: float) -> float:
    """Give about what ``residual`` would leave in the duality gap, of which ``allowance`` is a share.

    Without a ridge, the gap is linear in the excess of a pull over its threshold. A ridge is then
    made up, at which an excess costs the same where it reaches that share.
    """
    total = 0.0
    for group in range(len(working.groups)):
        lasso, bend = working.lasso[group], working.bend[group]
        if lasso > 0 and bend >= 0:
            ridge = max(working.ridge[group], allowance * lasso * lasso)
            along = group_dot(working, group, working.units, working.residual)
            square = group_dot(working, group, working.residual, working.residual)
            total += along * along / ridge + max(square - along * along, 0.0) / (ridge + bend)
    return total / 2
