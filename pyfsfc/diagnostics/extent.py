"""What a model keeps of a feature's training readings, to tell when new ones are unlike them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.runs import Runs
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.block_summary import BlockSummary, block_summaries
from pyfsfc.diagnostics.feature_summary import RecordSummary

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


def field_of(extents: Sequence[Extent], name: str) -> Floats:
    """Give one field of several extents as (2, extents), with NaN where it is None."""
    return np.array([getattr(extent, name) or (np.nan, np.nan) for extent in extents]).T


def extents_of(data: Data, names: Sequence[str]) -> list[Extent]:
    """Summarise these features of the training data."""
    found = {extent.feature: extent for block in block_summaries(data, names) for extent in _extents(block)}
    return [found.get(name) or Extent(name, presence=(0.0, float(len(data)))) for name in names]


def _extents(features: BlockSummary) -> Iterator[Extent]:
    runs, records, n_subjects = features.block.features, features.records, float(features.block.n_subjects)
    if features.is_code:
        pairs = zip(features.names, runs.sizes.astype(np.float64).tolist(), strict=True)
        yield from (Extent(name, presence=(count, n_subjects - count)) for name, count in pairs)
        return
    sizes = log_sizes(records)
    nonzero, finite = runs.where(records.runs.any(records.values != 0)), sizes[np.isfinite(sizes)]
    several, (durations, intervals, counts) = runs.where(records.counts > 1), log_timing(records)
    columns = zip(
        _bounds(*records.ranges, runs),
        _bounds(finite, finite, runs.where(np.isfinite(sizes))),
        _moments(log_magnitudes(records), nonzero),
        _moments(durations, several),
        _moments(intervals, several),
        _moments(counts, runs),
        strict=True,
    )
    for place, (values, own_sizes, magnitudes, duration, interval, number) in enumerate(columns):
        count, n_nonzero = float(runs.sizes[place]), float(nonzero.sizes[place])
        extent = Extent(
            features.names[place], None, None, duration, interval, number, (count, n_subjects - count)
        )
        if count >= _LEAST_SUBJECTS and not features.is_category[place]:
            extent = replace(
                extent,
                values=values,
                sizes=own_sizes,
                magnitudes=magnitudes,
                nonzero=(n_nonzero, count - n_nonzero),
            )
        yield extent


def _pair(fields: Fields, name: str) -> Pair:
    if not fields.has(name):
        return None
    first, second = map(float, fields.value(name, list))
    fields.require(np.isfinite([first, second]).all(), name)
    return first, second


def log_sizes(feature: RecordSummary) -> Floats:
    """Give the logarithm of the mean absolute reading of each subject who has any, and NaN if all are
    zero.
    """
    sizes = feature.runs.mean(np.abs(feature.values))
    return np.log(np.where(sizes > 0, sizes, np.nan))


def log_magnitudes(feature: RecordSummary) -> Floats:
    """Give the mean logarithm of the absolute nonzero readings, for each subject who has any.

    A change of unit adds a constant to it. Its mean depends on neither the share of zeros, nor the number of
    a subject's readings.
    """
    is_nonzero = feature.values != 0
    logs = np.log(np.where(is_nonzero, np.abs(feature.values), 1))
    counts = feature.runs.count(is_nonzero)
    return feature.runs.sum(logs)[counts > 0] / counts[counts > 0]


def log_timing(feature: RecordSummary) -> tuple[Floats, Floats, Floats]:
    """Give the logarithms of the records' durations, mean intervals, and numbers of readings."""
    counts = feature.counts[feature.is_present]
    durations = (feature.times[feature.stops] - feature.times[feature.starts])[counts > 1]
    return np.log(durations), np.log(durations / (counts[counts > 1] - 1)), np.log(counts)


def _bounds(lows: Floats, highs: Floats, runs: Runs) -> list[Pair]:
    lows, highs, places = runs.sort(lows), runs.sort(highs), range(_POOLED)
    lowest = np.mean([runs.at(lows, place) for place in places], axis=0)
    return _pairs(
        lowest, np.mean([runs.at(highs, runs.sizes - _POOLED + place) for place in places], axis=0), runs
    )


def _moments(values: Floats, runs: Runs) -> list[Pair]:
    means = runs.mean(values)
    return _pairs(means, np.sqrt(runs.mean((values - runs.spread(means)) ** 2)), runs)


def _pairs(firsts: Floats, seconds: Floats, runs: Runs) -> list[Pair]:
    parts = zip(firsts.tolist(), seconds.tolist(), runs.sizes >= _LEAST_SUBJECTS, strict=True)
    return [(first, second) if has_enough else None for first, second, has_enough in parts]
