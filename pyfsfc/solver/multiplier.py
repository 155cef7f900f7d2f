"""Updating the multiplier, so that the true objective falls however poor the loss's quadratic model is."""

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import inner, vectorised
from pyfsfc.solver import penalty
from pyfsfc.solver.products import add, assign, combine, dot, hold
from pyfsfc.solver.state import Groups, Model, Working
from pyfsfc.solver.terms.any_loss import expand

_ARMIJO = 1e-4
_MOST_TRIALS = 80


@inner
def update(
    model: Model, working: Working, objective: float, fall: float, noise: float
) -> tuple[float, float]:
    """Move ``anchor`` along the line to ``coef``, and expand the loss there. Give the length and the loss.

    ``fall`` is the objective's fall to first order. The full step is the rule. A far subject can make it
    useless, either as a wall that the model did not see or as a curvature that vanishes on the way. The
    length then comes from bisecting the slope.
    """
    step, trial, start, change = working.direction, working.image, model.moved, model.change
    assign(step, working.coef)
    add(step, -1.0, working.anchor)
    assign(start, model.theta)
    assign(trial, working.coef)
    combine(model.matrix, working.columns, trial, model.theta, False)
    assign(change, model.theta)
    add(change, -1.0, start)
    length, low, high = 1.0, 0.0, 0.0
    for trials in range(_MOST_TRIALS + 1):
        loss = expand(model.terms, model.theta, model.local)
        has_fallen = loss + penalty.value(working, trial) <= objective - _ARMIJO * length * fall + noise
        slope = dot(model.gradient, change) + penalty.slope(working, trial, step)
        is_flat = abs(slope) <= fall / 100 if trials else slope >= -fall / 4 or fall <= noise
        if (has_fallen and is_flat) or trials == _MOST_TRIALS or high == low > 0 or length == 0:
            break
        low, high = (length, high) if has_fallen and slope < 0 else (low, length)
        if trials == _MOST_TRIALS - 1 or 0 <= high - low <= 1e-12 * high:
            length = high = low
        else:
            length = 4 * length if not high else (low + high) / 2 if low else high / 4
        assign(trial, working.anchor)
        add(trial, length, step)
        assign(model.theta, start)
        add(model.theta, length, change)
    assign(working.anchor, trial)
    if length != 1:  # The certificate needs θ to be X times the multiplier, to the last digits.
        combine(model.matrix, working.columns, trial, model.theta, False)
        loss = expand(model.terms, model.theta, model.local)
    return length, loss


@vectorised
def _sum(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@vectorised
def _curvature(diagonal: Floats, column: Floats) -> float:
    total = 0.0
    for i in range(len(diagonal)):
        total += diagonal[i] * column[i] * column[i]
    return total


@inner
def set_sigma(model: Model, groups: Groups, working: Working, damping: float, afresh: bool) -> None:
    """Make a group's σ the inverse of ``damping`` times the curvature along it, so that no unit matters.

    The unpenalised groups are solved for exactly, as if their σ were infinite.
    """
    diagonal, width = model.local.diagonal, working.width
    total = _sum(diagonal) + 1e-280
    for place in range(len(working.columns)):
        column = working.columns[place]
        if afresh or groups.spreads[column] == 0:
            hold(model.matrix, working.columns[place : place + 1])
            groups.spreads[column] = _curvature(diagonal, model.matrix.columns[column]) / total
        for entry in range(place * width, (place + 1) * width):
            working.curvatures[entry] = groups.spreads[column] * total + 1e-280
    for group in range(len(working.groups)):
        first, end, curvature = working.starts[group], working.starts[group + 1], 0.0
        for entry in range(first, end):
            curvature += working.curvatures[entry] / (end - first)
        working.inertia[group] = damping * curvature if working.lasso[group] > 0 else 0.0
