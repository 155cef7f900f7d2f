"""The duality gap, which bounds how far a solution's objective lies above the optimum."""

import math

from pyfsfc.base.compiled import inner
from pyfsfc.solver.penalty import conjugate, group_dot
from pyfsfc.solver.products import dot
from pyfsfc.solver.state import Groups, Model, Working
from pyfsfc.solver.terms.any_loss import diverge


@inner
def loss_bound(model: Model, working: Working, height: float, scale: float) -> float:
    """Give at most ``-h*(V)``, less the loss's floor. At the multiplier the loss lies ``height`` above that.

    Rounding leaves the unpenalised groups' correlations a little off zero, and they are charged for it.
    """
    leftover = dot(working.correlations[: working.n_free * working.width], working.coef)
    divergence = diverge(model.terms, model.local, model.change, 1e-15 * scale)
    return height - divergence - dot(model.dual, model.theta) + leftover


@inner
def measure_inside(groups: Groups, working: Working) -> None:
    for group in range(len(working.groups)):
        square = group_dot(working, group, working.correlations, working.correlations)
        groups.pulls[working.groups[group]] = math.sqrt(square)


@inner
def dual_bound(groups: Groups, bound: float, lambda_: float, ridge_ratio: float, inside_only: bool) -> float:
    """Give the dual objective from ``loss_bound`` and the pulls. It is at least 0, its value at ``V = 0``."""
    excess, overshoot = 0.0, 1.0
    for group in range(len(groups.weights)):
        lasso = lambda_ * groups.weights[group]
        if 0 < lasso < groups.pulls[group] and not (inside_only and groups.places[groups.offsets[group]] < 0):
            excess += conjugate(groups.pulls[group], lasso, ridge_ratio * lasso)
            overshoot = max(overshoot, groups.pulls[group] / lasso)
    # Shrinking V until π* vanishes gives another bound, since h* is convex: the only one without a ridge.
    return max(bound - excess, bound / overshoot) if bound > 0 else 0.0
