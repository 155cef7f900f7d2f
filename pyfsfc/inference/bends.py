"""Allowing for effects that are not linear: those of the covariates, and of the strongest features.

Where the outcome goes with the logarithm of a lab value, or bends with age, a linear model leaves some of
that in its residuals. Any feature that mirrors the bend would seem to add to the others.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.inference.distillation import WeightedScores

_SUBJECTS_EACH = 60  # for each group of scores whose bend is allowed for
_MOST_GROUPS = 10


class Bends:
    """A group's bends are the normal scores of its first column and their square, less its own columns."""

    def __init__(self, scores: WeightedScores) -> None:
        self._scores, self._most = scores, min(_MOST_GROUPS, scores.design.n_subjects // _SUBJECTS_EACH)
        self._of = lru_cache(4 * _MOST_GROUPS)(self._of_group)

    def added_to(self, covariates: Floats, groups: Integers) -> Floats:
        """Extend the orthonormal rows of some covariates by the bends of their ``groups``."""
        return np.vstack([covariates, self._basis(groups[groups > 0].tolist(), covariates)])

    def removed(self, rows: Floats, groups: Iterable[int], covariates: Floats) -> Floats:
        """Project rows off the bends of the first of these groups."""
        basis = self._basis(groups, covariates)
        return rows - rows @ basis.T @ basis

    def _basis(self, groups: Iterable[int], covariates: Floats) -> Floats:
        found = [covariates[:0]]
        for group in groups:
            if len(found) > self._most:
                break
            found += [own] if len(own := self._of(group)) else []
        return _orthonormal_rest(np.vstack(found), covariates)

    def _of_group(self, group: int) -> Floats:
        design, roots = self._scores.design, self._scores.roots
        first = design.dense(design.offsets[group : group + 1])[0]
        # Rounding must not part the subjects who have one value.
        normal = ndtri((rankdata((first / np.abs(first).max()).round(9)) - 0.5) / len(first))
        rows = np.array([normal, normal**2]) * roots / np.sqrt(len(first))
        return _orthonormal_rest(rows, self._scores.basis(np.array([group])))


def _orthonormal_rest(rows: Floats, basis: Floats) -> Floats:
    """Give orthonormal rows for what the ``basis`` leaves of rows whose length is about 1."""
    _, values, axes = np.linalg.svd(rows - rows @ basis.T @ basis, full_matrices=False)
    return axes[values > 1e-4]
