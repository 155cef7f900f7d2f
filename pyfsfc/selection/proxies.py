"""Which other groups of scores carry nearly what a selected one contributes."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import betainc

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.solver.design import Design

_LEAST_CORRELATION = 0.7
_FAMILYWISE_ALPHA = 0.05  # of naming any group by chance


def multiple_correlations(design: Design, added: Floats) -> tuple[Integers, Integers, Floats]:
    """Give the high multiple correlations of a row of ``added`` with a group: the rows, groups and values.

    One must be at least 0.7, and pass an F test with Bonferroni's correction for all groups.
    ``added`` is (contributions, subjects). A group's columns are centred and orthogonal, and group 0 is the
    intercept. It holds a number for each row and each column of the design, so give it few rows at a time.
    """
    centred = added - added.mean(axis=1, keepdims=True)
    centred = np.divide(centred.T, np.linalg.norm(centred, axis=1).clip(1e-300), order="C")
    squares = design.storage.transposed_product(centred)
    sums = csr_array((1 / design.squares.clip(1e-300), np.arange(design.n_columns), design.offsets))
    explained = sums @ np.square(squares, out=squares)
    groups, rows = np.divmod(np.flatnonzero(explained >= _LEAST_CORRELATION**2), len(added))
    shares = explained[groups, rows]
    is_real = _p_value(shares, design.sizes[groups], design.n_subjects) < _FAMILYWISE_ALPHA / len(
        design.sizes
    )
    return rows[is_real], groups[is_real], np.sqrt(shares[is_real].clip(max=1))


def _p_value(explained: Floats, sizes: Integers, n_subjects: int) -> Floats:
    """Give the p-value of the F test for each R²."""
    residual_df = n_subjects - 1 - sizes
    return np.where(
        residual_df > 0, betainc(np.maximum(residual_df, 1) / 2, sizes / 2, 1 - explained.clip(max=1)), 1
    )
