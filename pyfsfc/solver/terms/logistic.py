"""The logistic loss, for each subject or for each of a subject's readings.

``targets`` is -y. For readings, ``places`` holds their subjects and ``table`` is the basis.
"""

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import inner, vectorised
from pyfsfc.solver.terms.parts import Expansion, Terms, decay, divergence, log_one_plus


@vectorised
def expand(terms: Terms, log_odds: Floats, gradient: Floats, curvature: Floats, shares: Floats) -> float:
    weights, against, ones, zeros = terms.weights, terms.targets, shares[0], shares[1]
    value = 0.0
    for i in range(len(weights)):
        odds, wrongness = decay(-abs(log_odds[i])), against[i] * log_odds[i]
        value += weights[i] * (log_one_plus(odds) + (wrongness if wrongness > 0 else 0.0))
        ones[i] = odds
    for i in range(len(weights)):
        likelier = 1 / (1 + ones[i])
        rarer = ones[i] * likelier
        ones[i] = likelier if log_odds[i] > 0 else rarer
        zeros[i] = rarer if log_odds[i] > 0 else likelier
    for i in range(len(weights)):
        one, zero = ones[i], zeros[i]
        gradient[i] = weights[i] * (one if against[i] > 0 else -zero)
        curvature[i] = weights[i] * one * zero
    return value


@vectorised
def diverge(weights: Floats, shares: Floats, change: Floats, negligible: float) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += divergence(weights[i] * shares[0, i], shares[1, i] * change[i], negligible)
        total += divergence(weights[i] * shares[1, i], -shares[0, i] * change[i], negligible)
    return total


@inner
def at_readings(terms: Terms, values: Floats, out: Floats) -> None:
    for reading in range(len(out)):
        out[reading] = 0.0
    for k in range(len(values)):
        for reading in range(len(out)):
            out[reading] += terms.table[k, reading] * values[k, terms.places[reading]]


@inner
def by_subject(terms: Terms, values: Floats, out: Floats) -> None:
    """The transpose of ``at_readings``."""
    for k in range(len(out)):
        for i in range(out.shape[1]):
            out[k, i] = 0.0
        for reading in range(len(values)):
            out[k, terms.places[reading]] += terms.table[k, reading] * values[reading]


@inner
def finish_readings(terms: Terms, local: Expansion) -> None:
    """Sum the readings' gradients, in ``spare[1]``, and their curvatures, in ``shares[2]``."""
    by_subject(terms, local.spare[1], local.gradient)
    for i in range(len(local.diagonal)):
        local.diagonal[i] = 0.0
    for k in range(len(terms.table)):
        for reading in range(len(terms.places)):
            square = terms.table[k, reading] * terms.table[k, reading] / len(terms.table)
            local.diagonal[terms.places[reading]] += local.shares[2, reading] * square
