"""Linear interpolation across the gaps in which the spline of a dense record overshoots the readings' range.

A spline enters a gap with the slope of the last few readings. Under a light penalty that slope is mostly
noise, and the overshoot grows with the length of the gap.
"""

from dataclasses import replace

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.runs import Runs
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.interpolation import interpolate
from pyfsfc.smoothing.native import fitted_values

_MARGIN = 0.25  # how far a curve may leave its readings' range, as a share of that range
# These two lie just off round numbers, so that rounding cannot decide for evenly spaced readings.
_DENSE_SPAN = 15.999  # the least length of a dense record, in its median steps
_LEAST_GAP = 2.001  # in a record's shortest steps


def bridge_gaps(
    curves: Floats, readings: Readings, features: Integers, penalties: Floats, grids: Floats
) -> None:
    """Replace each overshoot, in place, by the line between the spline's values at the ends of its gap.

    ``curves`` has the splines of ``readings``, and the other arguments are those that an engine made them
    from. Past a record's end, the line is the end value.
    """
    dense, runs = np.flatnonzero(_is_dense(readings)), Runs(readings.offsets)
    if not len(dense):
        return
    lows, highs = runs.min(readings.values)[dense, None], runs.max(readings.values)[dense, None]
    centres, reaches = (lows + highs) / 2, (highs - lows) * (0.5 + _MARGIN)
    own = curves if len(dense) == len(curves) else curves[dense]
    lowest, highest = own.min(axis=1, keepdims=True), own.max(axis=1, keepdims=True)
    leaves_range = (np.maximum(highest - centres, centres - lowest) > reaches)[:, 0]
    if not leaves_range.any():
        return
    chosen, centres, reaches = dense[leaves_range], centres[leaves_range], reaches[leaves_range]
    readings, own, grids = readings.take(chosen), curves[chosen], grids[features[chosen]]
    lines, intervals = interpolate(
        replace(readings, values=fitted_values(readings, penalties[features[chosen]])), grids
    )
    is_far = (np.abs(own - centres) > reaches) & ~_follows_trend(
        own - centres, lines - centres, reaches, readings, grids
    )
    curves[chosen] = np.where(_in_gaps_with(is_far, readings, intervals), lines, own)


def is_never_bridged(times: Floats, linear: bool) -> bool:
    """Say whether every record that is read at these times keeps its plain spline, whatever its values."""
    record = Readings(np.array([0, len(times)]), times, times)
    return len(times) < 3 or not _is_dense(record)[0] or not (linear or _is_gap(record).any())


def _is_dense(readings: Readings) -> Flags:
    """Flag the records in which the lower median step, and so half of all steps, is short for the span."""
    runs, steps = readings.steps()
    spans = readings.times[readings.offsets[1:] - 1] - readings.times[readings.offsets[:-1]]
    return 2 * runs.count(_DENSE_SPAN * steps <= runs.spread(spans)) >= runs.sizes


def _is_gap(readings: Readings) -> Flags:
    """Flag each step that is a gap."""
    runs, steps = readings.steps()
    return steps > _LEAST_GAP * runs.spread(runs.min(steps))


def _in_gaps_with(is_marked: Flags, readings: Readings, intervals: Integers) -> Flags:
    """Flag the times of the grid that share a gap, or the time past either end, with a marked one.

    ``intervals`` counts the record's readings before each time.
    """
    spaces = Runs.of(readings.counts + 1)
    is_gap, places = np.ones(spaces.offsets[-1], dtype=bool), spaces.starts[:, None] + intervals
    is_gap[spaces.follows & np.append(spaces.follows[1:], False)] = _is_gap(readings)
    return (is_gap & (np.bincount(places[is_marked], minlength=len(is_gap)) > 0))[places]


def _follows_trend(
    curves: Floats, lines: Floats, reaches: Floats, readings: Readings, grids: Floats
) -> Flags:
    """Mark where extrapolation continues a trend: its line stays in range as far back into the record."""
    firsts, lasts = (
        readings.times[readings.offsets[:-1], None],
        readings.times[readings.offsets[1:] - 1, None],
    )
    distances, spans = np.abs(grids - grids.clip(firsts, lasts)), lasts - firsts
    backwards = lines - (curves - lines) * spans / np.maximum(distances, spans)
    return (distances > 0) & (np.abs(backwards) <= reaches)
