"""When each subject's record begins and ends, over all features."""

from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.diagnostics.block_summary import BlockSummary

# If a feature repeats its previous reading less often than this, a constant run at its end is padding.
_MOST_REPEATS = 0.2


class RecordEnds(NamedTuple):
    """Each has a number for each subject, or NaN for one without readings."""

    first: Floats
    last: Floats
    # The number of readings of the subject's best measured feature.
    count: Floats  # type: ignore[assignment]
    # A record that was padded with zeros, or with its last readings, in truth ends here.
    last_change: Floats

    @classmethod
    def empty(cls, n_subjects: int) -> Self:
        return cls(*np.full((4, n_subjects), np.nan))

    @classmethod
    def complete(cls, n_subjects: int, times: Any) -> Self:
        return cls(*(np.full(n_subjects, float(end)) for end in (times[0], times[-1], len(times), times[-1])))

    @classmethod
    def of(cls, features: BlockSummary) -> Self:
        block, records = features.block, features.records
        latest = partial(_highest, n_subjects=block.n_subjects)
        first, last = (
            -latest(block.subjects, -block.times[records.starts]),
            latest(block.subjects, block.times[records.stops]),
        )
        counts = np.nan_to_num(latest(block.subjects, records.counts.astype(np.float64)))
        return cls(first, last, counts, latest(*_last_changes(features)))

    def joined(self, other: Self) -> Self:
        later = (np.fmax(own, theirs) for own, theirs in zip(self[1:], other[1:], strict=True))
        return type(self)(np.fmin(self.first, other.first), *later)


def _highest(subjects: Integers, values: Floats, n_subjects: int) -> Floats:
    found = np.full(n_subjects, -np.inf)
    np.maximum.at(found, subjects, values)
    return np.where(found > -np.inf, found, np.nan)


def _last_changes(features: BlockSummary) -> tuple[Integers, Floats]:
    """Give the subject and time of each record's last change of value, unless its feature often repeats."""
    block, is_new = features.block, features.block.by_record.differs(features.block.values)
    lasts = np.flatnonzero(is_new)[np.cumsum(block.by_record.count(is_new)) - 1]
    least_changes = (1 - _MOST_REPEATS) * block.features.sum(lasts - block.by_record.starts)
    keeps_changing = (features.n_changes > least_changes) & (least_changes > features.n_subjects)
    is_used = block.features.spread(keeps_changing & (features.n_distinct > 20))
    return block.subjects[is_used], block.times[lasts[is_used]]
