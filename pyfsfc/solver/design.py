"""The matrix of scores, in groups of columns."""

import weakref
from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, expand_runs, offsets_of
from pyfsfc.base.paging import GIVE_BACK
from pyfsfc.base.runs import chunks
from pyfsfc.solver.storage import DenseColumns, Storage

_SINGLE_RANGE = 1e24  # Sums of squares within this factor of 1 leave single precision room for products.
_OUTLIER = 1e6  # times a usual square
_VALUES_AT_ONCE = 2**20
_SAMPLED = 9  # subjects


class Design:
    """The matrix X, which is given as its transpose. An intercept is a group like any other.

    Folds and resamples share one design, and leave subjects out by giving them no weight. Its ``storage``
    is never copied: the solver reads its working set in place, and the other columns in occasional passes.

    Attributes
    ----------
    sizes, offsets
        Each group's number of columns, and its first column.
    norms, squares
        The Frobenius norm ``‖X_j‖`` of each group, and the sum of squares of each column.
    singles
        A copy in single precision. It has no rows unless all is dense and in memory, and suits that.
    in_memory
        For a paged design, a flag for each column that is in memory, and last their count. Otherwise empty.
    """

    def __init__(self, columns: Floats | Storage, sizes: Integers) -> None:
        self.storage = columns if isinstance(columns, Storage) else DenseColumns(columns)
        self.sizes = np.asarray(sizes, dtype=np.int64)
        self.offsets = offsets_of(self.sizes)
        self.squares = squares = self.storage.squares()
        self.norms = np.sqrt(np.add.reduceat(squares, self.offsets[:-1]))
        head, tail = self.parts = self.storage.parts
        self.in_memory = np.zeros(0, np.int64)
        if head.paged is not None and GIVE_BACK is not None:
            self.in_memory = np.zeros(len(head) + 1, np.int64)
            weakref.finalize(self, head.paged.release)
        in_range = ((squares == 0) | ((squares > 1 / _SINGLE_RANGE) & (squares < _SINGLE_RANGE))).all()
        has_singles = in_range and not (head.is_mapped or len(tail) or _has_outlier(head.array, squares))
        self.singles = np.array(head.array[: None if has_singles else 0], np.float32)

    @property
    def n_subjects(self) -> int:
        return self.storage.shape[1]

    @property
    def n_columns(self) -> int:
        return len(self.squares)

    @property
    def is_paged(self) -> bool:
        """Whether columns are read from disk within a budget, which allows for one thread."""
        return self.parts[0].paged is not None

    def dense(self, columns: Integers) -> Floats:
        """Give a copy of some columns, as (columns, subjects)."""
        return self.storage.dense(columns)

    def product(self, columns: Integers, coef: Floats) -> Floats:
        """Give (outputs, subjects): the predictor that has these coefficients of some columns."""
        found = np.zeros((coef.shape[1], self.n_subjects))
        for part in chunks(np.full(len(columns), self.n_subjects), _VALUES_AT_ONCE):
            found += coef[part].T @ self.dense(columns[part])
        return found

    def take(self, groups: Integers) -> "Design":
        """Give the design of these groups alone, which must rise."""
        return Design(self.storage.take(self.columns_of(groups)), self.sizes[groups])

    def with_group(self, columns: Floats) -> "Design":
        """Give a design that has these columns as a last group."""
        return Design(self.storage.followed_by(columns), np.append(self.sizes, len(columns)))

    def __getstate__(self) -> dict[str, Any]:
        """An unpickled copy is not paged."""
        return vars(self) | {"in_memory": np.zeros(0, np.int64)}

    def columns_of(self, groups: Integers) -> Integers:
        return expand_runs(self.offsets[groups], self.sizes[groups])


def _has_outlier(columns: Floats, squares: Floats) -> bool:
    """Say whether a few subjects dominate a column, so that single precision would lose all the others."""
    n_subjects = columns.shape[1]
    sample = np.sort(columns[:, :: max(1, n_subjects // _SAMPLED)] ** 2)
    usual = sample[:, 2 * sample.shape[1] // 3]
    return bool(np.any((usual > 0) & (squares > _OUTLIER * n_subjects * usual)))
