"""How well scores order subjects, as functions of the subjects' weights.

scikit-learn has no concordance, and its AUC sorts again at each call: a thousand resamples would take
seconds.
"""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.compiled import compiled
from pyfsfc.outcomes.appraisal import Score


def area_under_curve(is_case: Flags, scores: Floats) -> Score:
    ranks = np.unique(scores, return_inverse=True)[1]

    def area(weights: Floats) -> float:
        cases, controls = (np.bincount(ranks, weights * side) for side in (is_case, ~is_case))
        pairs = cases.sum() * controls.sum()
        return float(cases @ (np.cumsum(controls) - controls / 2) / pairs) if pairs else np.nan

    return area


def concordance(followup: Floats, event: Flags, risk: Floats) -> Score:
    """Harrell's C. An event is compared with all who outlast it, and with those censored at its own time."""
    order = np.lexsort((event, -followup))
    times, events, ranks = followup[order], event[order], np.unique(risk, return_inverse=True)[1][order]
    return lambda weights: _concordance(times, events, ranks, np.asarray(weights, np.float64)[order])


@compiled
def _concordance(times: Floats, events: Flags, ranks: Integers, weights: Floats) -> float:
    """Go back in time, with the weights of those who outlast the present in a Fenwick tree by rank."""
    tree, total = np.zeros(len(times) + 1), 0.0
    agreeing = pairs = 0.0
    n_added = 0
    for i in range(len(times)):
        while events[i] and (times[n_added] > times[i] or not events[n_added]):
            place = ranks[n_added] + 1
            while place < len(tree):
                tree[place] += weights[n_added]
                place += place & -place
            total, n_added = total + weights[n_added], n_added + 1
        if events[i]:
            pairs += weights[i] * total
            for place in (ranks[i], ranks[i] + 1):  # A tie in risk counts half.
                while place > 0:
                    agreeing += weights[i] * tree[place] / 2
                    place -= place & -place
    return agreeing / pairs if pairs else np.nan
