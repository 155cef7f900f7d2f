"""The multinomial loss. ``places`` holds the classes, and ``table[0]`` the scales of Helmert's contrasts.

Each subject's Hessian is diagonal less rank one, and Helmert's contrasts are running sums, so nothing here
costs more than a few passes over (classes, subjects).
"""

import math

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import vectorised
from pyfsfc.solver.terms.parts import Expansion, Terms, decay, divergence


@vectorised
def _to_classes(scales: Floats, values: Floats, out: Floats) -> None:
    later = out[0]  # The sum over the later contrasts ends as the first class's own value.
    for i in range(len(later)):
        later[i] = 0.0
    for k in range(len(values) - 1, -1, -1):
        scale, source, target = scales[k], values[k], out[k + 1]
        for i in range(len(later)):
            part = scale * source[i]
            target[i] = later[i] - (k + 1) * part
            later[i] += part


@vectorised
def _to_contrasts(scales: Floats, values: Floats, out: Floats) -> None:
    """The transpose of ``_to_classes``. It overwrites ``values[0]``."""
    earlier = values[0]
    for k in range(len(out)):
        scale, source, target = scales[k], values[k + 1], out[k]
        for i in range(len(earlier)):
            target[i] = scale * (earlier[i] - (k + 1) * source[i])
            earlier[i] += source[i]


@vectorised
def _changes(terms: Terms, local: Expansion, change: Floats) -> None:
    """Put the change of each logit in ``spare``, and its mean in the last row."""
    logits, mean = local.spare, local.spare[-1]
    _to_classes(terms.table[0], change, logits)
    for i in range(len(mean)):
        mean[i] = 0.0
    for code in range(len(local.shares)):
        for i in range(len(mean)):
            mean[i] += local.shares[code, i] * logits[code, i]


@vectorised
def expand(terms: Terms, theta: Floats, local: Expansion) -> float:
    weights, shares, logits, others = terms.weights, local.shares, local.spare, local.spare[-1]
    top, value = local.diagonal, 0.0
    _to_classes(terms.table[0], theta, logits)
    for i in range(len(top)):
        top[i], others[i] = 0.0, 0.0  # The logits sum to zero, so the largest is no less.
    for code in range(len(shares)):
        for i in range(len(top)):
            top[i] = logits[code, i] if logits[code, i] > top[i] else top[i]
    for code in range(len(shares)):
        for i in range(len(top)):
            odds = decay(logits[code, i] - top[i])
            shares[code, i] = odds
            others[i] += 0.0 if terms.places[i] == code else odds
    # Summing the other classes apart keeps the digits of a subject whose own class is nearly certain.
    for i in range(len(top)):
        own, deficit = shares[terms.places[i], i], top[i] - logits[terms.places[i], i]
        value += weights[i] * (math.log(own + others[i]) + deficit if deficit else math.log1p(others[i]))
        top[i] = 1 / (own + others[i])
        others[i] *= top[i]
    for code in range(len(shares)):
        for i in range(len(top)):
            share, rest = shares[code, i] * top[i], others[i]
            shares[code, i] = share
            logits[code, i] = weights[i] * (-rest if terms.places[i] == code else share)
    _to_contrasts(terms.table[0], logits, local.gradient)
    _set_diagonal(weights, local)
    return value


@vectorised
def _set_diagonal(weights: Floats, local: Expansion) -> None:
    for i in range(len(weights)):
        local.diagonal[i] = 0.0
    per_output = 1 / len(local.gradient)
    for code in range(len(local.shares)):
        for i in range(len(weights)):
            local.diagonal[i] += weights[i] * per_output * local.shares[code, i] * (1 - local.shares[code, i])


@vectorised
def weigh(terms: Terms, local: Expansion, change: Floats, out: Floats) -> None:
    _changes(terms, local, change)
    mean = local.spare[-1]
    for code in range(len(local.shares)):
        logits, shares = local.spare[code], local.shares[code]
        for i in range(len(mean)):
            logits[i] = terms.weights[i] * shares[i] * (logits[i] - mean[i])
    _to_contrasts(terms.table[0], local.spare, out)


@vectorised
def diverge(terms: Terms, local: Expansion, change: Floats, negligible: float) -> float:
    _changes(terms, local, change)
    mean, total = local.spare[-1], 0.0
    for code in range(len(local.shares)):
        logits, shares = local.spare[code], local.shares[code]
        for i in range(len(mean)):
            total += divergence(terms.weights[i] * shares[i], logits[i] - mean[i], negligible)
    return total
