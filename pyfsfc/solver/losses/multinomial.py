"""The multinomial loss.

Each subject's Hessian is ``diag(p) - ppᵀ``, and Helmert's contrasts are running sums, so nothing here costs
more than a few passes over (classes, subjects).
"""

import math

import numpy as np
from scipy.linalg import helmert

from pyfsfc.base.arrays import Floats, Integers, plain
from pyfsfc.base.structs import method
from pyfsfc.solver.losses.elementary import exp, kl_bound
from pyfsfc.solver.losses.loss import Loss
from pyfsfc.solver.vectors import clear, total


class Multinomial(Loss):
    """``-Σ w log softmax(logits)[class]``. The K logits are K - 1 orthonormal Helmert contrasts.

    The penalised optimum sums to zero over the classes, so this is the symmetric model with a coefficient
    for every class, without its singular direction.
    """

    codes: Integers
    scales: Floats  # of the contrasts
    probabilities: Floats  # (classes, subjects)
    logits: Floats  # a buffer of that shape
    by_subject: Floats  # a buffer

    def __init__(self, codes: Integers, weights: Floats, n_classes: int) -> None:
        super().__init__(weights)
        self.contrasts = np.ascontiguousarray(helmert(n_classes).T)
        self.codes, self.scales = plain(codes, np.int64), plain(self.contrasts[0])

    def reweighted(self, weights: Floats) -> Loss:
        return Multinomial(self.codes, weights, len(self.contrasts))

    def _allocate(self) -> None:
        self.probabilities, self.logits = np.empty((2, len(self.contrasts), len(self.weights)))
        self.by_subject = np.empty(len(self.weights))

    @method
    def evaluate(self, predictor: Floats) -> float:
        """Meanwhile ``curvature`` holds the highest logit, and at the end ``logits`` holds ``w (p - y)``."""
        weights, codes, probabilities, logits = self.weights, self.codes, self.probabilities, self.logits
        top, others, value = self.curvature, self.by_subject, 0.0
        self._to_logits(predictor)
        clear(top)  # The logits sum to zero, so the largest is at least 0.
        clear(others)
        for code in range(len(logits)):
            for i in range(len(top)):
                top[i] = logits[code, i] if logits[code, i] > top[i] else top[i]
        for code in range(len(logits)):
            for i in range(len(top)):
                odds = exp(logits[code, i] - top[i])
                probabilities[code, i] = odds
                others[i] += 0.0 if codes[i] == code else odds
        # Summing the other classes apart keeps the digits of a subject whose own class is nearly certain.
        for i in range(len(top)):
            own, deficit = probabilities[codes[i], i], top[i] - logits[codes[i], i]
            value += weights[i] * (math.log(own + others[i]) + deficit if deficit else math.log1p(others[i]))
            top[i] = 1 / (own + others[i])  # From here on it is the softmax's normaliser.
            others[i] *= top[i]
        for code in range(len(logits)):
            for i in range(len(top)):
                probability, rest = probabilities[code, i] * top[i], others[i]
                probabilities[code, i] = probability
                logits[code, i] = weights[i] * (-rest if codes[i] == code else probability)
        self._from_logits(self.gradient)
        self._set_curvature()
        return value

    @method
    def hessian_product(self, vector: Floats, out: Floats) -> None:
        weights, mean = self.weights, self._mean_change(vector)
        for code in range(len(self.logits)):
            logits, probabilities = self.logits[code], self.probabilities[code]
            for i in range(len(mean)):
                logits[i] = weights[i] * probabilities[i] * (logits[i] - mean[i])
        self._from_logits(out)

    @method
    def bregman_bound(self, step: Floats, negligible: float) -> float:
        weights, mean, terms = self.weights, self._mean_change(step), self.terms
        clear(terms)
        for code in range(len(self.logits)):
            logits, probabilities = self.logits[code], self.probabilities[code]
            for i in range(len(mean)):
                terms[i] += kl_bound(weights[i] * probabilities[i], logits[i] - mean[i], negligible)
        return total(terms)

    @method
    def _set_curvature(self) -> None:
        weights, probabilities, curvature = self.weights, self.probabilities, self.curvature
        per_output = 1 / len(self.scales)
        clear(curvature)
        for code in range(len(probabilities)):
            for i in range(len(weights)):
                curvature[i] += (
                    weights[i] * per_output * probabilities[code, i] * (1 - probabilities[code, i])
                )

    @method
    def _mean_change(self, step: Floats) -> Floats:
        """Put the change of each logit in ``logits``, and give its mean under the probabilities."""
        logits, probabilities, mean = self.logits, self.probabilities, self.by_subject
        self._to_logits(step)
        clear(mean)
        for code in range(len(logits)):
            for i in range(len(mean)):
                mean[i] += probabilities[code, i] * logits[code, i]
        return mean

    @method
    def _to_logits(self, values: Floats) -> None:
        """Set ``logits`` to ``contrasts @ values``."""
        later = self.logits[0]  # The sum over the later contrasts ends as the first class's own value.
        clear(later)
        for k in range(len(self.scales) - 1, -1, -1):
            scale, source, target = self.scales[k], values[k * len(later) :], self.logits[k + 1]
            for i in range(len(later)):
                part = scale * source[i]
                target[i] = later[i] - (k + 1) * part
                later[i] += part

    @method
    def _from_logits(self, out: Floats) -> None:
        """Set ``out`` to ``contrasts.T @ logits``. It overwrites the first row of the logits."""
        earlier = self.logits[0]
        for k in range(len(self.scales)):
            scale, source, target = self.scales[k], self.logits[k + 1], out[k * len(earlier) :]
            for i in range(len(earlier)):
                target[i] = scale * (earlier[i] - (k + 1) * source[i])
                earlier[i] += source[i]
