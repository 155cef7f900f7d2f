"""The weighted group elastic net: its proximal map, that map's derivative, and its conjugate."""

from typing import NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import compiled


class Penalty(NamedTuple):
    """``Σ_j lasso_j ‖B_j‖ + ridge_j ‖B_j‖² / 2``, with an entry for each of some groups."""

    lasso: Floats
    ridge: Floats

    @classmethod
    def weighted(cls, lambda_: float, ridge_ratio: float, weights: Floats) -> Self:
        lasso = lambda_ * weights
        return cls(lasso, ridge_ratio * lasso)


@compiled
def shrink(
    anchor: Floats,
    correlations: Floats,
    offsets: Integers,
    sigma: Floats,
    lasso: Floats,
    ridge: Floats,
    coef: Floats,
    norms: Floats,
) -> tuple[float, float, float]:
    """Set ``coef`` to ``prox(anchor - σ XᵀV)`` and ``norms`` to its group norms.

    Give the penalty at ``coef``, the penalty's part of ψ, and ``Σ ‖coef - anchor‖² / 2σ``.
    """
    penalty = envelope = movement = 0.0
    for group in range(len(norms)):
        step, total = sigma[group], 0.0
        for row in range(offsets[group], offsets[group + 1]):
            for k in range(coef.shape[1]):
                coef[row, k] = anchor[row, k] - step * correlations[row, k]
                total += coef[row, k] ** 2
        length = np.sqrt(total)
        damping = 1 + step * ridge[group]
        norm = (length - step * lasso[group]) / damping if length > step * lasso[group] else 0.0
        factor = norm / length if norm > 0 else 0.0
        for row in range(offsets[group], offsets[group + 1]):
            for k in range(coef.shape[1]):
                coef[row, k] *= factor
                movement += (coef[row, k] - anchor[row, k]) ** 2 / (2 * step)
        norms[group] = norm
        penalty += norm * (lasso[group] + ridge[group] * norm / 2)
        envelope += damping * norm**2 / (2 * step)
    return penalty, envelope, movement


@compiled
def jacobian(
    coef: Floats, norms: Floats, offsets: Integers, sigma: Floats, lasso: Floats, ridge: Floats
) -> tuple[Integers, Floats, Floats, Floats]:
    """Give ``σQ``, where ``Q`` is the derivative of prox at the point that it took to ``coef``.

    It is zero but for the active groups. For those, give their places, their unit vectors, and the
    eigenvalues across and along each unit vector.
    """
    places, units = np.empty(len(norms), np.int64), np.empty(coef.shape)
    across, along = np.empty(len(norms)), np.empty(len(norms))
    n_active = n_rows = 0
    for group in range(len(norms)):
        if not (norms[group] > 0 or lasso[group] == 0):
            continue
        step, norm = sigma[group] / (1 + sigma[group] * ridge[group]), norms[group] + 1e-300
        share = norm / (norm + step * lasso[group])
        places[n_active], along[n_active] = group, step
        across[n_active] = step * (share if share > 1e-10 else 1e-10)
        n_active += 1
        for row in range(offsets[group], offsets[group + 1]):
            for k in range(coef.shape[1]):
                units[n_rows, k] = coef[row, k] / norm
            n_rows += 1
    return places[:n_active], units[:n_rows], across[:n_active], along[:n_active]


@compiled
def conjugate(norms: Floats, lasso: Floats, ridge: Floats) -> float:
    """Give ``π*(Z)`` from the group norms of ``Z``, for groups that are all penalised."""
    total = 0.0
    for group in range(len(norms)):
        excess = norms[group] - lasso[group]
        if excess > 0:
            total += excess * (excess / ridge[group]) / 2  # infinite without a ridge
    return total
