"""What a model keeps of a feature's training readings, to tell when new ones are unlike them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.diagnostics.feature_summary import FeatureSummary

# A bound is the mean of so many subjects, so that it is nobody's reading.
_POOLED = 5
_LEAST_SUBJECTS = 10
Pair = tuple[float, float] | None


@dataclass(frozen=True)
class Extent:
    """Summaries of one feature's training distribution. A field is None if too few subjects had it, or an
    older model file did not keep it.
    """

    feature: str
    # The bounds of the readings, and of the logarithm of a subject's mean absolute reading.
    values: Pair = None
    sizes: Pair = None
    # The mean and deviation, over subjects, of the logarithms that ``log_timing`` gives.
    durations: Pair = None
    intervals: Pair = None
    counts: Pair = None
    # The numbers of subjects with readings, and without.
    presence: Pair = None
    # The mean and deviation, over subjects, of the mean logarithm of a subject's absolute nonzero readings.
    magnitudes: Pair = None
    # The numbers of subjects with a nonzero reading, and with zeros only.
    nonzero: Pair = None

    @classmethod
    def of(cls, feature: FeatureSummary) -> Self:
        presence = float(feature.is_present.sum()), float((~feature.is_present).sum())
        if len(feature.starts) < _LEAST_SUBJECTS:
            return cls(feature.name, presence=presence)
        values = sizes = magnitudes = nonzero = None
        if not feature.is_category:
            values = _bounds(*feature.ranges)
            logs = log_sizes(feature)
            sizes = _bounds(logs[np.isfinite(logs)], logs[np.isfinite(logs)])
            logs = log_magnitudes(feature)
            magnitudes, nonzero = _moments(logs), (float(len(logs)), presence[0] - len(logs))
        durations, intervals, counts = map(_moments, log_timing(feature))
        return cls(feature.name, values, sizes, durations, intervals, counts, presence, magnitudes, nonzero)

    @classmethod
    def from_curves(cls, feature: str, mean: Floats, scale: Floats, times: Floats | None) -> Self:
        """Approximate the summaries from the mean curve ± 3 standard deviations, for files that kept no
        more.
        """
        low, high = float(np.min(mean - 3 * scale)), float(np.max(mean + 3 * scale))
        sizes = (float(np.log(low)), float(np.log(high))) if low > 0 else None
        span = 0 if times is None else np.ptp(times)
        return cls(feature, (low, high), sizes, (float(np.log(span)), 0.5) if span else None)

    def record(self) -> Record:
        return {name: list(part) if isinstance(part, tuple) else part for name, part in vars(self).items()}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        names = [name for name in cls.__dataclass_fields__ if name != "feature"]
        return cls(fields.value("feature", str), *(_pair(fields, name) for name in names))


def _pair(fields: Fields, name: str) -> Pair:
    if not fields.has(name):
        return None
    first, second = map(float, fields.value(name, list))
    fields.require(np.isfinite([first, second]).all(), name)
    return first, second


def log_sizes(feature: FeatureSummary) -> Floats:
    """Give the logarithm of the mean absolute reading of each subject who has any, and NaN if all are
    zero.
    """
    sizes = np.add.reduceat(np.abs(feature.values), feature.starts) / feature.counts[feature.is_present]
    return np.log(np.where(sizes > 0, sizes, np.nan))


def log_magnitudes(feature: FeatureSummary) -> Floats:
    """Give the mean logarithm of the absolute nonzero readings, for each subject who has any.

    A change of unit adds a constant to it. Its mean depends on neither the share of zeros, nor the number of
    a subject's readings.
    """
    is_nonzero = feature.values != 0
    logs = np.log(np.where(is_nonzero, np.abs(feature.values), 1))
    counts = np.add.reduceat(is_nonzero, feature.starts, dtype=np.int64)
    return np.add.reduceat(logs, feature.starts)[counts > 0] / counts[counts > 0]


def log_timing(feature: FeatureSummary) -> tuple[Floats, Floats, Floats]:
    """Give the logarithms of the records' durations, mean intervals, and numbers of readings."""
    counts = feature.counts[feature.is_present]
    durations = (feature.times[feature.stops] - feature.times[feature.starts])[counts > 1]
    return np.log(durations), np.log(durations / (counts[counts > 1] - 1)), np.log(counts)


def _bounds(lows: Floats, highs: Floats) -> Pair:
    if len(lows) < _LEAST_SUBJECTS:
        return None
    return float(np.sort(lows)[:_POOLED].mean()), float(np.sort(highs)[-_POOLED:].mean())


def _moments(values: Floats) -> Pair:
    return (float(values.mean()), float(values.std())) if len(values) >= _LEAST_SUBJECTS else None
