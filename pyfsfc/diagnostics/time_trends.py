"""Features that are a linear function of time, or of the visit number, with one slope for all subjects."""

from typing import Any, NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.diagnostics.feature_summary import FeatureSummary

_LEAST_SUBJECTS = 8
_MOST_GRADES = 7
_ERROR_RATE = 0.02  # the share of steps that may go the wrong way
# The most within-subject variance that a line may leave unexplained, as a share: of exact and rounded values.
_EXACT, _ROUNDED = 1e-4, 0.1


class LinearTrend(NamedTuple):
    """The common slope of the subjects' lines, and where the lines cross zero."""

    slope: float
    n_subjects: int
    # Whether they cross zero after the subjects' first readings, at times that differ: a countdown.
    is_countdown: bool
    # Whether they cross zero at the first readings: the time since entry.
    starts_at_zero: bool


def is_monotone(feature: FeatureSummary) -> bool:
    """Say whether nearly all changes within subjects have the same sign."""
    return bool(are_monotone(np.count_nonzero(feature.steps > 0), np.count_nonzero(feature.steps < 0)))


def are_monotone(rises: Any, falls: Any) -> Flags:
    """Say the same from the numbers of rises and falls of each feature."""
    most = np.maximum(rises, falls)
    return (most >= _LEAST_SUBJECTS) & (np.minimum(rises, falls) <= _ERROR_RATE * most)


def linear_trend(feature: FeatureSummary) -> LinearTrend | None:
    """Give the trend, if the feature is linear in time or in the visit number, but for rounding."""
    if feature.is_category or len(feature.distinct) < 4 or not is_monotone(feature):
        return None
    if len(feature.distinct) <= _MOST_GRADES and not _has_constant_step(feature):
        return None
    visits = np.arange(len(feature.values)) - feature.readings.offsets[feature.subject_index]
    is_running = _running(feature)
    lines = (_line(feature, clock, is_running) for clock in (feature.times, visits.astype(np.float64)))
    return next(filter(None, lines), None)


def _has_constant_step(feature: FeatureSummary) -> bool:
    """Tell a visit counter, whose steps are all equal, from a clinical grade, whose steps vary."""
    before = feature.values[:-1][feature.follows]
    steps = feature.steps[(before > feature.ordered[0]) & (before < feature.ordered[-1])]
    return len(steps) >= 20 and bool(np.mean(steps == np.median(steps)) >= 1 - _ERROR_RATE)


def _running(feature: FeatureSummary) -> Flags:
    """Mark the readings to fit: not those at a floor or a cap, nor those of a subject who never changes."""
    moves = feature.by_subject(feature.values[feature.starts] != feature.values[feature.stops]) == 1
    is_interior = (feature.values > feature.ordered[0]) & (feature.values < feature.ordered[-1])
    return moves[feature.subject_index] & is_interior


def _line(feature: FeatureSummary, clock: Floats, is_used: Flags) -> LinearTrend | None:
    """Regress the values on ``clock`` with an intercept for each subject. Give None unless the fit is
    exact.
    """
    _, firsts, subject_index, counts = np.unique(
        feature.subject_index[is_used], return_index=True, return_inverse=True, return_counts=True
    )
    if np.count_nonzero(counts > 1) < _LEAST_SUBJECTS:
        return None
    times, values = clock[is_used], feature.values[is_used]
    mean_time, mean_value = (np.bincount(subject_index, column) / counts for column in (times, values))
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
    is_countdown = np.mean(waits > slack) > 0.8 and np.ptp(trend) > 2 * slack
    return LinearTrend(slope, len(counts), bool(is_countdown), bool(np.mean(np.abs(waits) <= slack) > 0.9))
