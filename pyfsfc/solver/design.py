"""The matrix of scores, in groups of columns."""

from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, expand_runs, offsets_of

_SINGLE_RANGE = 1e24  # Sums of squares within this factor of 1 leave single precision room for products.


class Design:
    """``columns`` has a row for each column of the model. An intercept is a group like any other.

    Folds and resamples share one design, and leave subjects out by giving them no weight. A copy in
    single precision serves the products that only steer the search. A memory-mapped design is never
    copied: the solver reads its working set in place, and the other columns in occasional passes.
    """

    def __init__(self, columns: Floats, sizes: Integers) -> None:
        is_mapped = isinstance(columns, np.memmap)
        if is_mapped and not (columns.dtype == np.float64 and columns.flags.c_contiguous):
            raise ValueError("A memory-mapped design must hold float64 in C order, so that it needs no copy.")
        self.columns = columns if is_mapped else np.ascontiguousarray(columns, dtype=np.float64)
        self.sizes = np.asarray(sizes, dtype=np.int64)
        self.offsets = offsets_of(self.sizes)
        squares = np.einsum("ji,ji->j", self.columns, self.columns)
        self.lengths = np.sqrt(np.add.reduceat(squares, self.offsets[:-1]))  # ‖X_j‖
        in_range = ((squares == 0) | ((squares > 1 / _SINGLE_RANGE) & (squares < _SINGLE_RANGE))).all()
        self.singles = np.array(self.columns[: None if in_range and not is_mapped else 0], np.float32)

    @property
    def n_subjects(self) -> int:
        return self.columns.shape[1]

    def columns_of(self, groups: Integers) -> Integers:
        return expand_runs(self.offsets[groups], self.sizes[groups])

    def read_only(self) -> tuple[Any, Any]:
        """Give both precisions as one type of array however they are held, so one compilation serves."""
        views = np.asarray(self.columns).view(), self.singles.view()
        for view in views:
            view.flags.writeable = False
        return views
