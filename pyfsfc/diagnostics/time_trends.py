"""Features that keep step with the clock, or with the visits, in every subject."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.diagnostics.feature_summary import FeatureSummary

_LEAST_SUBJECTS = 8
_MOST_GRADES = 7
_ERROR_RATE = 0.02  # the share of steps that may go the wrong way
# What a straight line may leave unexplained within subjects: of exact numbers, and of rounded ones.
_EXACT, _ROUNDED = 1e-4, 0.1


class LinearTrend(NamedTuple):
    """Where the subjects' lines, all of one slope, reach zero."""

    slope: float
    n_subjects: int
    # Whether that is after their first readings, at times that differ; whether it is at those readings.
    lie_ahead: bool
    lie_at_start: bool


def is_monotone(feature: FeatureSummary) -> bool:
    rises, falls = int(np.count_nonzero(feature.steps > 0)), int(np.count_nonzero(feature.steps < 0))
    return max(rises, falls) >= _LEAST_SUBJECTS and min(rises, falls) <= _ERROR_RATE * max(rises, falls)


def linear_trend(feature: FeatureSummary) -> LinearTrend | None:
    if feature.is_category or len(feature.distinct) < 4 or not is_monotone(feature):
        return None
    if len(feature.distinct) <= _MOST_GRADES and not _has_constant_step(feature):
        return None
    visits = np.arange(len(feature.values)) - feature.readings.offsets[feature.subject_index]
    is_running = _running(feature)
    lines = (_line(feature, clock, is_running) for clock in (feature.times, visits.astype(np.float64)))
    return next(filter(None, lines), None)


def _has_constant_step(feature: FeatureSummary) -> bool:
    """A grade that declines with a disease lingers and skips. A count of visits moves by one each time."""
    before = feature.values[:-1][feature.follows]
    steps = feature.steps[(before > feature.ordered[0]) & (before < feature.ordered[-1])]
    return len(steps) >= 20 and bool(np.mean(steps == np.median(steps)) >= 1 - _ERROR_RATE)


def _running(feature: FeatureSummary) -> Flags:
    """A countdown may rest at zero or at a cap, and stand still in those who have no event."""
    moves = feature.by_subject(feature.values[feature.starts] != feature.values[feature.stops]) == 1
    return (
        moves[feature.subject_index]
        & (feature.values > feature.ordered[0])
        & (feature.values < feature.ordered[-1])
    )


def _line(feature: FeatureSummary, clock: Floats, is_used: Flags) -> LinearTrend | None:
    _, firsts, subject_index, counts = np.unique(
        feature.subject_index[is_used], return_index=True, return_inverse=True, return_counts=True
    )
    if np.count_nonzero(counts > 1) < _LEAST_SUBJECTS:
        return None
    times, values = clock[is_used], feature.values[is_used]
    mean_time, mean_value = (
        np.bincount(subject_index, times) / counts,
        np.bincount(subject_index, values) / counts,
    )
    across, up = times - mean_time[subject_index], values - mean_value[subject_index]
    if not (slope := float(across @ up / (across @ across))):
        return None
    rest, resolution = up - slope * across, np.diff(feature.distinct).min()
    unexplained = rest @ rest / (up @ up)
    is_rounded = unexplained < _ROUNDED and np.quantile(np.abs(rest), 0.99) <= 0.75 * resolution
    if unexplained > _EXACT and not (
        is_rounded and rest @ rest <= resolution**2 / 9 * (len(rest) - len(counts))
    ):
        return None
    trend, slack = mean_time - mean_value / slope, max(abs(resolution / slope), 0.01 * np.ptp(times))
    waits = trend - clock[feature.readings.offsets[feature.subject_index[is_used][firsts]]]
    lie_ahead = np.mean(waits > slack) > 0.8 and np.ptp(trend) > 2 * slack
    return LinearTrend(slope, len(counts), bool(lie_ahead), bool(np.mean(np.abs(waits) <= slack) > 0.9))
