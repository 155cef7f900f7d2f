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


def antialiased(readings: Readings, step: Floats | float, least_ratio: float) -> Readings:
    """Remove rhythms above the Nyquist frequency of ``step``, which may differ from subject to subject.

    Only a subject whose median step is at least ``least_ratio`` times shorter is filtered.
    """
    if not (is_long := readings.counts >= _LEAST_READINGS).any():
        return readings
    targets, (runs, steps) = np.broadcast_to(step, len(readings)), readings.steps()
    longest = targets / least_ratio * (1 + _ROUNDING)
    if not len(subjects := np.flatnonzero(is_long & (runs.min(steps) <= longest))):
        return readings
    values = readings.values.copy()
    for subject in subjects:
        own_steps, target = steps[runs.offsets[subject] : runs.offsets[subject + 1]], targets[subject]
        if np.median(own_steps) <= longest[subject]:
            # Bursts are filtered end to end, and a reading that stands alone is left as it is.
            is_short = own_steps < target * (1 - _ROUNDING)
            rows = readings.offsets[subject] + np.flatnonzero(np.r_[is_short, False] | np.r_[False, is_short])
            values[rows] = _filtered(values[rows], own_steps[is_short].mean() / target)
    return replace(readings, values=values)


def is_never_filtered(n_readings: int) -> bool:
    return n_readings < _LEAST_READINGS


def _filtered(values: Floats, cutoff: float) -> Floats:
    """Damp each band above ``cutoff``, a share of the highest frequency, by its excess over the noise."""
    mean = values.mean()
    coefficients = dct(values - mean)
    fast = coefficients[int(np.ceil(cutoff * len(values) - 0.01)) :]
    power = uniform_filter1d(fast**2, _BAND).clip(0)
    bound = _NOISE_BOUND * np.quantile(power, 0.25)
    fast *= np.divide(bound, power, out=np.ones(len(fast)), where=power > bound)
    return mean + idct(coefficients)
