"""What is left of some scores, once they are regressed on the covariates and on all other scores.

A ridge regression of each feature on all the others needs only one inverse. With Z the scores as rows,
and a the ridge, let ``Q = a (ZᵀZ + a I)⁻¹``, which is subjects by subjects. The residuals of some rows X of Z
on the other rows are then ``(I - X Q Xᵀ / a)⁻¹ X Q``. With fewer scores than subjects, Woodbury's identity
gives Q from an inverse of that smaller size.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, orth, solve_triangular
from sklearn.utils.extmath import randomized_svd

from pyfsfc.base.arrays import Flags, Floats, Integers, Singles
from pyfsfc.inference.score_tests import MOST_DEGREES
from pyfsfc.solver.design import Design

LARGEST_INVERSE = 1200
BLOCK_VALUES = 2**19
_MOST_DEVIATIONS = 3
# Ledoit and Wolf's shrinkage is the best for a covariance. For these regressions it is too little: this
# multiple of it found more true features, at the same share of false ones, on the designs of the benchmark.
_RIDGE_FACTOR = 6
_LEAST_SHRINKAGE = 0.003  # It keeps the regressions well conditioned.
_SHORTLIST_RIDGE = 0.003  # for each subject
_TIERS = np.array([0.0, 1, 1])  # which of them are regressors
_ROUNDING = 1e-12  # a share of a column's variance


def winsorised(columns: Floats) -> Floats:
    """Standardise each row in place, and pull in its outliers, on which a test would otherwise hang."""
    _standardise(_standardise(columns).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS, out=columns))
    for _ in range(2):  # Far outliers made the deviation too large, so they still stand out.
        rows = np.flatnonzero(np.maximum(columns.max(axis=1), -columns.min(axis=1)) > 1.1 * _MOST_DEVIATIONS)
        columns[rows] = _standardise(columns[rows].clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS))
    return columns


def _standardise(columns: Floats) -> Floats:
    columns -= columns.mean(axis=1, keepdims=True)
    columns *= np.sqrt(columns.shape[1] / np.einsum("cs,cs->c", columns, columns).clip(1e-300))[:, None]
    return columns


@dataclass(frozen=True)
class WeightedScores:
    """The design's columns, winsorised and times the roots of the subjects' weights, whose mean is 1."""

    design: Design
    roots: Floats

    def __getitem__(self, columns: Integers) -> Floats:
        found = winsorised(self.design.dense(columns))
        found *= self.roots
        return found

    def blocks(self, columns: Integers) -> Iterator[Floats]:
        step = max(1, 4 * BLOCK_VALUES // len(self.roots))
        return (self[columns[start : start + step]] for start in range(0, len(columns), step))

    def basis(self, groups: Integers) -> Floats:
        """Give orthonormal rows that span a constant and these groups, which are not winsorised."""
        columns = _standardise(self.design.dense(self.design.columns_of(groups[groups > 0])))
        return orth((np.vstack([np.ones(len(self.roots)), columns]) * self.roots).T, 1e-8).T


class ScoreSets(NamedTuple):
    """Several sets of scores of one size: each a feature, or a set of features."""

    rows: Floats  # (sets, scores, subjects)
    axes: Floats  # (sets, directions, scores): the combinations to test, the most variable first
    tiers: Integers  # (sets, scores): 1 for a regressor, 2 for a shortlisted one, and else 0

    @classmethod
    def of(cls, scores: WeightedScores, columns: Integers, tiers: Integers) -> Self:
        """Take (sets, scores) columns of the design. Their axes are principal components."""
        rows = scores[columns.ravel()].reshape(*columns.shape, -1)
        spreads = np.sqrt(scores.design.squares[columns])
        spreads /= spreads.max(axis=1, keepdims=True)
        if rows.shape[1] > min(rows.shape[2], LARGEST_INVERSE):
            return cls._reduced(rows[0], spreads[0], tiers[columns[0]])
        covariances = rows @ rows.mT * spreads[:, None] * spreads[:, :, None]
        axes = np.linalg.eigh(covariances)[1].mT[:, ::-1][:, :MOST_DEGREES] * spreads[:, None]
        return cls(rows, axes / np.linalg.norm(axes, axis=2, keepdims=True), tiers[columns])

    def take(self, chosen: Flags) -> "ScoreSets":
        return ScoreSets(self.rows[chosen], self.axes[chosen], self.tiers[chosen])

    @classmethod
    def _reduced(cls, rows: Floats, spreads: Floats, tiers: Integers) -> Self:
        """Stand in for one large set by its leading components, and by few rows with its Gram matrix."""
        _, values, leading = randomized_svd(rows * spreads[:, None], MOST_DEGREES, random_state=0)
        leading *= np.sqrt(rows.shape[1]) * (values > 1e-6 * values[0])[:, None]
        parts = [leading, np.linalg.qr(rows[tiers == 1], mode="r"), rows[tiers == 2]]
        tiers = np.repeat([0, 1, 2], [*map(len, parts)])
        return cls(np.vstack(parts)[None], np.eye(len(leading), len(tiers))[None], tiers[None])


class RidgeResiduals(NamedTuple):
    """``apply`` multiplies rows by Q, and ``priors`` has 1 / ridge for each tier. The default is Q = I."""

    apply: Callable[[Floats], Floats] = np.copy
    priors: Floats = np.zeros(3)

    @classmethod
    def of(cls, scores: WeightedScores, columns: Integers) -> Self:
        n_subjects = len(scores.roots)
        if not len(columns):
            return cls()
        if len(columns) < n_subjects:
            rows = scores[columns]
            gram = rows @ rows.T
            ridge = _ridge(gram, np.einsum("cs,cs->s", rows, rows), len(columns))
            factor = cholesky(gram + ridge * np.eye(len(gram)), lower=True)
            half = _single(solve_triangular(factor, rows, lower=True))
            return cls(lambda given: given - _single(given) @ half.T @ half, _TIERS / ridge)
        gram = np.zeros((n_subjects, n_subjects))
        for block in map(_single, scores.blocks(columns)):
            gram += block.T @ block
        ridge = _ridge(gram, gram.diagonal(), len(columns))
        inverse = _single(np.linalg.inv(gram / ridge + np.eye(n_subjects)))
        return cls(lambda given: (_single(given) @ inverse).astype(np.float64), _TIERS / ridge)

    def given(self, covariates: Floats) -> "RidgeResiduals":
        """Add regressors that have no penalty. They are orthonormal rows."""
        return self._with(covariates, 0)

    def with_shortlist(self, rows: Floats) -> "RidgeResiduals":
        """Take nearly all of the penalty off the regressors of tier 2, which are these rows."""
        ridge = _SHORTLIST_RIDGE * rows.shape[1]
        return self._with(rows, ridge)._replace(priors=self.priors + np.array([0, 0, 1 / ridge]))

    def _with(self, rows: Floats, ridge: float) -> "RidgeResiduals":
        shrunk = self.apply(rows)
        half = np.linalg.solve(np.linalg.cholesky(shrunk @ rows.T + ridge * np.eye(len(rows))), shrunk)
        return self._replace(apply=lambda given: self.apply(given) - given @ half.T @ half)

    def of_sets(self, sets: ScoreSets) -> Floats:
        """Give (sets, directions, subjects): each set's axes, less their regression on all else."""
        rows, axes = sets.rows, sets.axes
        residuals = self.apply(rows.reshape(-1, rows.shape[2])).reshape(rows.shape)
        if self.priors.any():
            leverages = rows @ residuals.mT * self.priors[sets.tiers][:, None]
            axes = axes @ np.linalg.inv(np.eye(rows.shape[1]) - leverages)
        return axes @ residuals


def _single(values: NDArray[Any]) -> Singles:
    """The large products take half the time so, and a p-value keeps about five digits."""
    return values.astype(np.float32)


def without_rounding(residuals: Floats, share: float = _ROUNDING) -> Floats:
    """Set to zero, in place, the rows that keep less than this share of a variance of 1."""
    residuals[np.einsum("...s,...s->...", residuals, residuals) < share * residuals.shape[-1]] = 0
    return residuals


def ledoit_wolf_shrinkage(gram: Floats, squares: Floats, n_columns: int) -> float:
    """Give it from either Gram matrix of centred columns, and from each subject's sum of squares."""
    n_subjects = len(squares)
    total = np.vdot(gram, gram) / n_subjects**2
    distance = total - (squares.sum() / n_subjects) ** 2 / n_columns
    noise = (squares @ squares / n_subjects - total) / n_subjects
    return float(noise / distance) if distance > max(noise, 0) else 1.0


def _ridge(gram: Floats, squares: Floats, n_columns: int) -> float:
    shrinkage = np.clip(ledoit_wolf_shrinkage(gram, squares, n_columns), _LEAST_SHRINKAGE, 1 - 1e-6)
    return float(_RIDGE_FACTOR * len(squares) * shrinkage / (1 - shrinkage))
