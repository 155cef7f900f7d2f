"""Each loss three times over: the solver's, a plain formula, and CVXPY's."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.special import expit, logsumexp

from pyfsfc.solver.losses import Cox, Loss, RepeatedLogistic, Squared, class_loss


class Outcome(NamedTuple):
    loss: Loss
    formula: Callable
    expression: Callable
    intercept: float = 0  # its ω


def squared(signal, weights, random):
    y = 3 + signal + random.normal(size=len(signal))
    return Outcome(
        Squared(y, weights),
        lambda theta: weights @ (y - theta[0]) ** 2 / 2,
        lambda theta: weights @ cp.square(y - theta[0]) / 2,
    )


def classes(n_classes, signal, weights, random):
    logits = np.outer(np.linspace(-1, 1, n_classes), signal)
    codes = (logits + random.gumbel(size=logits.shape)).argmax(axis=0)
    loss, own = class_loss(codes, weights, n_classes), np.eye(n_classes)[codes].T

    def formula(theta):
        return weights @ (
            logsumexp(loss.contrasts @ theta, axis=0) - (own * (loss.contrasts @ theta)).sum(axis=0)
        )

    def expression(theta):
        found = loss.contrasts @ theta
        return weights @ (cp.log_sum_exp(found, axis=0) - cp.sum(cp.multiply(own, found), axis=0))

    return Outcome(loss, formula, expression)


def survival_times(signal, random):
    """Rounding up makes ties."""
    return np.ceil(4 * random.exponential(np.exp(-signal / 2))), random.random(len(signal)) < 0.7


def cox(signal, weights, random):
    followup, event = survival_times(signal, random)
    risk_sets = {
        i: np.flatnonzero((followup >= followup[i]) & (weights > 0)) for i in np.flatnonzero(event * weights)
    }

    def total(theta, log_sum):
        return sum(
            weights[i] * (log_sum(theta[0][j] + np.log(weights[j])) - theta[0][i])
            for i, j in risk_sets.items()
        )

    loss = Cox(followup, event, weights)
    return Outcome(
        loss, lambda theta: total(theta, logsumexp), lambda theta: total(theta, cp.log_sum_exp), np.inf
    )


def repeated(n_outputs, signal, weights, random):
    counts = random.integers(0, 5, len(signal))  # Many have fewer readings than outputs, and some none.
    subject_index = np.repeat(np.arange(len(signal)), counts)
    basis = np.cos(np.outer(random.uniform(0, np.pi, len(subject_index)), np.arange(n_outputs)))
    status = (random.random(len(subject_index)) < expit(signal[subject_index])).astype(int)
    against = 1 - 2 * status

    def expression(theta):
        log_odds = cp.sum(cp.multiply(basis.T, theta[:, subject_index]), axis=0)
        return weights[subject_index] @ cp.logistic(cp.multiply(against, log_odds))

    return Outcome(
        RepeatedLogistic(np.r_[0, counts.cumsum()], basis, status, weights),
        lambda theta: (
            weights[subject_index]
            @ np.logaddexp(0, against * (basis.T * theta[:, subject_index]).sum(axis=0))
        ),
        expression,
    )


OUTCOMES = {
    "squared": squared,
    "two classes": lambda *data: classes(2, *data),
    "four classes": lambda *data: classes(4, *data),
    "cox": cox,
    "repeated, one output": lambda *data: repeated(1, *data),
    "repeated, three outputs": lambda *data: repeated(3, *data),
}


def draw(name, signal, random):
    """Weights are unequal, and a tenth are zero."""
    weights = random.uniform(0.2, 3, len(signal)) * (np.arange(len(signal)) % 10 > 0)
    return OUTCOMES[name](signal, weights, random)
