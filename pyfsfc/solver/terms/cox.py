"""Cox's partial likelihood with Breslow's ties, in time linear in the subjects.

``places`` lists the subjects who have weight, the longest follow-up first, so the risk set grows by one at
each step. ``targets`` holds the weight of the events whose risk set is complete at that step, and
``table[0]`` the weight of the subject's own event. ``shares[0]`` is the newcomer's share of the risk, and
``shares[1]`` that of all before. In shares, no risk set underflows, however far apart the predictors lie.
"""

import math

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.compiled import inner
from pyfsfc.solver.terms.parts import Expansion, Terms, decay


@inner
def expand(terms: Terms, theta: Floats, local: Expansion) -> float:
    shares, gradient, own_events = local.shares, local.gradient[0], terms.table[0]
    for i in range(len(theta)):
        gradient[i], local.diagonal[i] = 0.0, 0.0
    top, risk, value = -np.inf, 0.0, 0.0
    for step in range(len(terms.places)):
        i = terms.places[step]
        if theta[i] > top:
            top, risk = theta[i], risk * decay(top - theta[i])
        own = terms.weights[i] * decay(theta[i] - top)
        shares[0, step], shares[1, step] = own / (risk + own), risk / (risk + own)
        risk += own
        local.spare[0, step] = top
        if terms.targets[step] > 0:
            value += terms.targets[step] * math.log(risk)
    hazard = 0.0
    for step in range(len(terms.places) - 1, -1, -1):
        i = terms.places[step]
        if terms.targets[step] > 0:
            top = local.spare[0, step]
        value += own_events[step] * (top - theta[i])
        hazard += terms.targets[step]
        local.diagonal[i] = shares[0, step] * hazard  # the subject's expected events
        gradient[i] = local.diagonal[i] - own_events[step]
        hazard *= shares[1, step]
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
        if terms.targets[step] > 0:
            if least - mean < -1:
                return np.inf
            total += terms.targets[step] * (second / 2 - third / 6 + fourth / 3)
    return total
