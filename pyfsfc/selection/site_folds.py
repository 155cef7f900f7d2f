"""The held-out deviance of folds that are sites, each with an intercept of its own.

A fit cannot know the rate of a site that it has not seen. With few sites, that error dominates the held-out
deviance, and tuning would often select nothing.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import approx_fprime, minimize

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.solver.losses import Loss

_MOST_GROUPS_A_FOLD = 2  # With more, the folds' rates are taken to even out.
_LEAST_WITHIN = 0.05  # of the null deviance
_MOST_STEPS = 50
_TOL = 1e-7  # in the mean loss


def are_sites(groups: Integers | None, n_folds: int) -> bool:
    """Say whether so many folds of whole groups have only a group or two each."""
    return groups is not None and 1 < len(np.unique(groups)) <= _MOST_GROUPS_A_FOLD * n_folds


def site_deviances(loss: Loss, tests: list[Flags]) -> list[Callable[[Floats], float]] | None:
    """Give each fold's mean deviance as a function of the predictor, after refitting its intercept.

    It is None if the outcome hardly varies within folds, as where each is one person with one label.
    """
    folds = [_FreeIntercept(loss.reweighted(loss.weights * test)) for test in tests]
    whole = _FreeIntercept(loss.reweighted(loss.weights * np.any(tests, axis=0)))
    is_informative = sum(fold.null_loss for fold in folds) > _LEAST_WITHIN * whole.null_loss
    return [fold.deviance for fold in folds] if is_informative else None


class _FreeIntercept:
    """A loss that is minimised over an intercept, by damped Newton steps with the null model's Hessian."""

    def __init__(self, loss: Loss) -> None:
        self._loss, self._shares = loss, loss.weights / loss.weights.sum()
        zero = np.zeros((loss.n_outputs, len(loss.weights)))
        null = minimize(self._at, zero[:, 0], (zero,), jac=True)
        hessian = approx_fprime(null.x, lambda intercept: self._at(intercept, zero)[1], 1e-4)
        # Cox's loss has no curvature along an intercept, and nor has a site without a case.
        self._inverse = np.linalg.inv(np.atleast_2d(hessian) + 1e-4 * np.eye(loss.n_outputs))
        self._intercept, self.null_loss = null.x, null.fun * loss.weights.sum()

    def _at(self, intercept: Floats, predictor: Floats) -> tuple[float, Floats]:
        """Give the loss above its infimum, and its gradient in the intercept, for a unit of weight."""
        value, gradient = self._loss.value_and_gradient(predictor + intercept[:, None])
        total = self._loss.weights.sum()
        return (value - self._loss.infimum) / total, gradient.sum(axis=1) / total

    def deviance(self, predictor: Floats) -> float:
        intercept = self._intercept - predictor @ self._shares
        (least, gradient), length = self._at(intercept, predictor), 1.0
        for _ in range(_MOST_STEPS):
            step = length * self._inverse @ gradient
            if step @ gradient < _TOL:
                break
            value, new_gradient = self._at(intercept - step, predictor)
            if value < least:
                intercept, least, gradient = intercept - step, value, new_gradient
            else:
                length /= 2
        return 2 * least
