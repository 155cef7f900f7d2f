"""The duality gap, which bounds how far a solution's objective lies above the optimum.

The dual objective of the paper's problem (D) is ``-h*(V) - π*(-XᵀV)``. Both objectives are counted from the
infimum of the loss.
"""

from pyfsfc.base.compiled import kernel
from pyfsfc.solver import penalty
from pyfsfc.solver.state import Groups, Iterate, WorkingSet, is_outside
from pyfsfc.solver.vectors import dot


@kernel
def dual_loss(point: Iterate, working: WorkingSet, loss: float, scale: float) -> float:
    """Give a lower bound on ``-h*(V)``, from ``loss = h(θ)`` and the loss's Bregman bound.

    The dual problem demands ``X_jᵀV = 0`` of unpenalised groups. Rounding leaves a little, whose part of
    ``Vᵀθ`` is taken out here. The caller subtracts their Newton decrement, for what they could still gain.
    """
    unpenalised = dot(working.correlations[: working.n_unpenalised * working.n_outputs], working.coef)
    return (
        loss
        - point.loss.bregman_bound(point.step, 1e-15 * scale)
        - dot(point.dual, point.predictor)
        + unpenalised
    )


@kernel
def set_gradient_norms(groups: Groups, working: WorkingSet) -> None:
    """Set ``‖X_jᵀV‖`` for the groups in the working set."""
    for group in range(len(working.groups)):
        groups.gradient_norms[working.groups[group]] = penalty.group_norm(
            working, group, working.correlations
        )


@kernel
def dual_objective(
    groups: Groups, bound: float, lambda_: float, ridge_ratio: float, inside_only: bool
) -> float:
    """Give a lower bound on the optimum, from the ``bound`` of :func:`dual_loss` and the gradient norms.

    With ``inside_only`` it is for the problem on the working set. It is at least 0, its value at ``V = 0``.
    """
    conjugates, overshoot = 0.0, 1.0
    for group in range(len(groups.weights)):
        lasso, norm = lambda_ * groups.weights[group], groups.gradient_norms[group]
        if 0 < lasso < norm and not (inside_only and is_outside(groups, group)):
            conjugates += penalty.conjugate(norm, lasso, ridge_ratio * lasso)
            overshoot = max(overshoot, norm / lasso)
    # Shrinking V until π* vanishes gives another bound, as h* is convex: the only one without a ridge.
    return max(bound - conjugates, bound / overshoot) if bound > 0 else 0.0
