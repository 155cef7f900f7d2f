"""Cubic smoothing splines for many curves, each in time linear in its readings.

The spline is the posterior mean of a line with a flat prior, plus an integrated Wiener process, seen
with noise of variance λ. A Kalman filter factors that covariance, ``V``. Unlike the banded normal
equations it never divides by a gap between times, so readings a second apart do no harm.
"""

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, plain
from pyfsfc.base.compiled import self_contained
from pyfsfc.data.readings import Readings


class NativeEngine:
    """Fits curves of three or more readings, with a knot at each."""

    def scores(self, readings: Readings, penalties: Floats) -> tuple[Floats, Floats]:
        """Give the GCV and the degrees of freedom, each as (curves, penalties)."""
        squares, traces, _ = _solve(readings, np.tile(penalties, (len(readings), 1)))
        counts = readings.counts[:, None]
        return counts * squares / traces**2, counts - penalties * traces

    def evaluate(
        self, readings: Readings, features: Integers, penalties: Floats, grids: Floats, linear: bool
    ) -> Floats:
        """Give each curve on a grid. Past its ends it stays level, or goes straight on if ``linear``.

        ``features`` has each curve's position among the ``penalties`` and the rows of ``grids``.
        """
        fitted, jumps = _fitted(readings, penalties[features])
        curves = np.empty((len(readings), grids.shape[1]))
        offsets, features = plain(readings.offsets, np.int64), plain(features, np.int64)
        _evaluate(offsets, plain(readings.times), fitted, jumps, features, plain(grids), linear, curves)
        return curves


def fitted_values(readings: Readings, penalties: Floats) -> Floats:
    """Give the splines at the times of their own readings. Each curve has its own penalty."""
    return _fitted(readings, penalties)[0]


def _fitted(readings: Readings, penalties: Floats) -> tuple[Floats, Floats]:
    jumps = _solve(readings, penalties[:, None])[2]
    return readings.values - penalties.repeat(readings.counts) * jumps, jumps


def _solve(readings: Readings, penalties: Floats) -> tuple[Floats, Floats, Floats]:
    """``penalties`` has a row for each curve."""
    squares, traces = np.empty((2, *penalties.shape))
    jumps, work = np.empty(len(readings.times)), np.empty((readings.counts.max(initial=0), 5))
    times, values, penalties = map(plain, (readings.times, readings.values, penalties))
    _filter(plain(readings.offsets, np.int64), times, values, penalties, work, squares, traces, jumps)
    return squares, traces, jumps


@self_contained
def _filter(
    offsets: Integers,
    times: Floats,
    values: Floats,
    penalties: Floats,
    work: Floats,
    squares: Floats,
    traces: Floats,
    jumps: Floats,
) -> None:
    """With ``M = (I - hat matrix) / λ``, give ``‖My‖²``, ``tr M``, and for the last penalty ``My``.

    ``My`` holds the jumps of the spline's third derivative. Three series are filtered together: the
    values (``y``), and the line's two columns, ones (``o``) and times (``t``). Each has a level and a slope.
    """
    for curve in range(len(offsets) - 1):
        first, end = offsets[curve], offsets[curve + 1]
        for column in range(penalties.shape[1]):
            noise = penalties[curve, column]
            # The prior of the first state is arbitrary, since the line absorbs it.
            p00, p01, p11 = 1e-6, 0.0, 1e-6
            y0 = y1 = o0 = o1 = t0 = t1 = oo = ot = tt = oy = ty = 0.0
            for i in range(first, end):
                precision = 1 / (p00 + noise)
                gain0, gain1 = p00 * precision, p01 * precision
                y, o, t = values[i] - values[first] - y0, 1 - o0, times[i] - times[first] - t0
                row = i - first
                work[row, 0], work[row, 1] = precision, gain1
                work[row, 2], work[row, 3], work[row, 4] = y, o, t
                oo, ot, tt = oo + precision * o * o, ot + precision * o * t, tt + precision * t * t
                oy, ty = oy + precision * o * y, ty + precision * t * y
                gap = times[i + 1] - times[i] if i + 1 < end else 0.0
                y1, o1, t1 = y1 + gain1 * y, o1 + gain1 * o, t1 + gain1 * t
                y0, o0, t0 = y0 + gain0 * y + gap * y1, o0 + gain0 * o + gap * o1, t0 + gain0 * t + gap * t1
                p00, p01, p11 = noise * gain0, noise * gain1, p11 - p01 * gain1
                p00 += gap * (2 * p01 + gap * (p11 + gap / 3))
                p01 += gap * (p11 + gap / 2)
                p11 += gap
            # Make the times orthogonal to the ones under V⁻¹, and fit the line.
            centre = ot / oo
            tt -= centre * ot
            level, slope = oy / oo, (ty - centre * oy) / tt
            y0 = y1 = o0 = o1 = t0 = t1 = n00 = n01 = n11 = square = diagonal = o_square = t_square = 0.0
            for i in range(end - 1, first - 1, -1):
                row = i - first
                precision, gain1, o = work[row, 0], work[row, 1], work[row, 3]
                t = work[row, 4] - centre * o
                rest = noise * precision
                gain0 = 1 - rest
                y = precision * (work[row, 2] - level * o - slope * t) - gain0 * y0 - gain1 * y1
                o, t = precision * o - gain0 * o0 - gain1 * o1, precision * t - gain0 * t0 - gain1 * t1
                jumps[i] = y
                square, o_square, t_square = square + y * y, o_square + o * o, t_square + t * t
                diagonal += precision + gain0 * (gain0 * n00 + 2 * gain1 * n01) + gain1 * gain1 * n11
                n00 = precision + rest * (rest * n00 - 2 * gain1 * n01) + gain1 * gain1 * n11
                n01 = rest * n01 - gain1 * n11
                gap = times[i] - times[i - 1] if i > first else 0.0
                y0, o0, t0 = y0 + y, o0 + o, t0 + t
                y1, o1, t1 = y1 + gap * y0, o1 + gap * o0, t1 + gap * t0
                n01, n11 = n01 + gap * n00, n11 + gap * (2 * n01 + gap * n00)
            squares[curve, column], traces[curve, column] = square, diagonal - o_square / oo - t_square / tt


@self_contained
def _evaluate(
    offsets: Integers,
    times: Floats,
    fitted: Floats,
    jumps: Floats,
    features: Integers,
    grids: Floats,
    linear: bool,
    out: Floats,
) -> None:
    """Walk along each curve and the rising grid together, summing the jumps to second derivatives."""
    for curve in range(len(offsets) - 1):
        first, last, feature = offsets[curve], offsets[curve + 1] - 1, features[curve]
        second, third, place, n_times = 0.0, 0.0, 0, grids.shape[1]
        for knot in range(first, last):
            third += jumps[knot]
            start, level, gap = times[knot], fitted[knot], times[knot + 1] - times[knot]
            square, cube = second / 2, third / 6
            slope = (fitted[knot + 1] - level) / gap - gap * (square + gap * cube)
            end = times[knot + 1] if knot + 1 < last else np.inf
            while place < n_times and grids[feature, place] <= end:
                elapsed = grids[feature, place] - start
                inside = min(max(elapsed, 0.0), gap)
                value = level + inside * (slope + inside * (square + inside * cube))
                if linear:
                    value += (elapsed - inside) * (slope + inside * (second + inside * third / 2))
                out[curve, place] = value
                place += 1
            second += third * gap
