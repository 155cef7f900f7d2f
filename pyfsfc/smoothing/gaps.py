"""Linear interpolation across the gaps in which the spline of a dense record overshoots the readings' range.

A spline enters a gap with the slope of the last few readings. Under a light penalty that slope is mostly
noise, and the overshoot grows with the length of the gap.
"""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.native import fitted_values

_MARGIN = 0.25  # how far a curve may leave its readings' range, as a share of that range
# These two lie just off round numbers, so that rounding cannot decide for evenly spaced readings.
_DENSE_SPAN = 15.999  # the least length of a dense record, in its median steps
_LEAST_GAP = 2.001  # in a record's shortest steps


def bridge_gaps(curves: Floats, readings: Readings, penalty: float, grid: Floats) -> None:
    """Replace each overshoot, in place, by the line between the spline's values at the ends of its gap.

    ``curves`` has the splines of ``readings`` on ``grid``. Past a record's end, the line is the end value.
    """
    lows, highs = (pick.reduceat(readings.values, readings.offsets[:-1]) for pick in (np.minimum, np.maximum))
    centres, reaches = (lows + highs) / 2, (highs - lows) * (0.5 + _MARGIN)
    leaves_range = np.maximum(curves.max(axis=1) - centres, centres - curves.min(axis=1)) > reaches
    for subject in np.flatnonzero(leaves_range):
        times = readings.times[readings.offsets[subject] : readings.offsets[subject + 1]]
        if _is_dense(times):
            line = np.interp(grid, times, fitted_values(readings.take(np.array([subject])), penalty))
            curve, centre = curves[subject], centres[subject]
            is_overshoot = _overshoots(curve - centre, line - centre, reaches[subject], times, grid)
            curve[is_overshoot] = line[is_overshoot]


def _is_dense(times: Floats) -> bool:
    steps = np.sort(np.diff(times))
    return bool(times[-1] - times[0] >= _DENSE_SPAN * steps[(len(steps) - 1) // 2])


def _overshoots(curve: Floats, line: Floats, reach: float, times: Floats, grid: Floats) -> Flags:
    """Mark the grid's times in every gap, and past either end, where ``curve`` exceeds ±``reach``."""
    steps, intervals = np.diff(times), times.searchsorted(grid)
    is_gap = np.r_[True, steps > _LEAST_GAP * steps.min(), True][intervals]
    is_far = is_gap & (np.abs(curve) > reach) & ~_follows_trend(curve, line, reach, times, grid)
    return np.isin(intervals, intervals[is_far])


def _follows_trend(curve: Floats, line: Floats, reach: float, times: Floats, grid: Floats) -> Flags:
    """Mark where extrapolation continues a trend: its line stays in range as far back into the record."""
    distances, span = np.abs(grid - grid.clip(times[0], times[-1])), times[-1] - times[0]
    backwards = line - (curve - line) * span / np.maximum(distances, span)
    return (distances > 0) & (np.abs(backwards) <= reach)
