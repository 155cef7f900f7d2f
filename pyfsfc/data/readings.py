"""One feature's irregular readings."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers, expand_runs, offsets_of
from pyfsfc.data.clock import Window


@dataclass(frozen=True)
class Readings:
    """One feature in compressed rows: subject ``i`` has the entries ``offsets[i]:offsets[i + 1]``.

    All times and values are finite, and a subject's times strictly increase.
    """

    offsets: Integers
    times: Floats
    values: Floats
    # For a category that changes over time, its sorted levels. The values are positions among them.
    levels: tuple[str, ...] = ()

    @classmethod
    def from_rows(cls, subjects: Integers, times: Floats, values: Floats, n_subjects: int) -> Self:
        """Collect rows in any order. NaN is no reading, and readings at one time give their mean."""
        present = ~np.isnan(values)
        subjects, times, values = subjects[present], times[present], values[present]
        steps = np.diff(subjects)
        if np.all((steps > 0) | ((steps == 0) & (np.diff(times) > 0))):
            counts = np.bincount(subjects, minlength=n_subjects)
            return cls(offsets_of(counts), times.astype(np.float64), values.astype(np.float64))
        # Two plain sorts take a fraction of the time of one by several keys.
        by_time = np.argsort(times)
        order = by_time[
            np.sort(subjects[by_time].astype(np.int64) * len(times) + np.arange(len(times))) % len(times)
        ]
        subjects, times, values = subjects[order], times[order], values[order]
        is_first = np.ones(len(times), dtype=bool)
        is_first[1:] = (subjects[1:] != subjects[:-1]) | (times[1:] != times[:-1])
        run = np.cumsum(is_first) - 1
        # Adding in the order of the values makes the mean independent of row order, to the last bit.
        tied = np.flatnonzero(np.bincount(run)[run] > 1)
        values[tied] = values[tied][np.lexsort((values[tied], run[tied]))]
        means = np.bincount(run, weights=values) / np.bincount(run)
        counts = np.bincount(subjects[is_first], minlength=n_subjects)
        return cls(offsets_of(counts), times[is_first].astype(np.float64), means)

    @classmethod
    def from_matrix(cls, matrix: Floats, times: Floats) -> Self:
        """Take a row for each subject and a column for each of the increasing times."""
        present = ~np.isnan(matrix)
        all_times = np.broadcast_to(times, matrix.shape)
        return cls(offsets_of(present.sum(axis=1)), all_times[present], matrix[present].astype(np.float64))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def counts(self) -> Integers:
        """Each subject's number of readings."""
        return np.diff(self.offsets)

    @property
    def subject_index(self) -> Integers:
        """Each reading's subject."""
        return np.repeat(np.arange(len(self)), self.counts)

    def take(self, positions: Integers) -> Self:
        """Give the subjects at these positions; -1 stands for a subject with no readings."""
        counts = np.append(self.counts, 0)[positions]
        rows = expand_runs(self.offsets[positions], counts)
        return replace(self, offsets=offsets_of(counts), times=self.times[rows], values=self.values[rows])

    def where(self, is_kept: Flags) -> Self:
        """Give the same subjects with these readings only."""
        offsets = offsets_of(is_kept.astype(np.int64))[self.offsets]
        return replace(self, offsets=offsets, times=self.times[is_kept], values=self.values[is_kept])

    def within(self, window: Window) -> Self:
        """Give the readings inside the window, without the levels that occur only outside it."""
        inside = self.where(window.holds(self.times))
        if not self.levels or not len(inside.values):
            return inside
        seen, places = np.unique(inside.values.astype(np.int64), return_inverse=True)
        return replace(inside, values=places.astype(np.float64), levels=tuple(self.levels[k] for k in seen))

    def is_time_invariant(self) -> bool:
        """Tell whether there are readings, and each subject's are all equal."""
        # The first few subjects settle it for nearly every feature.
        for offsets in (self.offsets[:33], self.offsets):
            values = self.values[: offsets[-1]]
            if (values != self.values[offsets[:-1].repeat(np.diff(offsets))]).any():
                return False
        return len(self.values) > 0

    def as_static(self) -> pd.Series:
        """Give each subject's mean, or for a category their last level. It is missing without a reading."""
        counts, subjects = self.counts, self.subject_index
        lasts = np.append(self.values, np.nan)[np.where(counts > 0, self.offsets[1:] - 1, -1)]
        if self.levels:
            codes = np.nan_to_num(lasts, nan=-1).astype(np.int64)
            return pd.Series(
                pd.Categorical.from_codes(codes, pd.Index(self.levels)).remove_unused_categories()
            )
        # Averaging the differences from the last reading keeps a constant exact.
        return pd.Series(
            lasts + np.bincount(subjects, self.values - lasts[subjects], len(counts)) / counts.clip(1)
        )
