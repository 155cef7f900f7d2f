"""The AUC and Harrell's C, as functions of the subjects' weights so that a bootstrap need not sort again.

Only subjects of one stratum are compared, and every such pair counts alike, as in ``concordance`` of R's
survival. scikit-learn has neither strata nor a concordance.
"""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.compiled import compiled
from pyfsfc.metrics.measures import Score, ratio


def members(strata: Integers) -> list[Integers]:
    """Give the positions in each stratum."""
    order = np.argsort(strata, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(strata[order])) + 1)


def area_under_curve(is_case: Flags, scores: Floats, strata: Integers | None = None) -> Score:
    """Give the share of pairs in which the case scores above the control. A tie counts half."""
    firsts = (0 if strata is None else strata) * len(scores) + np.zeros(len(scores), np.int64)
    places = firsts + np.unique(scores, return_inverse=True)[1]
    cases, controls = np.flatnonzero(is_case), np.flatnonzero(~is_case)
    controls = controls[np.argsort(places[controls], kind="stable")]
    # For each case, where among the sorted controls its stratum starts, its ties lie, and its stratum ends.
    start, below, through, end = places[controls].searchsorted(
        [firsts[cases], places[cases], places[cases] + 1, firsts[cases] + len(scores)]
    )

    def area(weights: Floats) -> Floats:
        totals = np.insert(np.cumsum(weights[..., controls], axis=-1), 0, 0, axis=-1)
        beaten = (totals[..., below] + totals[..., through]) / 2 - totals[..., start]
        pairs = totals[..., end] - totals[..., start]
        return ratio(*((weights[..., cases] * part).sum(axis=-1) for part in (beaten, pairs)))

    return area


def concordance(followup: Floats, event: Flags, risk: Floats, strata: Integers | None = None) -> Score:
    """Harrell's C. An event is compared with all who outlast it, and with those censored at its own time."""
    parts = []
    for rows in [np.arange(len(risk))] if strata is None else members(strata):
        rows = rows[np.lexsort((event[rows], -followup[rows]))]
        parts.append((rows, followup[rows], event[rows], np.unique(risk[rows], return_inverse=True)[1]))

    def index(weights: Floats) -> Floats:
        table = np.atleast_2d(weights)
        counts = np.zeros((2, len(table)))
        for rows, times, events, ranks in parts:
            counts += _pairs(times, events, ranks, np.ascontiguousarray(table[:, rows], np.float64))
        return ratio(*np.reshape(counts, (2, *np.shape(weights)[:-1])))

    return index


@compiled
def _pairs(times: Floats, events: Flags, ranks: Integers, weights: Floats) -> Floats:
    """Give the concordant pairs, and all pairs, for each row of weights.

    It goes back in time, with the weights of those who outlast the present in a Fenwick tree by rank.
    """
    counts = np.zeros((2, len(weights)))
    for row in range(len(weights)):
        tree, total, n_added = np.zeros(len(times) + 1), 0.0, 0
        for i in range(len(times)):
            while events[i] and (times[n_added] > times[i] or not events[n_added]):
                place = ranks[n_added] + 1
                while place < len(tree):
                    tree[place] += weights[row, n_added]
                    place += place & -place
                total, n_added = total + weights[row, n_added], n_added + 1
            if events[i]:
                counts[1, row] += weights[row, i] * total
                for place in (ranks[i], ranks[i] + 1):  # A tie in risk counts half.
                    while place > 0:
                        counts[0, row] += weights[row, i] * tree[place] / 2
                        place -= place & -place
    return counts
