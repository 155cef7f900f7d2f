"""The weighted logistic and multinomial losses, as functions of the linear predictor."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import helmert
from scipy.special import expit, softmax

from pyfsfc.arrays import Floats, Integers

_ROUNDING = 1e-14


class Loss(ABC):
    """All that the solver knows of the labels. ``codes`` number the classes from 0."""

    # The class logits are ``contrasts @ predictor``.
    contrasts: Floats

    def __init__(self, weights: Floats) -> None:
        self.weights = weights
        self._inverse_weights = np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)

    @property
    def n_outputs(self) -> int:
        return self.contrasts.shape[1]

    def value(self, predictor: Floats) -> float:
        return float(self.weights @ self.pointwise(predictor))

    @abstractmethod
    def pointwise(self, predictor: Floats) -> Floats:
        """Give each subject's unweighted loss."""

    @abstractmethod
    def gradient(self, predictor: Floats) -> Floats:
        """Give the gradient, which is the dual variable ``V`` that belongs to this predictor."""

    @abstractmethod
    def hessian(self, predictor: Floats) -> Floats:
        """Give each subject's Hessian, as (outputs, outputs, subjects)."""

    @abstractmethod
    def probabilities(self, predictor: Floats) -> Floats:
        """Give (classes, subjects)."""

    @abstractmethod
    def _dual_probabilities(self, dual: Floats) -> Floats:
        """Invert ``gradient`` as far as the class probabilities, in any order of classes."""

    def conjugate(self, dual: Floats) -> float:
        """Give ``h*(V)``: the negative entropy on the simplex, and infinity off it."""
        probabilities = self._dual_probabilities(dual)
        if not probabilities.min() >= -_ROUNDING:
            return np.inf
        terms = probabilities * np.log(np.maximum(probabilities, 1e-300))
        return float((terms @ self.weights).sum())


class Logistic(Loss):
    """Two classes; the one output is the log-odds of class 1."""

    contrasts = np.array([[0.0], [1.0]])

    def __init__(self, codes: Integers, weights: Floats) -> None:
        super().__init__(weights)
        self._against = 1.0 - 2.0 * codes  # -y
        self._weighted_against = (weights * self._against)[None]

    def pointwise(self, predictor: Floats) -> Floats:
        wrongness = self._against * predictor[0]
        return np.maximum(wrongness, 0) + np.log1p(np.exp(-np.abs(wrongness)))

    def gradient(self, predictor: Floats) -> Floats:
        return self._weighted_against / (1 + np.exp(np.minimum(-self._against * predictor, 600)))

    def hessian(self, predictor: Floats) -> Floats:
        odds = np.exp(-np.abs(predictor))
        return (self.weights * odds / (1 + odds) ** 2)[None]

    def probabilities(self, predictor: Floats) -> Floats:
        return expit(np.concatenate([-predictor, predictor]))

    def _dual_probabilities(self, dual: Floats) -> Floats:
        wrong = dual * self._against * self._inverse_weights
        return np.concatenate([wrong, 1 - wrong])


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

    def pointwise(self, predictor: Floats) -> Floats:
        logits = self.contrasts @ predictor
        logits -= logits.max(axis=0)
        return np.log(np.exp(logits).sum(axis=0)) - (logits * self._indicators).sum(axis=0)

    def gradient(self, predictor: Floats) -> Floats:
        return self.contrasts.T @ (self.probabilities(predictor) - self._indicators) * self.weights

    def hessian(self, predictor: Floats) -> Floats:
        probabilities = self.probabilities(predictor)
        mean = self.contrasts.T @ probabilities
        return (self._products @ probabilities - mean[:, None] * mean) * self.weights

    def probabilities(self, predictor: Floats) -> Floats:
        return softmax(self.contrasts @ predictor, axis=0)

    def _dual_probabilities(self, dual: Floats) -> Floats:
        return self._indicators + self.contrasts @ dual * self._inverse_weights


def class_contrasts(n_classes: int) -> Floats:
    """Give the (classes, outputs) matrix that turns a predictor into class logits."""
    return Logistic.contrasts if n_classes == 2 else np.ascontiguousarray(helmert(n_classes).T)


def make_loss(codes: Integers, weights: Floats, n_classes: int) -> Loss:
    return Logistic(codes, weights) if n_classes == 2 else Multinomial(codes, weights, n_classes)
