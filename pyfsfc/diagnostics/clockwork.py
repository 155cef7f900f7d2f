"""Features that keep step with the clock, or with the visits, in every subject."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.diagnostics.specimen import Specimen

_LEAST_SUBJECTS = 8
_MOST_GRADES = 7
_SLIPS = 0.02  # the share of steps that may go the wrong way
# What a straight line may leave unexplained within subjects: of exact numbers, and of rounded ones.
_EXACT, _ROUNDED = 1e-4, 0.1


class Zeros(NamedTuple):
    """Where the subjects' lines, all of one slope, reach zero."""

    slope: float
    n_subjects: int
    # Whether that is after their first readings, at times that differ; whether it is at those readings.
    lie_ahead: bool
    lie_at_start: bool


def runs_one_way(specimen: Specimen) -> bool:
    rises, falls = int(np.count_nonzero(specimen.steps > 0)), int(np.count_nonzero(specimen.steps < 0))
    return max(rises, falls) >= _LEAST_SUBJECTS and min(rises, falls) <= _SLIPS * max(rises, falls)


def zero_times(specimen: Specimen) -> Zeros | None:
    if specimen.is_category or len(specimen.distinct) < 4 or not runs_one_way(specimen):
        return None
    if len(specimen.distinct) <= _MOST_GRADES and not _ticks(specimen):
        return None
    visits = np.arange(len(specimen.values)) - specimen.readings.offsets[specimen.subject_index]
    is_running = _running(specimen)
    lines = (_line(specimen, clock, is_running) for clock in (specimen.times, visits.astype(np.float64)))
    return next(filter(None, lines), None)


def _ticks(specimen: Specimen) -> bool:
    """A grade that declines with a disease lingers and skips. A count of visits moves by one each time."""
    before = specimen.values[:-1][specimen.follows]
    steps = specimen.steps[(before > specimen.ordered[0]) & (before < specimen.ordered[-1])]
    return len(steps) >= 20 and bool(np.mean(steps == np.median(steps)) >= 1 - _SLIPS)


def _running(specimen: Specimen) -> Flags:
    """A countdown may rest at zero or at a cap, and stand still in those who have no event."""
    moves = specimen.by_subject(specimen.values[specimen.starts] != specimen.values[specimen.stops]) == 1
    return (
        moves[specimen.subject_index]
        & (specimen.values > specimen.ordered[0])
        & (specimen.values < specimen.ordered[-1])
    )


def _line(specimen: Specimen, clock: Floats, is_used: Flags) -> Zeros | None:
    _, firsts, subject_index, counts = np.unique(
        specimen.subject_index[is_used], return_index=True, return_inverse=True, return_counts=True
    )
    if np.count_nonzero(counts > 1) < _LEAST_SUBJECTS:
        return None
    times, values = clock[is_used], specimen.values[is_used]
    mean_time, mean_value = (
        np.bincount(subject_index, times) / counts,
        np.bincount(subject_index, values) / counts,
    )
    across, up = times - mean_time[subject_index], values - mean_value[subject_index]
    if not (slope := float(across @ up / (across @ across))):
        return None
    rest, grain = up - slope * across, np.diff(specimen.distinct).min()
    unexplained = rest @ rest / (up @ up)
    is_rounded = unexplained < _ROUNDED and np.quantile(np.abs(rest), 0.99) <= 0.75 * grain
    if unexplained > _EXACT and not (is_rounded and rest @ rest <= grain**2 / 9 * (len(rest) - len(counts))):
        return None
    zeros, slack = mean_time - mean_value / slope, max(abs(grain / slope), 0.01 * np.ptp(times))
    waits = zeros - clock[specimen.readings.offsets[specimen.subject_index[is_used][firsts]]]
    lie_ahead = np.mean(waits > slack) > 0.8 and np.ptp(zeros) > 2 * slack
    return Zeros(slope, len(counts), bool(lie_ahead), bool(np.mean(np.abs(waits) <= slack) > 0.9))
