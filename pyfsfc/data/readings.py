"""One feature's irregular readings."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers, expand_runs, offsets_of
from pyfsfc.base.runs import Runs, stable_order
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
        found, own = cls.by_key(subjects, times, values)
        counts = np.zeros(n_subjects, np.int64)
        counts[found] = own.counts
        return replace(own, offsets=offsets_of(counts))

    @classmethod
    def by_key(cls, keys: Integers, times: Floats, values: Floats) -> tuple[Integers, Self]:
        """Give the sorted keys that have readings, and a row for each. Keys are whole numbers from 0."""
        present = ~np.isnan(values)
        keys, times, values = keys[present], times[present], values[present]
        if (order := _sorting(keys, times)) is not None:
            keys, times, values = keys[order], times[order], values[order]
        is_new_key = np.ones(len(keys), dtype=bool)
        is_new_key[1:] = keys[1:] != keys[:-1]
        is_first = is_new_key.copy()
        is_first[1:] |= times[1:] != times[:-1]
        found = keys[is_new_key].astype(np.int64)
        if not is_first.all():
            times, values, is_new_key = times[is_first], _means(values, is_first), is_new_key[is_first]
        offsets = np.append(np.flatnonzero(is_new_key), len(times))
        return found, cls(offsets, np.asarray(times, np.float64), np.asarray(values, np.float64))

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

    def steps(self) -> tuple[Runs, Floats]:
        """Give the times from each reading to the subject's next, with the runs of each subject's."""
        steps = np.diff(self.times)[Runs(self.offsets).follows[1:]]
        return Runs.of(np.maximum(self.counts - 1, 0)), steps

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

    def means(self) -> Floats:
        """Give each subject's mean, or NaN. Averaging differences from one reading keeps a constant exact."""
        runs = Runs(self.offsets)
        lasts = runs.at(self.values, runs.sizes)
        return lasts + runs.mean(self.values - runs.spread(lasts))

    def as_static(self) -> pd.Series:
        """Give each subject's mean, or for a category their last level. It is missing without a reading."""
        if not self.levels:
            return pd.Series(self.means())
        codes = np.nan_to_num(Runs(self.offsets).at(self.values, self.counts), nan=-1).astype(np.int64)
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(self.levels)).remove_unused_categories())


def _sorting(keys: Integers, times: Floats) -> Integers | None:
    """Give the order by key and then by time, or None if the rows have it. Most need no sort by time."""
    order = None
    if (keys[1:] < keys[:-1]).any():
        order = stable_order(keys)
        keys, times = keys[order], times[order]
    if not ((times[1:] < times[:-1]) & (keys[1:] == keys[:-1])).any():
        return order
    by_time = np.argsort(times)
    by_both = by_time[stable_order(keys[by_time])]
    return by_both if order is None else order[by_both]


def _means(values: Floats, is_first: Flags) -> Floats:
    """Average each run. Adding in the order of the values makes a mean independent of the rows' order."""
    runs = Runs(np.append(np.flatnonzero(is_first), len(values)))
    means, repeated = values[is_first].astype(np.float64), np.flatnonzero(runs.sizes > 1)
    ties, rows = runs.take(repeated)
    means[repeated] = np.bincount(ties.index, ties.sort(values[rows])) / ties.sizes
    return means
