"""What a view makes of a block of features: a row for each subject of whom anything is known."""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.runs import Runs
from pyfsfc.data.block import Block


class ViewRows(NamedTuple):
    features: Runs  # the rows of each feature
    subjects: Integers  # of each row
    values: Floats
    # If it is given, as (features, rank, width), a feature's rows are its ``values @ basis``.
    basis: Floats | None = None

    @classmethod
    def of(cls, block: Block, values: Floats, basis: Floats | None = None) -> "ViewRows":
        """Take a row for each record."""
        return cls(block.features, block.subjects, values, basis)

    @classmethod
    def among(cls, block: Block, is_known: Flags, values: Floats) -> "ViewRows":
        """Take a row for each of the flagged records."""
        return cls(block.features.where(is_known), block.subjects[is_known], values)

    def take(self, positions: Integers) -> "ViewRows":
        """Give the features at these positions."""
        if np.array_equal(positions, np.arange(len(self.features))):
            return self
        features, rows = self.features.take(positions)
        basis = None if self.basis is None else self.basis[positions]
        return ViewRows(features, self.subjects[rows], self.values[rows], basis)

    def filled(self, n_rows: int) -> Floats:
        """Give (features, ``n_rows``, width), in which copies of a feature's mean row follow its own rows."""
        table, sizes = self.features.padded(self.values, n_rows), self.features.sizes
        if self.features.common_size < n_rows:
            # Averaging the differences from one row keeps a constant exact.
            firsts, is_added = table[:, 0], np.arange(n_rows) >= sizes[:, None]
            totals = np.einsum("fi,fit->ft", 1.0 - is_added, table - firsts[:, None])
            table[is_added] = (firsts + totals / sizes[:, None]).repeat(n_rows - sizes, axis=0)
        return table
