"""Score tests of whether some columns go with the residuals of a model that lacks them.

The score is ``U = Σᵢ rᵢ ⊗ eᵢ``, with r a subject's columns and e their residuals. Each usual estimate of
its variance fails somewhere. The sandwich is too small where a rare feature meets a rare outcome, and the
variance under permutation where the residuals spread most among those with extreme values. So both are
tested, and the larger p-value counts.

All functions work on a batch of tests, which is the first axis. The last axis is the subjects.
"""

import numpy as np
from scipy.special import betainc

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.inference.units import Units

MOST_DEGREES = 32  # of freedom in one test
_RIDGE = 1e-10  # on a correlation matrix. Columns that repeat others to this degree count for nothing.


def p_values(columns: Floats, residuals: Floats, units: Units, degrees: float) -> Floats:
    """Test (tests, columns, subjects) against (tests, outputs, subjects), with so many residual ``degrees``.

    An effect lies mostly in the leading columns and outputs, and each further one costs power. So the first
    1, 2, 4, ... columns are tested, against all outputs and against their first principal component.
    """
    residuals = _principal_outputs(residuals)
    n_outputs = residuals.shape[1]
    found = [_nested(columns[:, : max(1, MOST_DEGREES // n_outputs)], residuals, units, degrees)]
    if n_outputs > 1:
        found.append(_nested(columns, residuals[:, :1], units, degrees))
    return combined(np.hstack(found))


def combined(p: Floats, weights: Floats | None = None) -> Floats:
    """Combine the p-values on the last axis by Simes's rule, which holds for positively dependent tests."""
    order = np.argsort(p, axis=-1)
    shares = np.take_along_axis(np.ones(p.shape) if weights is None else weights, order, -1).cumsum(axis=-1)
    return (np.take_along_axis(p, order, -1) * shares[..., -1:] / shares).min(axis=-1)


def _principal_outputs(residuals: Floats) -> Floats:
    """Give orthonormal rows, the largest principal component first."""
    axes = np.linalg.eigh(residuals @ residuals.mT)[1][:, :, ::-1]
    rotated = axes.mT @ residuals
    norms = np.linalg.norm(rotated, axis=2, keepdims=True)
    return np.divide(rotated, norms, out=np.zeros_like(rotated), where=norms > 1e-6 * norms[:, :1])


def _nested(columns: Floats, residuals: Floats, units: Units, degrees: float) -> Floats:
    """Give (tests, counts): the p-values of the first 1, 2, 4, ... and of all columns."""
    powers = 2 ** np.arange(MOST_DEGREES.bit_length())
    counts = np.append(powers[powers < 0.7 * columns.shape[1]], columns.shape[1])
    return np.maximum(
        _by_sign_flips(columns, residuals, counts, units, degrees),
        _by_permutation(columns, residuals, counts, units, degrees),
    )


def _by_sign_flips(
    columns: Floats, residuals: Floats, counts: Integers, units: Units, degrees: float
) -> Floats:
    """Refer ``Uᵀ (Σ uuᵀ)⁻¹ U``, with u a unit's part of U, to its law when the signs of the u are random.

    That law has the mean d, the rank, and the variance ``2 (d - Σ leverage²)``. It is taken to be the
    multiple of a beta distribution that has those moments, which is χ² in the limit.
    """
    parts = units.sums((columns[:, :, None] * residuals[:, None]).reshape(len(columns), -1, columns.shape[2]))
    parts = _whitener(parts @ parts.mT) @ parts
    among_first = _first(counts * residuals.shape[1], parts.shape[1])
    statistics, leverages = parts.sum(axis=2) ** 2 @ among_first.T, among_first @ np.square(parts)
    statistics *= degrees / (columns.shape[2] - 1)  # Both factors are residuals, and so too small.
    ranks = leverages.sum(axis=2)
    # The variance, as a share of that of χ²
    shares = (1 - np.einsum("tcu,tcu->tc", leverages, leverages) / ranks.clip(1e-6)).clip(0, 1 - 1e-7)
    return _beta_tail(statistics, ranks, (ranks + 2 * shares) / (1 - shares))


def _by_permutation(
    columns: Floats, residuals: Floats, counts: Integers, units: Units, degrees: float
) -> Floats:
    """Refer Pillai's trace to its beta distribution. For one output and no groups, that is the F test.

    The residuals within a group are taken to be equally correlated.
    """
    variances, spare = columns @ columns.mT, np.full((len(columns), 1), float(degrees))
    if units.groups is not None:
        sums, within = units.sums(columns), _intraclass_correlation(residuals, units)[:, None, None]
        variances = (1 - within) * variances + within * (sums @ sums.mT)
        # Satterthwaite's degrees of freedom: as few as the groups, for copies or for matched pairs
        spare /= 1 + within[:, 0] ** 2 * (units.sizes @ (units.sizes - 1)) / units.sizes.sum()
    whitener, among_first = _whitener(variances), _first(counts, columns.shape[1]).T
    statistics = degrees * np.square(whitener @ (columns @ residuals.mT)).sum(axis=2) @ among_first
    ranks = ((whitener @ variances) * whitener).sum(axis=2) @ among_first
    n_outputs = residuals.any(axis=2).sum(axis=1, keepdims=True)
    return _beta_tail(statistics, ranks * n_outputs, spare * np.minimum(ranks.round(), n_outputs))


def _intraclass_correlation(residuals: Floats, units: Units) -> Floats:
    """It is negative for matched sets. ``residuals`` have rows of unit length."""
    sizes, n_outputs = units.sizes, residuals.any(axis=2).sum(axis=1).clip(1)
    products = np.square(units.sums(residuals)).sum(axis=(1, 2)) / n_outputs - 1
    return (products * sizes.sum() / (sizes @ (sizes - 1))).clip(-0.9 / (sizes.max() - 1), 1)


def _whitener(variances: Floats) -> Floats:
    """Give the inverse Cholesky factor. It is triangular, so its first rows serve for the first columns."""
    spreads = np.sqrt(np.diagonal(variances, axis1=1, axis2=2))
    spreads = np.where(spreads > 0, spreads, 1)[:, None]
    correlations = variances / spreads / spreads.mT + _RIDGE * np.eye(variances.shape[1])
    return np.linalg.inv(np.linalg.cholesky(correlations)) / spreads


def _first(counts: Integers, width: int) -> Floats:
    """Give a row for each count, which sums that many leading entries."""
    return (np.arange(width) < counts[:, None]).astype(np.float64)


def _beta_tail(statistics: Floats, ranks: Floats, tops: Floats) -> Floats:
    """Give the upper tail of ``top × Beta(rank / 2, (top - rank) / 2)``, or 1 where that has no spread."""
    is_testable = (ranks > 0.5) & (tops > ranks + 0.5)
    ranks, tops = np.where(is_testable, ranks, 1), np.where(is_testable, tops, 2)
    tails = betainc((tops - ranks) / 2, ranks / 2, 1 - (statistics / tops).clip(0, 1))
    return np.where(is_testable, tails.clip(1e-300), 1)
