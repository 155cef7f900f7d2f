"""Sliding short filters along signals in compiled code. The filters are MiniRocket's (Dempster et al., 2021).

Signals are whole numbers here, so that the sums are exact and the loops use vector instructions.
"""

from itertools import combinations
from typing import Any

import numpy as np

from pyfsfc.base.compiled import compiled

TAPS = 9
# A filter weighs three of its taps by 2 and the other six by -1, so it ignores a signal's level.
RAISED = np.array(list(combinations(range(TAPS), 3)))
WEIGHTS = 3.0 * (RAISED[:, :, None] == np.arange(TAPS)).sum(axis=1) - 1


@compiled
def count_matches(
    signals: Any, starts: Any, stops: Any, gap: int, raised: Any, thresholds: Any, out: Any
) -> None:
    """Fill (subjects, filters, 4) with how often a response is below two thresholds, and above two more.

    ``signals`` are padded by half a filter at each end, and ``gap`` is the steps between its taps.
    """
    totals = np.empty(signals.shape[1], np.int32)
    for subject in range(len(signals)):
        signal, length = signals[subject, starts[subject] :], stops[subject] - starts[subject]
        for time in range(length):
            totals[time] = 0
        for tap in range(TAPS):
            shifted = signal[tap * gap :]
            for time in range(length):
                totals[time] += shifted[time]
        for place in range(len(raised)):
            first, second = signal[raised[place, 0] * gap :], signal[raised[place, 1] * gap :]
            third, bars = signal[raised[place, 2] * gap :], thresholds[place]
            lowest, low, high, highest = bars[0], bars[1], bars[2], bars[3]
            n_lowest = n_low = n_high = n_highest = np.int32(0)
            for time in range(length):
                response = np.int32(3 * (first[time] + second[time] + third[time]) - totals[time])
                n_lowest, n_low = np.int32(n_lowest + (response < lowest)), np.int32(n_low + (response < low))
                n_high = np.int32(n_high + (response > high))
                n_highest = np.int32(n_highest + (response > highest))
            row = out[subject, place]
            row[0], row[1], row[2], row[3] = n_lowest, n_low, n_high, n_highest
