"""Which other groups of scores carry nearly what a selected one contributes."""

import numpy as np
from scipy.special import betainc

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.solver.design import Design

_LEAST_CORRELATION = 0.7
_FAMILYWISE_ALPHA = 0.05  # of naming any group by chance


def multiple_correlations(design: Design, added: Floats) -> Floats:
    """Give (rows of ``added``, groups): the multiple correlation with each group, or 0 if it is not high.

    It must be at least 0.7, and pass an F test with Bonferroni's correction for all groups.
    ``added`` is (contributions, subjects). A group's columns are centred and orthogonal, and group 0 is the
    intercept.
    """
    centred = added - added.mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-300)
    shares = [
        (centred @ one.T) ** 2 / np.einsum("ji,ji->j", one, one).clip(1e-300) for one in design.blocks()
    ]
    explained = np.add.reduceat(np.hstack(shares), design.offsets[:-1], axis=1)
    rows, groups = np.nonzero(explained >= _LEAST_CORRELATION**2)
    is_real = _p_value(
        explained[rows, groups], design.sizes[groups], design.n_subjects
    ) < _FAMILYWISE_ALPHA / len(design.sizes)
    found = np.zeros_like(explained)
    found[rows, groups] = is_real * np.sqrt(explained[rows, groups].clip(max=1))
    return found


def _p_value(explained: Floats, sizes: Integers, n_subjects: int) -> Floats:
    """Give the p-value of the F test for each R²."""
    residual_df = n_subjects - 1 - sizes
    return np.where(
        residual_df > 0, betainc(np.maximum(residual_df, 1) / 2, sizes / 2, 1 - explained.clip(max=1)), 1
    )
