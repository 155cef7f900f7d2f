"""The logistic loss, with a term for each subject or for each of a subject's readings."""

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, plain
from pyfsfc.base.compiled import kernel
from pyfsfc.base.structs import method
from pyfsfc.solver.losses.elementary import exp, kl_bound, log1p
from pyfsfc.solver.losses.loss import Loss
from pyfsfc.solver.vectors import clear, dot, multiply, total


class Logistic(Loss):
    """``Σ w log(1 + exp(-yθ))``, with y = ±1. The one output is the log-odds of class 1."""

    signs: Floats  # -y
    probabilities: Floats  # (2, terms): of class 1, and of class 0

    def __init__(self, codes: Integers | Floats, weights: Floats) -> None:
        super().__init__(weights)
        self.contrasts, self.signs = np.array([[0.0], [1.0]]), plain(1.0 - 2.0 * codes)

    def reweighted(self, weights: Floats) -> Loss:
        return Logistic((1 - self.signs) / 2, weights)

    def _allocate(self) -> None:
        self.probabilities = np.empty((2, len(self.signs)))

    @method
    def evaluate(self, predictor: Floats) -> float:
        return _evaluate(self, self.weights, predictor, self.gradient, self.curvature)

    @method
    def hessian_product(self, vector: Floats, out: Floats) -> None:
        multiply(out, self.curvature, vector)

    @method
    def bregman_bound(self, step: Floats, negligible: float) -> float:
        return _bregman_bound(self, self.weights, step, negligible)


class RepeatedLogistic(Logistic):
    """The logistic loss of readings of a 0/1 status, whose log-odds are ``basis[reading] @ θ[:, subject]``.

    Subject ``i`` has the readings ``offsets[i]:offsets[i + 1]``, and each has that subject's weight. With
    ``pseudo_counts``, a reading also counts as the opposite status, with that share of its weight.
    """

    reading_weights: Floats
    subject_index: Integers  # of each reading
    basis: Floats  # (outputs, readings)
    by_reading: Floats  # rows for the log-odds or their change, the gradient, and the curvature

    def __init__(
        self,
        offsets: Integers,
        basis: Floats,
        status: Floats,
        weights: Floats,
        pseudo_counts: Floats | None = None,
    ) -> None:
        extra = np.zeros(len(status)) if pseudo_counts is None else pseudo_counts
        super().__init__(np.r_[status, 1.0 - status[extra > 0]], weights)
        rows = np.r_[np.arange(len(status)), np.flatnonzero(extra)]
        self._readings, self._pseudo_counts = (offsets, basis, status), pseudo_counts
        self.contrasts, self.basis = np.eye(basis.shape[1]), plain(basis[rows].T)
        self.subject_index = np.repeat(np.arange(len(weights)), np.diff(offsets))[rows]
        self.reading_weights = (
            self.weights[self.subject_index] * np.r_[np.ones(len(status)), extra[extra > 0]]
        )

    @property
    def term_weights(self) -> Floats:
        return self.reading_weights

    def reweighted(self, weights: Floats) -> Loss:
        return RepeatedLogistic(*self._readings, weights, self._pseudo_counts)

    def _allocate(self) -> None:
        super()._allocate()
        self.by_reading = np.empty((3, len(self.signs)))

    @method
    def evaluate(self, predictor: Floats) -> float:
        gradients, curvatures = self.by_reading[1], self.by_reading[2]
        value = _evaluate(self, self.reading_weights, self._to_readings(predictor), gradients, curvatures)
        self._to_subjects(gradients, self.gradient)
        basis, subject_index, curvature = self.basis, self.subject_index, self.curvature
        clear(curvature)
        for k in range(len(basis)):
            for reading in range(len(curvatures)):
                square = basis[k, reading] * basis[k, reading] / len(basis)
                curvature[subject_index[reading]] += curvatures[reading] * square
        return value

    @method
    def hessian_product(self, vector: Floats, out: Floats) -> None:
        changes = self._to_readings(vector)
        multiply(changes, changes, self.by_reading[2])
        self._to_subjects(changes, out)

    @method
    def bregman_bound(self, step: Floats, negligible: float) -> float:
        return _bregman_bound(self, self.reading_weights, self._to_readings(step), negligible)

    @method
    def _to_readings(self, values: Floats) -> Floats:
        """Give ``basis[reading] @ values[:, subject]`` for each reading."""
        basis, subject_index, out = self.basis, self.subject_index, self.by_reading[0]
        clear(out)
        for k in range(len(basis)):
            own = values[k * len(self.weights) :]
            for reading in range(len(out)):
                out[reading] += basis[k, reading] * own[subject_index[reading]]
        return out

    @method
    def _to_subjects(self, values: Floats, out: Floats) -> None:
        """The transpose of ``_to_readings``."""
        basis, subject_index = self.basis, self.subject_index
        clear(out)
        for k in range(len(basis)):
            own = out[k * len(self.weights) :]
            for reading in range(len(values)):
                own[subject_index[reading]] += basis[k, reading] * values[reading]


@kernel
def _evaluate(
    loss: Logistic, weights: Floats, log_odds: Floats, gradient: Floats, curvature: Floats
) -> float:
    """Give the loss, and set each term's derivatives. Each of the three loops can use vector instructions."""
    signs, p1, p0, terms = loss.signs, loss.probabilities[0], loss.probabilities[1], loss.terms
    for i in range(len(weights)):
        odds, misfit = exp(-abs(log_odds[i])), signs[i] * log_odds[i]
        terms[i], p1[i] = log1p(odds) + (misfit if misfit > 0 else 0.0), odds
    for i in range(len(weights)):
        likelier = 1 / (1 + p1[i])
        rarer = p1[i] * likelier
        p1[i] = likelier if log_odds[i] > 0 else rarer
        p0[i] = rarer if log_odds[i] > 0 else likelier
    for i in range(len(weights)):
        one, zero = p1[i], p0[i]
        gradient[i] = weights[i] * (one if signs[i] > 0 else -zero)
        curvature[i] = weights[i] * one * zero
    return dot(weights, terms)


@kernel
def _bregman_bound(loss: Logistic, weights: Floats, step: Floats, negligible: float) -> float:
    p1, p0, terms = loss.probabilities[0], loss.probabilities[1], loss.terms
    for i in range(len(weights)):
        of_one = kl_bound(weights[i] * p1[i], p0[i] * step[i], negligible)
        terms[i] = of_one + kl_bound(weights[i] * p0[i], -p1[i] * step[i], negligible)
    return total(terms)
