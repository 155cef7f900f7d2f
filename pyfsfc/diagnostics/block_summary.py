"""Summaries of many features at once, from which a check sees which few of them it must look at closely."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.lazy import lazy
from pyfsfc.base.runs import Runs, positions_by, stable_order
from pyfsfc.data.block import BLOCK_READINGS, Block
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.feature_summary import RecordSummary
from pyfsfc.outcomes.summary import OutcomeGroups

# A screen widens each bound by this share, since it adds in another order than the check of one feature does.
MARGIN = 1e-6


class BlockSummary:
    """Features with readings, that are all static, all codes or all curves. An array has an entry for each.

    The attributes that :class:`FeatureSummary` has too mean the same here.
    """

    def __init__(self, names: Sequence[str], block: Block, is_static: bool, is_code: bool = False) -> None:
        self.names, self.block, self.is_static, self.is_code = names, block, is_static, is_code
        self.records = RecordSummary(block.records)
        self.n_readings, self.n_subjects = block.by_feature.sizes, block.features.sizes
        self.is_category = np.array([bool(levels) for levels in block.levels])

    def __len__(self) -> int:
        return len(self.names)

    def nothing(self) -> Flags:
        return np.zeros(len(self), dtype=bool)

    @lazy
    def ordered(self) -> Floats:
        """Each feature's sorted values, in turn."""
        return self.block.by_feature.sort(self.block.values)

    def sorted_at(self, places: Integers | int) -> Floats:
        return self.block.by_feature.at(self.ordered, places)

    @lazy
    def n_distinct(self) -> Integers:
        return self.block.by_feature.count(self.block.by_feature.differs(self.ordered))

    @lazy
    def is_whole(self) -> Flags:
        return ~self.is_category & ~self.block.by_feature.any(self.block.values != self.block.values.round())

    @lazy
    def rises_and_falls(self) -> tuple[Integers, Integers]:
        """The numbers of each from one of a subject's readings to the next."""
        values, follows, runs = self.block.values, self.block.by_record.follows, self.block.by_feature
        steps = np.diff(values, prepend=values[0])
        return runs.count((steps > 0) & follows), runs.count((steps < 0) & follows)

    @property
    def n_changes(self) -> Integers:
        return np.add(*self.rises_and_falls)

    @property
    def is_invariant(self) -> Flags:
        return self.n_changes == 0

    def count(self, values: Floats | float) -> Integers:
        """Count each feature's readings that equal its entry of ``values``."""
        runs = self.block.by_feature
        return runs.count(self.block.values == (values if np.isscalar(values) else runs.spread(values)))


class GroupedRecords:
    """The records of a block by feature and outcome group. Results are (features, groups)."""

    def __init__(self, block: Block, groups: OutcomeGroups) -> None:
        self.codes, self._shape = groups.codes[block.subjects], (len(block), len(groups.names) + 1)
        self._cells = block.features.index * self._shape[1] + self.codes + 1
        self.n_subjects = np.bincount(groups.codes + 1, minlength=self._shape[1])[1:]
        self.sizes = self.totals(None)

    def totals(self, values: Floats | Flags | None) -> Floats:
        totals = np.bincount(self._cells, values, np.prod(self._shape)).astype(np.float64)
        return totals.reshape(self._shape)[:, 1:]

    @lazy
    def _sorted(self) -> tuple[Runs, Integers]:
        return Runs.of(np.bincount(self._cells, minlength=np.prod(self._shape))), stable_order(self._cells)

    def ranges(self, values: Floats) -> tuple[Floats, Floats]:
        runs, ordered = self._sorted[0], values[self._sorted[1]]
        return runs.min(ordered).reshape(self._shape)[:, 1:], runs.max(ordered).reshape(self._shape)[:, 1:]


def one_against_rest(totals: Floats, sizes: Floats | Integers) -> tuple[Floats, Floats]:
    """Give the mean in each group, and that in all the other groups. It is NaN where there is nobody."""
    rest, n_rest = (part.sum(axis=-1, keepdims=True) - part for part in (totals, sizes))
    return totals / np.where(sizes, sizes, np.nan), rest / np.where(n_rest, n_rest, np.nan)


def block_summaries(data: Data, names: Sequence[str]) -> Iterator[BlockSummary]:
    """Give these features a block at a time, without those that have no value."""
    kinds = positions_by((data.is_static(name), name in data.codes) for name in names)
    for (is_static, is_code), places in sorted(kinds.items()):
        for some in data.chunks([names[place] for place in places.tolist()], BLOCK_READINGS):
            block = data.static_block(some) if is_static else data.block(some)
            if (is_read := block.features.sizes > 0).any():
                block = block.take(np.flatnonzero(is_read))
                yield BlockSummary([*compress(some, is_read)], block, is_static, is_code)
