"""The weighted group elastic net."""

from typing import NamedTuple, Self

import numpy as np

from pyfsfc.arrays import Floats


class Penalty(NamedTuple):
    """``Σ_j lasso_j ‖B_j‖ + ridge_j ‖B_j‖² / 2``, with an entry for each of some groups."""

    lasso: Floats
    ridge: Floats

    @classmethod
    def weighted(cls, strength: float, ridge_ratio: float, weights: Floats) -> Self:
        lasso = strength * weights
        return cls(lasso, ridge_ratio * lasso)

    def conjugate(self, norms: Floats) -> float:
        """Give ``π*(Z)`` from the group norms of ``Z``, for groups that are all penalised."""
        beyond = norms > self.lasso
        excess, ridge = norms[beyond] - self.lasso[beyond], self.ridge[beyond]
        return float(excess @ (excess / ridge)) / 2 if ridge.all() else np.inf

    def jacobian(self, norms: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """Give the two eigenvalues of ``σQ``, across and along each group that prox left with this norm."""
        along = sigma / (1 + sigma * self.ridge)
        share = norms / (norms + along * self.lasso + 1e-300)
        return along * np.where(self.lasso > 0, np.maximum(share, 1e-10), 1), along
