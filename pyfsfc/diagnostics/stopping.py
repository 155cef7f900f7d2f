"""Whether records stop when a status that is read over time turns to yes."""

import numpy as np
from scipy.special import ndtr

from pyfsfc.base.arrays import Floats
from pyfsfc.data.readings import Readings
from pyfsfc.diagnostics.finding import Alert

_PERIODS = 12
_LEAST_RATIO = 3
_LEVEL = 3e-4


def stops_with_status(series: Readings, lasts: Floats) -> Alert | None:
    """Compare, period by period, how often a record ends at a yes and at a no: Mantel and Haenszel's test.

    Subjects cannot be sorted by their share of yes instead, since that depends on how long they were seen.
    """
    has_ended = series.times >= lasts[series.subject_index]
    ended_before = np.append(False, has_ended[:-1] & (np.diff(series.subject_index) == 0))
    is_open = ~ended_before & ~np.isnan(lasts[series.subject_index])
    times, ends, is_yes = series.times[is_open], has_ended[is_open], series.values[is_open] == 1
    # Everyone's record ends with the study.
    is_early = times < np.quantile(lasts[~np.isnan(lasts)], 0.9) - 0.05 * np.ptp(series.times)
    times, ends, is_yes = times[is_early], ends[is_early], is_yes[is_early]
    if not (ends & is_yes).any() or is_yes.all():
        return None
    periods = np.searchsorted(np.quantile(times, np.arange(1, _PERIODS) / _PERIODS), times)
    size, n_ends, n_yes = (np.bincount(periods, weights) for weights in (None, ends, is_yes))
    size = size.clip(2)
    excess = (ends & is_yes).sum() - (n_ends * n_yes / size).sum() - 0.5
    variance = (n_ends * (size - n_ends) * n_yes * (size - n_yes) / (size**2 * (size - 1))).sum()
    at_yes, at_no = ends[is_yes].mean(), ends[~is_yes].mean()
    if at_yes < _LEAST_RATIO * at_no or not variance or ndtr(-excess / np.sqrt(variance)) > _LEVEL:
        return None
    text = (
        f"Records end with the status {series.levels[1]!r}: no feature is read again after {at_yes:.0%} of "
        f"such visits, against {at_no:.0%} of the others"
    )
    before = series.times[series.times < np.quantile(times[ends & is_yes], 0.05)]
    numbers = {"ended": at_yes, "others_ended": at_no, "until": before.max(initial=series.times.min())}
    return Alert("last time", text, numbers)
