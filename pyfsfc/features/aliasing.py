"""An anti-aliasing filter, for readings that are about to be taken at longer steps than their own.

A plain low-pass filter would also average away the noise of each reading, so a subject who was read more
often would seem calmer than the others. This one removes only the power that stands above that noise.
"""

from dataclasses import replace

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import uniform_filter1d

from pyfsfc.base.arrays import Floats
from pyfsfc.data.readings import Readings

_LEAST_READINGS = 64  # With fewer, a rhythm cannot be told from noise.
_BAND = 16  # neighbouring frequencies whose power is averaged
_NOISE_BOUND = 3  # White noise seldom has a band with more than this many times the lower quartile's power.
_ROUNDING = 1e-4  # Steps that differ by a smaller share count as equal.


def antialiased(readings: Readings, step: float, least_ratio: float) -> Readings:
    """Remove rhythms above the Nyquist frequency of ``step``.

    Only a subject whose median step is at least ``least_ratio`` times shorter is filtered.
    """
    longest, steps = step / least_ratio * (1 + _ROUNDING), np.diff(readings.times)
    subjects = np.flatnonzero(readings.counts >= _LEAST_READINGS)
    if not len(subjects) or not ((steps > 0) & (steps <= longest)).any():
        return readings
    values = readings.values.copy()
    for start, stop in zip(readings.offsets[subjects], readings.offsets[subjects + 1], strict=True):
        own_steps = steps[start : stop - 1]
        if np.median(own_steps) <= longest:
            # Bursts are filtered end to end, and a reading that stands alone is left as it is.
            is_short = own_steps < step * (1 - _ROUNDING)
            rows = start + np.flatnonzero(np.r_[is_short, False] | np.r_[False, is_short])
            values[rows] = _filtered(values[rows], own_steps[is_short].mean() / step)
    return replace(readings, values=values)


def _filtered(values: Floats, cutoff: float) -> Floats:
    """Damp each band above ``cutoff``, a share of the highest frequency, by its excess over the noise."""
    mean = values.mean()
    coefficients = dct(values - mean)
    fast = coefficients[int(np.ceil(cutoff * len(values) - 0.01)) :]
    power = uniform_filter1d(fast**2, _BAND).clip(0)
    bound = _NOISE_BOUND * np.quantile(power, 0.25)
    fast *= np.divide(bound, power, out=np.ones(len(fast)), where=power > bound)
    return mean + idct(coefficients)
