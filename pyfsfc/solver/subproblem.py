"""The inner problem of DAL: minimise ψ(V) for a fixed multiplier, on a working set of groups."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.solver.design import Subset
from pyfsfc.solver.losses import Expansion, Loss
from pyfsfc.solver.penalty import Penalty, shrink

_ARMIJO = 1e-4
_MAX_HALVINGS = 40


class Point(NamedTuple):
    """A dual iterate, and the primal one that it implies.

    The iterate is held as the predictor θ whose loss gradient is ``V``. Every θ gives a ``V`` inside
    the domain of ``h*``, so no step can leave it, and ``∇ψ = θ - X coef``.
    """

    expansion: Expansion
    coef: Floats
    norms: Floats
    predictor: Floats
    psi: float
    objective: float
    mismatch: float  # the loss's part of the duality gap, which vanishes where θ = X coef
    movement: float  # Σ ‖coef - anchor‖² / 2σ
    rounding: float  # differences in ψ below this mean nothing

    @property
    def is_astray(self) -> bool:
        """Say whether ``coef`` may be much worse than the anchor.

        Its objective is at most ``mismatch - movement`` above the anchor's. Newton's method can stall at
        such a point, if a subject far from all others throws θ to where the loss has no curvature.
        """
        return self.mismatch - self.movement > self.objective / 100


class Subproblem(NamedTuple):
    working: Subset
    loss: Loss
    penalty: Penalty
    anchor: Floats  # the multiplier B
    sigma: Floats  # one for each group

    def evaluate(self, expansion: Expansion) -> Point:
        theta, loss_at_theta, dual, _ = expansion
        coef, norms = np.empty_like(self.anchor), np.empty_like(self.sigma)
        correlations = self.working.correlate(dual)
        penalty, envelope, movement = shrink(
            self.anchor, correlations, self.working.offsets, self.sigma, *self.penalty, coef, norms
        )
        predictor = self.working.combine(coef)
        loss = self.loss.value(predictor)
        conjugate = float(np.vdot(dual, theta)) - loss_at_theta
        mismatch = loss + conjugate - float(np.vdot(coef, correlations))
        rounding = (1e-13 + self.working.design.rounding) * (loss_at_theta + envelope + penalty)
        psi = conjugate + envelope
        return Point(expansion, coef, norms, predictor, psi, loss + penalty, mismatch, movement, rounding)

    def search(self, point: Point, step: Floats, slope: float) -> Point | None:
        """Halve the step until ψ falls as Armijo asks. Give None if it never does."""
        length = 1.0
        for _ in range(_MAX_HALVINGS):
            trial = self.evaluate(self.loss.expand(point.expansion.theta + length * step))
            if trial.psi <= point.psi + _ARMIJO * length * slope + point.rounding:
                return trial
            length /= 2
        return None
