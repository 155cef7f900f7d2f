"""The matrix of scores, in groups of columns, and subsets of it that copy nothing."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, offsets_of
from pyfsfc.base.compiled import compiled
from pyfsfc.solver import kernels
from pyfsfc.solver.kernels import Reals


class Design:
    """``columns`` has a row for each column of the model. An intercept is a group like any other.

    Folds and resamples share one design, and leave subjects out by giving them no weight. A copy in
    single precision serves the products that only steer the search; results never rest on it.
    """

    def __init__(self, columns: Floats, sizes: Integers) -> None:
        self.columns = np.ascontiguousarray(columns, dtype=np.float64)
        self.singles = self.columns.astype(np.float32)
        self.sizes = np.asarray(sizes, dtype=np.int64)
        self.offsets = offsets_of(self.sizes)
        self.column_squares = np.einsum("ji,ji->j", self.columns, self.columns)
        self.group_squares = np.add.reduceat(self.column_squares, self.offsets[:-1])
        self.rounding = self.n_subjects * 2.0**-53  # the worst relative error of a sum over subjects

    @property
    def n_subjects(self) -> int:
        return self.columns.shape[1]

    def subset(self, groups: Integers) -> "Subset":
        return Subset(self, groups, *_layout(self.offsets, groups))

    def matrix(self, dtype: np.dtype) -> Reals:
        return self.singles if dtype == np.float32 else self.columns


class Subset(NamedTuple):
    """Some groups of a design. Products take the precision of their argument."""

    design: Design
    groups: Integers
    sizes: Integers
    offsets: Integers
    columns: Integers

    def correlate(self, vectors: Reals) -> Reals:
        """Give ``Xᵀ V``."""
        out = np.empty((len(self.columns), len(vectors)), vectors.dtype)
        kernels.correlate(self.design.matrix(vectors.dtype), self.columns, vectors, out)
        return out

    def combine(self, coef: Reals) -> Reals:
        """Give ``X B``."""
        out = np.zeros((coef.shape[1], self.design.n_subjects), coef.dtype)
        kernels.combine(self.design.matrix(coef.dtype), self.columns, coef, out)
        return out

    def norms(self, values: Floats) -> Floats:
        """Give the norm of each group's rows."""
        out = np.empty(len(self.groups))
        kernels.group_norms(values, self.offsets, out)
        return out


@compiled
def _layout(all_offsets: Integers, groups: Integers) -> tuple[Integers, Integers, Integers]:
    """Give the sizes of these groups, their offsets among themselves, and their columns in the design."""
    sizes, offsets = np.empty(len(groups), np.int64), np.empty(len(groups) + 1, np.int64)
    offsets[0] = 0
    for place in range(len(groups)):
        sizes[place] = all_offsets[groups[place] + 1] - all_offsets[groups[place]]
        offsets[place + 1] = offsets[place] + sizes[place]
    columns = np.empty(offsets[-1], np.int64)
    for place in range(len(groups)):
        for member in range(sizes[place]):
            columns[offsets[place] + member] = all_offsets[groups[place]] + member
    return sizes, offsets, columns
