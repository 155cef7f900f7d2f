"""Cox's partial likelihood with Breslow's ties, in time linear in the subjects.

``places`` lists the subjects who have weight, the longest follow-up first, so the risk set grows by one at
each step. ``targets`` holds the weight of the events whose risk set is complete at that step, and the rows
of ``table`` the weight of the subject's own event, the subject's weight, and zero where ``targets`` has
events, else infinity. ``shares[0]`` is the newcomer's share of the risk, and ``shares[1]`` that of all
before. In shares, no risk set underflows, however far apart the predictors lie.
"""

import math

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import inner, vectorised
from pyfsfc.solver.products import clear
from pyfsfc.solver.terms.parts import Expansion, Terms, decay, logarithm


@inner
def expand(terms: Terms, theta: Floats, local: Expansion) -> float:
    """Each risk is relative to the highest predictor so far. What runs from step to step is kept apart
    from the exponentials and logarithms, which can then use vector instructions.
    """
    new, old, tops, own_events = local.shares[0], local.shares[1], local.spare[0], terms.table[0]
    n_steps, top = len(terms.places), -np.inf
    for step in range(n_steps):
        top = max(top, theta[terms.places[step]])
        tops[step], new[step] = top, theta[terms.places[step]] - top
    _exponentiate(terms.table[1], new)
    top, risk = -np.inf, 0.0
    for step in range(n_steps):
        if tops[step] > top:
            top, risk = tops[step], risk * math.exp(top - tops[step])
        old[step] = risk
        risk += new[step]
    value, hazard = _share_out(terms.targets, new, old), 0.0
    clear(local.gradient[0])
    clear(local.diagonal)
    for step in range(n_steps - 1, -1, -1):
        i = terms.places[step]
        top = min(top, tops[step] + terms.table[2, step])
        value += own_events[step] * (top - theta[i])
        hazard += terms.targets[step]
        local.diagonal[i] = new[step] * hazard  # the subject's expected events
        local.gradient[0, i] = local.diagonal[i] - own_events[step]
        hazard *= old[step]
    return value


@vectorised
def _exponentiate(weights: Floats, values: Floats) -> None:
    for step in range(len(weights)):
        values[step] = weights[step] * decay(values[step])


@vectorised
def _share_out(events: Floats, new: Floats, old: Floats) -> float:
    """Turn risks into shares, and give the events' sum of the logarithms of their risk sets."""
    value = 0.0
    for step in range(len(events)):
        risk = new[step] + old[step]
        new[step], old[step] = new[step] / risk, old[step] / risk
        value += events[step] * logarithm(risk)
    return value


@inner
def weigh(terms: Terms, local: Expansion, change: Floats, out: Floats) -> None:
    shares, means, mean, carried = local.shares, local.spare[0], 0.0, 0.0
    for i in range(len(out)):
        out[i] = local.diagonal[i] * change[i]
    for step in range(len(terms.places)):
        mean = shares[1, step] * mean + shares[0, step] * change[terms.places[step]]
        means[step] = mean
    for step in range(len(terms.places) - 1, -1, -1):
        carried += terms.targets[step] * means[step]
        out[terms.places[step]] -= shares[0, step] * carried
        carried *= shares[1, step]


@inner
def diverge(terms: Terms, local: Expansion, change: Floats, negligible: float) -> float:
    """Sum the polynomial of ``parts.divergence`` over each risk set, from its running central moments."""
    mean = second = third = fourth = total = 0.0
    least, least_share = np.inf, 0.0  # the lowest change, and a bound on the share of any one subject
    for step in range(len(terms.places)):
        i, new, old = terms.places[step], local.shares[0, step], local.shares[1, step]
        apart = change[i] - mean
        own, shift = old * apart, -new * apart
        fourth = old * (fourth + shift * (4 * third + shift * (6 * second + shift * shift))) + new * own**4
        third = old * (third + shift * (3 * second + shift * shift)) + new * own**3
        second = old * (second + shift * shift) + new * own * own
        mean -= shift
        least_share *= old
        if least_share * abs(least - mean) * len(change) <= 1e-16:  # A far subject has dwarfed them all.
            least = np.inf
        if local.diagonal[i] * abs(own) > negligible or new > 1e-16:
            least, least_share = min(least, change[i]), max(least_share, new)
        if least - mean + terms.table[2, step] < -1:
            return np.inf
        total += terms.targets[step] * (second * (1 / 2) - third * (1 / 6) + fourth * (1 / 3))
    return total if total < np.inf else np.inf
