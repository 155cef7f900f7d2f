"""Step 2 of the paper's Algorithm 1: updating the multiplier B, and the parameter σ."""

from pyfsfc.base.compiled import inlined, kernel
from pyfsfc.solver import penalty
from pyfsfc.solver.products import page_in, product, weighted_square
from pyfsfc.solver.state import Groups, Iterate, WorkingSet
from pyfsfc.solver.vectors import add, assign, dot, total

_ARMIJO = 1e-4
_MOST_TRIALS = 80
_LEAST_DAMPING = 1e-14


@inlined
def update_multiplier(
    point: Iterate, working: WorkingSet, objective: float, decrease: float, noise: float
) -> tuple[float, float]:
    """Move the multiplier towards ``coef`` by a line search. Give the step's length, and the loss there.

    The paper always takes the full step, and that is the rule here too. But the inner problem had only a
    quadratic model of the loss, which an outlier can make poor. So the true objective must fall by Armijo's
    share of ``decrease``, its fall to first order, and its slope must have flattened. Otherwise the length
    is multiplied or divided by four until the minimum is bracketed, and then bisected. ``noise`` is the
    rounding error in the objective.
    """
    direction, trial, start, change = working.direction, working.image, point.by_subject, point.step
    assign(direction, working.coef)
    add(direction, -1.0, working.multiplier)
    assign(start, point.predictor)
    assign(trial, working.coef)
    product(point.matrix, working.columns, trial, point.predictor, False)
    assign(change, point.predictor)
    add(change, -1.0, start)
    length, low, high = 1.0, 0.0, 0.0  # ``high`` is 0 until a length has proved too long.
    for trials in range(_MOST_TRIALS + 1):
        loss = point.loss.evaluate(point.predictor)
        has_fallen = loss + penalty.value(working, trial) <= objective - _ARMIJO * length * decrease + noise
        slope = dot(point.loss.gradient, change) + penalty.directional_derivative(working, trial, direction)
        # The full step passes unless the objective still falls steeply. Any other must be near the minimum.
        is_flat = abs(slope) <= decrease / 100 if trials else slope >= -decrease / 4 or decrease <= noise
        if (has_fallen and is_flat) or trials == _MOST_TRIALS or high == low > 0 or length == 0:
            break
        low, high = (length, high) if has_fallen and slope < 0 else (low, length)
        if trials == _MOST_TRIALS - 1 or 0 <= high - low <= 1e-12 * high:
            length = high = low  # Settle for the longest length that was good.
        elif low and high:
            length = (low + high) / 2
        else:
            length = high / 4 if high else 4 * length
        assign(trial, working.multiplier)
        add(trial, length, direction)
        assign(point.predictor, start)
        add(point.predictor, length, change)
    assign(working.multiplier, trial)
    if length != 1:  # The duality gap needs θ = XB to the last digits.
        product(point.matrix, working.columns, trial, point.predictor, False)
        loss = point.loss.evaluate(point.predictor)
    return length, loss


@kernel
def next_damping(damping: float, went_well: bool) -> float:
    """σ is inverse to the damping. It grows as in the paper, but shrinks if an inner problem fails."""
    return max(damping / 10, _LEAST_DAMPING) if went_well else min(max(100 * damping, 1e-4), 1e4)


@kernel
def set_sigma(point: Iterate, groups: Groups, working: WorkingSet, damping: float, afresh: bool) -> None:
    """Set each group's 1/σ to ``damping`` times the mean of its diagonal of XᵀHX, for scale invariance.

    That diagonal is scaled from earlier values, unless it is wanted ``afresh``. Unpenalised groups have an
    infinite σ, and so are solved for exactly.
    """
    curvature, width = point.loss.curvature, working.n_outputs
    weighted, trace = point.by_subject[: len(curvature)], total(curvature) + 1e-280
    for position in range(len(working.columns)):
        column = working.columns[position]
        if afresh or groups.mean_squares[column] == 0:
            page_in(point.matrix, working.columns[position : position + 1])
            groups.mean_squares[column] = (
                weighted_square(point.matrix, column, curvature, trace, weighted) / trace
            )
        for entry in range(position * width, (position + 1) * width):
            working.hessian_diagonal[entry] = groups.mean_squares[column] * trace + 1e-280
    for group in range(len(working.groups)):
        first, end, mean = working.starts[group], working.starts[group + 1], 0.0
        for entry in range(first, end):
            mean += working.hessian_diagonal[entry] / (end - first)
        working.inverse_sigma[group] = damping * mean if working.lasso[group] > 0 else 0.0
