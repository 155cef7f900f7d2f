"""The weighted logistic and multinomial losses, as functions of the linear predictor."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import compiled

_ROUNDING = 1e-14


class Expansion(NamedTuple):
    """A loss to second order around the predictor θ. The three parts share their exponentials."""

    theta: Floats
    value: float
    gradient: Floats  # the dual variable V that belongs to θ
    hessian: Floats  # each subject's, as (outputs, outputs, subjects)


class Loss(ABC):
    """All that the solver knows of the outcome. A subject of weight zero has no part in it."""

    # What the model reports, such as a logit for each class, is ``contrasts @ predictor``.
    contrasts: Floats

    def __init__(self, weights: Floats) -> None:
        self.weights = weights
        self._inverse_weights = np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)

    @property
    def n_outputs(self) -> int:
        return self.contrasts.shape[1]

    @abstractmethod
    def reweighted(self, weights: Floats) -> "Loss":
        """Give the loss of the same outcomes under other weights."""

    @abstractmethod
    def value(self, predictor: Floats) -> float:
        """Give the weighted sum of the subjects' losses."""

    @abstractmethod
    def expand(self, theta: Floats) -> Expansion:
        """Give the value with its first two derivatives."""

    @abstractmethod
    def conjugate(self, dual: Floats) -> float:
        """Give ``h*(V)``: the negative entropy on the simplex, and infinity off it."""


class Logistic(Loss):
    """Two classes; the one output is the log-odds of class 1."""

    contrasts = np.array([[0.0], [1.0]])

    def __init__(self, codes: Integers, weights: Floats) -> None:
        super().__init__(weights)
        self._codes, self._against = codes, 1.0 - 2.0 * codes  # -y

    def reweighted(self, weights: Floats) -> Loss:
        return Logistic(self._codes, weights)

    def value(self, predictor: Floats) -> float:
        return self.expand(predictor).value

    def expand(self, theta: Floats) -> Expansion:
        # NumPy's exponential and logarithm use vector instructions, and Numba's do not.
        odds = np.exp(np.copysign(theta[0], -1.0))
        gradient, hessian = np.empty(theta.shape), np.empty((1, *theta.shape))
        value = _logistic(theta, odds, np.log1p(odds), self._against, self.weights, gradient, hessian)
        return Expansion(theta, value, gradient, hessian)

    def conjugate(self, dual: Floats) -> float:
        return _logistic_conjugate(dual, self._against, self.weights, self._inverse_weights)


@compiled
def _logistic(
    theta: Floats,
    odds: Floats,
    least_losses: Floats,
    against: Floats,
    weights: Floats,
    gradient: Floats,
    hessian: Floats,
) -> float:
    """Set the derivatives and give the value, from the odds against each subject's likelier class."""
    value = 0.0
    for i in range(len(odds)):
        wrongness, likelier = against[i] * theta[0, i], 1 / (1 + odds[i])
        rarer = odds[i] * likelier
        value += weights[i] * (least_losses[i] + (wrongness if wrongness > 0 else 0.0))
        gradient[0, i] = weights[i] * against[i] * (likelier if wrongness > 0 else rarer)
        hessian[0, 0, i] = weights[i] * likelier * rarer
    return value


@compiled
def _logistic_conjugate(dual: Floats, against: Floats, weights: Floats, inverse_weights: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        wrong = dual[0, i] * against[i] * inverse_weights[i]
        if not -_ROUNDING <= wrong <= 1 + _ROUNDING:
            return np.inf
        if 0 < wrong < 1:
            total += weights[i] * (wrong * math.log(wrong) + (1 - wrong) * math.log(1 - wrong))
    return total


class Multinomial(Loss):
    """K classes, through K - 1 orthonormal contrasts.

    The penalised optimum sums to zero over the classes, so this is the symmetric model with a
    coefficient for every class, without its singular direction.
    """

    def __init__(self, codes: Integers, weights: Floats, n_classes: int) -> None:
        super().__init__(weights)
        self.contrasts = contrasts = class_contrasts(n_classes)
        self._indicators = (codes == np.arange(n_classes)[:, None]).astype(np.float64)
        self._products = np.einsum("ca,cb->abc", contrasts, contrasts)
        self._codes = codes

    def reweighted(self, weights: Floats) -> Loss:
        return Multinomial(self._codes, weights, len(self.contrasts))

    def value(self, predictor: Floats) -> float:
        return self._value_and_probabilities(predictor)[0]

    def expand(self, theta: Floats) -> Expansion:
        value, probabilities = self._value_and_probabilities(theta)
        gradient = self.contrasts.T @ (probabilities - self._indicators) * self.weights
        mean = self.contrasts.T @ probabilities
        hessian = (self._products @ probabilities - mean[:, None] * mean) * self.weights
        return Expansion(theta, value, gradient, hessian)

    def _value_and_probabilities(self, predictor: Floats) -> tuple[float, Floats]:
        logits = self.contrasts @ predictor
        logits -= logits.max(axis=0)
        odds = np.exp(logits)
        totals = odds.sum(axis=0)
        losses = np.log(totals) - (logits * self._indicators).sum(axis=0)
        return float(self.weights @ losses), odds / totals

    def conjugate(self, dual: Floats) -> float:
        probabilities = self._indicators + self.contrasts @ dual * self._inverse_weights
        if not probabilities.min() >= -_ROUNDING:
            return np.inf
        terms = probabilities * np.log(np.maximum(probabilities, 1e-300))
        return float((terms @ self.weights).sum())


def class_contrasts(n_classes: int) -> Floats:
    """Give the (classes, outputs) matrix that turns a predictor into class logits."""
    return Logistic.contrasts if n_classes == 2 else np.ascontiguousarray(helmert(n_classes).T)


def class_loss(codes: Integers, weights: Floats, n_classes: int) -> Loss:
    return Logistic(codes, weights) if n_classes == 2 else Multinomial(codes, weights, n_classes)
