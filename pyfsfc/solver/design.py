"""The matrix of scores, in groups of columns."""

import weakref
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array, vstack

from pyfsfc.base.arrays import Floats, Integers, expand_runs, offsets_of, plain
from pyfsfc.base.paging import GIVE_BACK, Paged

Columns: TypeAlias = Floats | Paged | csr_array
_SINGLE_RANGE = 1e24  # Sums of squares within this factor of 1 leave single precision room for products.
_OUTLIER = 1e6  # times a usual square
_SAMPLED = 9  # subjects


class Design:
    """The matrix X, which is given as its transpose. An intercept is a group like any other.

    Folds and resamples share one design, and leave subjects out by giving them no weight. A memory-mapped
    design is never copied: the solver reads its working set in place, and the other columns in occasional
    passes. Of a paged one, at most ``most_rows`` columns stay in memory. A sparse one holds only the
    entries that are not zero, and its ``columns`` has no rows. ``dense`` and ``blocks`` serve every kind.

    Attributes
    ----------
    sizes, offsets
        Each group's number of columns, and its first column.
    norms, squares
        The Frobenius norm ``‖X_j‖`` of each group, and the sum of squares of each column.
    singles
        A copy in single precision. It has no rows for a mapped or sparse design, or where that would not do.
    sparse
        Of a sparse design, the transpose in compressed rows. Otherwise None.
    in_memory
        For a paged design, a flag for each column that is in memory, and last their count. Otherwise empty.
    """

    def __init__(self, columns: Columns, sizes: Integers) -> None:
        self.sparse = None
        if isinstance(columns, csr_array):
            indices, starts = (plain(part, np.int64) for part in (columns.indices, columns.indptr))
            self.sparse = csr_array((plain(columns.data), indices, starts), columns.shape)
            columns = np.empty((0, columns.shape[1]))
        is_mapped = isinstance(columns, np.memmap | Paged)
        self.paged = columns if isinstance(columns, Paged) else None
        columns = columns.array if isinstance(columns, Paged) else columns
        self.in_memory = np.zeros(0, np.int64)
        if self.paged is not None and GIVE_BACK is not None:
            self.in_memory = np.zeros(len(columns) + 1, np.int64)
            weakref.finalize(self, self.paged.release)
        if is_mapped and not (columns.dtype == np.float64 and columns.flags.c_contiguous):
            raise ValueError("A memory-mapped design must hold float64 in C order, so that it needs no copy.")
        self.columns = columns if is_mapped else np.ascontiguousarray(columns, dtype=np.float64)
        self.sizes = np.asarray(sizes, dtype=np.int64)
        self.offsets = offsets_of(self.sizes)
        self.squares = squares = np.concatenate([*map(_row_squares, self.blocks())])
        self.norms = np.sqrt(np.add.reduceat(squares, self.offsets[:-1]))
        in_range = ((squares == 0) | ((squares > 1 / _SINGLE_RANGE) & (squares < _SINGLE_RANGE))).all()
        has_singles = (
            in_range and not is_mapped and self.sparse is None and not _has_outlier(self.columns, squares)
        )
        self.singles = np.array(self.columns[: None if has_singles else 0], np.float32)

    @property
    def n_subjects(self) -> int:
        return self.columns.shape[1]

    @property
    def n_columns(self) -> int:
        return len(self.squares)

    @property
    def density(self) -> float:
        """The share of the entries that is stored."""
        return 1.0 if self.sparse is None else self.sparse.nnz / (self.n_columns * self.n_subjects)

    def dense(self, columns: Integers) -> Floats:
        """Give a copy of some columns, as (columns, subjects)."""
        found = self.columns[columns] if self.sparse is None else self.sparse[columns].toarray()
        self.release()
        return found

    def take(self, groups: Integers) -> "Design":
        """Give the design of these groups alone, stored as this one is."""
        stored = self.columns if self.paged is None else self.paged
        rows = (stored if self.sparse is None else self.sparse)[self.columns_of(groups).tolist()]
        return Design(rows, self.sizes[groups])

    def with_group(self, columns: Floats) -> "Design":
        """Give a design that has these columns as a last group, and is stored as this one is."""
        sizes = np.append(self.sizes, len(columns))
        if self.sparse is not None:
            return Design(vstack([self.sparse, csr_array(columns)], format="csr"), sizes)
        if self.paged is not None:
            return Design(self.paged.followed_by(columns), sizes)
        return Design(np.vstack([self.columns, columns]), sizes)

    def __getstate__(self) -> dict[str, Any]:
        """An unpickled copy is an ordinary array, whose pages must never be released."""
        return vars(self) | {"paged": None, "in_memory": np.zeros(0, np.int64)}

    def blocks(self) -> Iterator[Floats | csr_array]:
        """Pass over all columns, as many at a time as may be in memory."""
        if self.sparse is not None:
            yield self.sparse
            return
        step = len(self.columns) if self.paged is None else max(1, self.paged.most_rows // 4)
        for start in range(0, len(self.columns), step):
            self.release()
            yield self.columns[start : start + step]
        self.release()

    def release(self) -> None:
        """Let the system take back the memory of a paged design."""
        if self.paged is not None:
            self.paged.release()
            self.in_memory[:] = 0

    def columns_of(self, groups: Integers) -> Integers:
        return expand_runs(self.offsets[groups], self.sizes[groups])


def _row_squares(block: Floats | csr_array) -> Floats:
    return block.power(2).sum(axis=1) if isinstance(block, csr_array) else np.einsum("ji,ji->j", block, block)


def _has_outlier(columns: Floats, squares: Floats) -> bool:
    """Say whether a few subjects dominate a column, so that single precision would lose all the others."""
    n_subjects = columns.shape[1]
    sample = np.sort(columns[:, :: max(1, n_subjects // _SAMPLED)] ** 2)
    usual = sample[:, 2 * sample.shape[1] // 3]
    return bool(np.any((usual > 0) & (squares > _OUTLIER * n_subjects * usual)))
