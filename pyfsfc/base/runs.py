"""Statistics within the consecutive runs of a flat array, for all runs at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyfsfc.base.arrays import Flags, Floats, Integers, expand_runs, offsets_of
from pyfsfc.base.lazy import lazy

Key = TypeVar("Key")
_SHORT = 8  # Equal runs up to this length are reduced position by position, which is several times faster.


@dataclass(frozen=True, eq=False)
class Runs:
    """Run ``j`` has the entries ``offsets[j]:offsets[j + 1]``. The statistic of an empty run is NaN."""

    offsets: Integers

    @classmethod
    def of(cls, sizes: Integers) -> Self:
        return cls(offsets_of(sizes))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @lazy
    def sizes(self) -> Integers:
        return np.diff(self.offsets)

    @property
    def starts(self) -> Integers:
        return self.offsets[:-1]

    @lazy
    def index(self) -> Integers:
        """Each entry's run."""
        return self.spread(np.arange(len(self)))

    @lazy
    def common_size(self) -> int:
        """The size of every run, or 0 if they differ."""
        return int(self.sizes[0]) if len(self) and (self.sizes == self.sizes[0]).all() else 0

    @lazy
    def follows(self) -> Flags:
        """Whether each entry is in the same run as the one before it."""
        follows = np.ones(self.offsets[-1] + 1, dtype=bool)
        follows[self.offsets] = False
        return follows[:-1]

    def spread(self, by_run: Any) -> NDArray[Any]:
        """Give each entry the value, or the row, of its run."""
        return np.repeat(by_run, self.sizes, axis=0)

    def split(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        return [values[start:stop] for start, stop in pairwise(self.offsets.tolist())]

    def padded(self, rows: NDArray[Any], size: int, fill: Any = 0.0) -> NDArray[Any]:
        """Give (runs, ``size``, ...), with ``fill`` after each run's own rows. Full runs are not copied."""
        if self.common_size == size:
            return rows.reshape(len(self), size, *rows.shape[1:])
        table = np.full((len(self), size, *rows.shape[1:]), fill)
        table[np.arange(size) < self.sizes[:, None]] = rows
        return table

    def take(self, positions: Integers) -> tuple["Runs", Integers]:
        """Give these runs, and where their entries stand."""
        sizes = self.sizes[positions]
        return Runs.of(sizes), expand_runs(self.offsets[positions], sizes)

    def where(self, is_kept: Flags) -> "Runs":
        """Give the runs of the flagged entries alone."""
        return Runs.of(self.count(is_kept))

    def count(self, flags: Flags) -> Integers:
        return self._reduce(np.add, flags, 0, np.int64)

    def any(self, flags: Flags) -> Flags:
        return self._reduce(np.logical_or, flags, False, np.bool_)

    def sum(self, values: NDArray[Any]) -> Floats:
        return self._reduce(np.add, values, 0, np.float64)

    def mean(self, values: NDArray[Any]) -> Floats:
        return self.sum(values) / np.where(self.sizes, self.sizes, np.nan)

    def min(self, values: NDArray[Any]) -> Floats:
        return self._reduce(np.minimum, values, np.nan, np.float64)

    def max(self, values: NDArray[Any]) -> Floats:
        return self._reduce(np.maximum, values, np.nan, np.float64)

    def at(self, values: NDArray[Any], places: Integers | int) -> Floats:
        """Give the entry at this place in each run. A place past either end counts as that end."""
        found, is_filled = np.full(len(self), np.nan), self.sizes > 0
        found[is_filled] = values[(self.starts + np.clip(places, 0, self.sizes - 1))[is_filled]]
        return found

    def sort(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.common_size:
            return np.sort(values.reshape(len(self), -1)).ravel()
        if 16 * len(self) > len(values):
            return values[self.argsort(values)]
        ordered = values.copy()
        for run in self.split(ordered):
            run.sort()
        return ordered

    def argsort(self, values: NDArray[Any]) -> Integers:
        """Give the positions that sort each run. Equal values may come in any order."""
        if self.common_size:
            return (np.argsort(values.reshape(len(self), -1)) + self.starts[:, None]).ravel()
        order = np.argsort(values)
        return order[stable_order(self.index[order])]

    def quantile(self, ordered: Floats, share: float) -> Floats:
        """Give NumPy's linear quantile of each run of sorted values."""
        places = (self.sizes - 1) * share
        low, high = (self.at(ordered, rounded(places).astype(np.int64)) for rounded in (np.floor, np.ceil))
        return low + (high - low) * (places % 1)

    def median(self, values: NDArray[Any]) -> Floats:
        return self.quantile(self.sort(values), 0.5)

    def differs(self, values: NDArray[Any]) -> Flags:
        """Flag the entries that start a run, or differ from the one before."""
        is_new = ~self.follows
        is_new[1:] |= values[1:] != values[:-1]
        return is_new

    def ranks(self, values: Floats) -> Floats:
        """Give each entry's rank in its run, from 1. Equal values share the mean of their ranks."""
        order, ranks = self.argsort(values), np.empty(len(values))
        ties = Runs(np.append(np.flatnonzero(self.differs(values[order])), len(values)))
        ranks[order] = ties.spread(ties.starts + (ties.sizes + 1) / 2) - self.spread(self.starts)
        return ranks

    def _reduce(self, function: np.ufunc, values: NDArray[Any], empty: float, dtype: type) -> NDArray[Any]:
        if 0 < (size := self.common_size) <= _SHORT:
            found: NDArray[Any] = values[::size].astype(dtype)
            for place in range(1, size):
                function(found, values[place::size], out=found)
            return found
        found, is_filled = np.full(len(self), empty, dtype), self.sizes > 0
        found[is_filled] = function.reduceat(values, self.starts[is_filled], dtype=dtype)
        return found


def stable_order(codes: Integers) -> Integers:
    """Sort whole numbers from 0, keeping equal ones in order. NumPy sorts 16-bit numbers in linear time."""
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    for shift in range(16, int(codes.max(initial=0)).bit_length(), 16):
        order = order[np.argsort((codes >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def copies_at(positions: Integers, owners: Integers, n_owners: int) -> tuple[Runs, Integers]:
    """Give a run for each entry of ``owners``, with the places in ``positions`` that name its owner."""
    order = stable_order(positions + 1)[np.count_nonzero(positions < 0) :]
    copies, found = Runs.of(np.bincount(positions[order], minlength=n_owners)).take(owners)
    return copies, order[found]


def positions_by(keys: Iterable[Key]) -> dict[Key, Integers]:
    """Give the positions at which each key occurs."""
    found: dict[Key, list[int]] = {}
    for position, key in enumerate(keys):
        found.setdefault(key, []).append(position)
    return {key: np.array(positions) for key, positions in found.items()}


def chunks(weights: NDArray[Any], most: float) -> list[slice]:
    """Cut a sequence into consecutive parts that each weigh about ``most``, or hold one heavier item."""
    totals, found, start = np.cumsum(weights), [], 0
    while start < len(totals):
        limit = totals[start] - weights[start] + most
        stop = max(start + 1, int(np.searchsorted(totals, limit, side="right")))
        found.append(slice(start, stop))
        start = stop
    return found
