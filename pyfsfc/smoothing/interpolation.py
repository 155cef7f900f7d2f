"""Straight lines between the readings of many records, in one compiled call."""

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, plain
from pyfsfc.base.compiled import compiled
from pyfsfc.data.readings import Readings


def interpolate(records: Readings, grids: Floats) -> tuple[Floats, Integers]:
    """Give what ``np.interp`` would for each record, and the number of its readings before each time.

    ``grids`` has rising times: a row for each record, or one row for all. No record may be empty, but its
    times may repeat.
    """
    shape = len(records), grids.shape[1]
    values, n_before = np.empty(shape), np.empty(shape, np.int64)
    times, readings, grids = map(plain, (records.times, records.values, grids))
    _interpolate(plain(records.offsets, np.int64), times, readings, grids, values, n_before)
    return values, n_before


@compiled
def _interpolate(
    offsets: Integers, times: Floats, values: Floats, grids: Floats, out: Floats, n_before: Integers
) -> None:
    for record in range(len(out)):
        first, last, row = offsets[record], offsets[record + 1] - 1, min(record, len(grids) - 1)
        knot = first
        for place in range(out.shape[1]):
            time = grids[row, place]
            while knot < last and times[knot + 1] <= time:
                knot += 1
            out[record, place], n_before[record, place] = values[knot], knot - first + (times[knot] < time)
            if knot < last and times[knot] < time:
                slope = (values[knot + 1] - values[knot]) / (times[knot + 1] - times[knot])
                out[record, place] += slope * (time - times[knot])
