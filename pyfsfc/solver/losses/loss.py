"""What the solver asks of a loss."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from pyfsfc.base.arrays import Floats, plain
from pyfsfc.base.compiled import compiled
from pyfsfc.base.structs import Struct


class Loss(Struct, ABC):
    """A weighted loss ``h(θ)`` of the linear predictor. A subject of weight zero has no part in it.

    ``evaluate``, ``hessian_product`` and ``bregman_bound`` are compiled, and take flattened arrays. They work
    in buffers of the loss, so each solver takes its own copy from ``with_buffers``.
    """

    weights: Floats
    gradient: Floats  # g, at the predictor that was last evaluated
    curvature: Floats  # about the diagonal of H there: for each subject, the mean over the outputs
    terms: Floats  # a buffer for the terms of a sum, whose loop can then use vector instructions

    def __init__(self, weights: Floats) -> None:
        self.weights = plain(weights)
        # What the model reports, such as a logit for each class, is ``contrasts @ predictor``.
        self.contrasts = np.ones((1, 1))
        self.infimum = 0.0  # over all predictors, or a lower bound on it
        # Copies with buffers, each used by one thread at a time. Making one costs more than evaluating it.
        self._idle: list[tuple[Loss, Any]] = []

    @property
    def n_outputs(self) -> int:
        return self.contrasts.shape[1]

    @property
    def term_weights(self) -> Floats:
        """The weights of the terms that are summed: one for each subject, as a rule."""
        return self.weights

    @property
    def negligible(self) -> float:
        """A loss this near to its infimum is a perfect fit."""
        return 1e-10 * float(self.term_weights.sum())

    @abstractmethod
    def reweighted(self, weights: Floats) -> "Loss":
        """Give the loss of the same outcomes under other weights."""

    @abstractmethod
    def evaluate(self, predictor: Floats) -> float:
        """Give ``h(θ)``, and store the gradient and whatever the next two methods need."""

    @abstractmethod
    def hessian_product(self, vector: Floats, out: Floats) -> None:
        """Set ``out`` to ``H vector``."""

    @abstractmethod
    def bregman_bound(self, step: Floats, negligible: float) -> float:
        """Give an upper bound on ``h*(V) - Vᵀθ + h(θ)`` at ``V = g + H step``, for the duality gap.

        That is a Bregman divergence of the conjugate ``h*``. For a sum of log-sum-exps, V moves each
        probability p to ``p (1 + δ)``, where δ is the change in its logit less the mean change, and the
        divergence is at most Kullback and Leibler's for that move. It is infinite if a probability would be
        negative, by a mass above ``negligible``.
        """

    def with_buffers(self) -> Self:
        """Give a copy that shares the outcomes, and has buffers of its own."""
        own = copy.copy(self)
        own.gradient = np.empty(self.n_outputs * len(self.weights))
        own.curvature = np.empty(len(self.weights))
        own.terms = np.empty(len(self.term_weights))
        own._allocate()
        return own

    def _allocate(self) -> None:
        """Make any further buffers."""

    def value(self, predictor: Floats) -> float:
        """Give the loss at a predictor of shape (outputs, subjects)."""
        return self.value_and_gradient(predictor)[0]

    def value_and_gradient(self, predictor: Floats) -> tuple[float, Floats]:
        if predictor.shape != (shape := (self.n_outputs, len(self.weights))):
            raise ValueError(f"The predictor has the shape {predictor.shape}, not {shape}.")
        try:
            own, reference = self._idle.pop()
        except IndexError:
            own = self.with_buffers()
            reference = own.reference()
        result = _evaluate(reference, plain(predictor).ravel()), own.gradient.reshape(shape).copy()
        self._idle.append((own, reference))
        return result

    def information(self, columns: Floats, predictor: Floats, step: float = 1e-4) -> Floats:
        """Give ``XᵀHX`` from differences of the gradient, ordered as a flattened (columns, outputs) array."""
        rows = []
        for column in columns:
            for output in np.eye(self.n_outputs):
                move = step * np.outer(output, column)
                ahead, behind = (self.value_and_gradient(predictor + sign * move)[1] for sign in (1, -1))
                rows.append((columns @ (ahead - behind).T).ravel() / (2 * step))
        return (np.array(rows) + np.array(rows).T) / 2

    def score_residuals(self, columns: Floats, predictor: Floats) -> Floats:
        """Give (columns × outputs, subjects): each subject's part in the score of these columns."""
        return -(columns[:, None] * self.value_and_gradient(predictor)[1]).reshape(-1, len(self.weights))

    def dispersion(self, predictor: Floats, n_columns: int) -> float:
        """Give the factor on the inverse information, for a fit of so many columns. A likelihood has 1."""
        return 1.0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}


@compiled
def _evaluate(loss: Loss, predictor: Floats) -> float:
    return loss.evaluate(predictor)
