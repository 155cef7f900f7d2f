"""One interface over the ways to hold the columns of a matrix: in memory, in a file, sparse, or mixed.

Every storage holds the transpose, so it is indexed as (columns, subjects).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, vstack

from pyfsfc.base.arrays import Floats, Integers, plain
from pyfsfc.base.paging import Paged


class Storage(ABC):
    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    def __len__(self) -> int:
        return self.shape[0]

    @abstractmethod
    def dense(self, columns: Integers) -> Floats:
        """Give a copy of some columns, in any order."""

    @abstractmethod
    def take(self, columns: Integers) -> "Storage":
        """Give some columns, in rising order, stored in the same way."""

    @abstractmethod
    def followed_by(self, columns: Floats) -> "Storage": ...

    @abstractmethod
    def squares(self) -> Floats:
        """Give each column's sum of squares."""

    @abstractmethod
    def transposed_product(self, vectors: Floats) -> Floats:
        """Give ``XᵀV``, for V as (subjects, vectors)."""

    @property
    @abstractmethod
    def parts(self) -> tuple["DenseColumns", "SparseColumns"]:
        """The dense columns, and the sparse ones that follow them. Compiled code reads these."""


class DenseColumns(Storage):
    """An array. A memory map is not copied."""

    paged: Paged | None = None

    def __init__(self, array: Floats) -> None:
        self.is_mapped = isinstance(array, np.memmap)
        if self.is_mapped and not (array.dtype == np.float64 and array.flags.c_contiguous):
            raise ValueError("A memory-mapped design must hold float64 in C order, so that it needs no copy.")
        self.array = array if self.is_mapped else np.ascontiguousarray(array, dtype=np.float64)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.array), self.array.shape[1]

    def dense(self, columns: Integers) -> Floats:
        return self.array[columns]

    def take(self, columns: Integers) -> "DenseColumns":
        return DenseColumns(np.asarray(self.array[columns]))

    def followed_by(self, columns: Floats) -> Storage:
        return DenseColumns(np.vstack([self.array, columns]))

    def squares(self) -> Floats:
        return np.concatenate([np.einsum("ji,ji->j", block, block) for block in self._blocks()])

    def transposed_product(self, vectors: Floats) -> Floats:
        products = [block @ vectors for block in self._blocks()]
        return products[0] if len(products) == 1 else np.vstack(products)

    def _blocks(self) -> Iterator[Floats]:
        yield self.array

    @property
    def parts(self) -> tuple["DenseColumns", "SparseColumns"]:
        return self, SparseColumns.of(np.empty((0, self.shape[1])))


class PagedColumns(DenseColumns):
    """Columns in a scratch file, of which at most ``paged.most_rows`` are in memory at once."""

    paged: Paged

    def __init__(self, paged: Paged) -> None:
        self.paged, self.array, self.is_mapped = paged, paged.array, True

    def __reduce__(self) -> tuple[Any, ...]:
        """An unpickled copy is an ordinary array, whose pages must never be released."""
        return DenseColumns, (self.array,)

    def dense(self, columns: Integers) -> Floats:
        found = self.array[columns]
        self.paged.release()
        return found

    def take(self, columns: Integers) -> DenseColumns:
        return dense_columns(self.paged[columns.tolist()])

    def followed_by(self, columns: Floats) -> Storage:
        return dense_columns(self.paged.followed_by(columns))

    def _blocks(self) -> Iterator[Floats]:
        step = max(1, self.paged.most_rows // 4)
        for start in range(0, len(self), step):
            self.paged.release()
            yield self.array[start : start + step]
        self.paged.release()


def dense_columns(columns: Floats | Paged) -> DenseColumns:
    return PagedColumns(columns) if isinstance(columns, Paged) else DenseColumns(columns)


@dataclass(frozen=True, eq=False)
class SparseColumns(Storage):
    """Column ``j`` is ``stored[j] + shifts[j]``. So it can be centred, and yet store few subjects."""

    stored: csr_array
    shifts: Floats

    @classmethod
    def of(cls, columns: Floats | csr_array, shifts: Floats | None = None) -> Self:
        given = csr_array(columns)
        parts = plain(given.data), plain(given.indices, np.int64), plain(given.indptr, np.int64)
        return cls(csr_array(parts, given.shape), np.zeros(given.shape[0]) if shifts is None else shifts)

    @classmethod
    def stacked(cls, parts: Sequence["Floats | SparseColumns"]) -> Self:
        own = [part if isinstance(part, SparseColumns) else cls.of(part) for part in parts]
        shifts = np.concatenate([part.shifts for part in own])
        return cls.of(vstack([part.stored for part in own], format="csr"), shifts)

    @property
    def shape(self) -> tuple[int, int]:
        return self.stored.shape

    def __getitem__(self, columns: Integers) -> "SparseColumns":
        return self.of(self.stored[columns], self.shifts[columns])

    def dense(self, columns: Integers) -> Floats:
        found = self.stored[columns].toarray()
        found += self.shifts[columns, None]
        return found

    def take(self, columns: Integers) -> "SparseColumns":
        return self[columns]

    def followed_by(self, columns: Floats) -> "SparseColumns":
        return self.stacked([self, columns])

    def squares(self) -> Floats:
        cross = 2 * self.stored.sum(axis=1) + self.shape[1] * self.shifts
        return self.stored.power(2).sum(axis=1) + self.shifts * cross

    def transposed_product(self, vectors: Floats) -> Floats:
        return self.stored @ vectors + np.outer(self.shifts, vectors.sum(axis=0))

    @property
    def parts(self) -> tuple[DenseColumns, "SparseColumns"]:
        return DenseColumns(np.empty((0, self.shape[1]))), self


@dataclass(frozen=True, eq=False)
class MixedColumns(Storage):
    """Dense columns, such as those of common labs, and then sparse ones, such as those of rare codes."""

    head: DenseColumns
    tail: SparseColumns

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.head) + len(self.tail), self.head.shape[1]

    def dense(self, columns: Integers) -> Floats:
        found, is_sparse = np.empty((len(columns), self.shape[1])), columns >= len(self.head)
        found[~is_sparse] = self.head.dense(columns[~is_sparse])
        found[is_sparse] = self.tail.dense(columns[is_sparse] - len(self.head))
        return found

    def take(self, columns: Integers) -> Storage:
        first, second = np.split(columns, [np.searchsorted(columns, len(self.head))])
        return MixedColumns(self.head.take(first), self.tail.take(second - len(self.head)))

    def followed_by(self, columns: Floats) -> Storage:
        return MixedColumns(self.head, self.tail.followed_by(columns))

    def squares(self) -> Floats:
        return np.concatenate([part.squares() for part in self.parts])

    def transposed_product(self, vectors: Floats) -> Floats:
        return np.vstack([part.transposed_product(vectors) for part in self.parts])

    @property
    def parts(self) -> tuple[DenseColumns, SparseColumns]:
        return self.head, self.tail
