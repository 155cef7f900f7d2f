"""Score tests of whether some columns go with the residuals of a model that lacks them.

The score is ``U = Σᵢ rᵢ ⊗ eᵢ``, with r a subject's columns and e their residuals. Each usual estimate of
its variance fails somewhere. The sandwich is too small where a rare feature meets a rare outcome, and the
variance under permutation where the residuals spread most among those with extreme values. So both are
tested, and the larger p-value counts. With several columns each can be too small in a direction of its own,
so the score must also stand out against their mean.

All functions work on a batch of tests, which is the first axis. The last axis is the subjects.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.inference.units import Units

MOST_DEGREES = 32  # of freedom in one test
_RIDGE = 1e-10  # on a correlation matrix. Columns that repeat others to this degree count for nothing.


class _Law(NamedTuple):
    """A beta distribution with the shapes ``alpha`` and ``beta``, on an interval that ends at ``top``."""

    alpha: Floats
    beta: Floats
    top: Floats
    width: Floats
    is_testable: Flags  # False where the statistic can hardly vary

    def tail(self, statistics: Floats) -> Floats:
        alpha, beta, width = (
            np.where(self.is_testable, one, 1) for one in (self.alpha, self.beta, self.width)
        )
        tails = betainc(beta, alpha, ((self.top - statistics) / width).clip(0, 1))
        return np.where(self.is_testable, tails.clip(1e-300), 1)


class _Test(NamedTuple):
    """A statistic ``Uᵀ V⁻¹ U`` for each of the nested counts of columns."""

    variances: Floats  # V: (tests, columns × outputs, the same)
    statistics: Floats
    law: _Law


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
    tests = [one(columns, residuals, counts, units, degrees) for one in (_by_sign_flips, _by_permutation)]
    scores = (columns @ residuals.mT).reshape(len(columns), -1, 1)
    whitened = (_whitener((tests[0].variances + tests[1].variances) / 2) @ scores)[..., 0]
    jointly = whitened**2 @ _first(counts * residuals.shape[1], scores.shape[1]).T
    # This is at most the larger of the two others, unless their statistics come from different directions.
    of_mean = np.minimum(*(one.law.tail(jointly) for one in tests))
    return np.max([of_mean, *(one.law.tail(one.statistics) for one in tests)], axis=0)


def _by_sign_flips(
    columns: Floats, residuals: Floats, counts: Integers, units: Units, degrees: float
) -> _Test:
    """Refer ``Uᵀ (Σ uuᵀ)⁻¹ U``, with u a unit's part of U, to its law when the signs of the u are random."""
    parts = units.sums((columns[:, :, None] * residuals[:, None]).reshape(len(columns), -1, columns.shape[2]))
    parts = _whitener(variances := parts @ parts.mT) @ parts
    among_first = _first(counts * residuals.shape[1], parts.shape[1])
    statistics, leverages = parts.sum(axis=2) ** 2 @ among_first.T, among_first @ np.square(parts)
    shrinkage = degrees / (columns.shape[2] - 1)  # Both factors are residuals, and so too small.
    return _Test(variances / shrinkage, statistics * shrinkage, _law_of_sign_flips(leverages))


def _law_of_sign_flips(leverages: Floats) -> _Law:
    """Give the beta distribution that has the statistic's first three moments, and ends where it must end.

    With leverages h, the mean is ``Σh``, the variance ``2 Σh(1 - h)`` and the third central moment
    ``8 Σh(1 - h)(1 - 2h)``. No signs give more than ``(Σ√h)²``, or than the number of units. Two moments are
    too few: where a few units decide a direction, such a tail would end far too early.
    """
    spreads = (leverages * (1 - leverages)).clip(0)
    variance = 2 * spreads.sum(axis=2).clip(1e-12)
    third = 8 * np.einsum("tcu,tcu->tc", spreads, 1 - 2 * leverages).clip(0)
    top = np.minimum(np.sqrt(leverages).sum(axis=2) ** 2, leverages.shape[2])
    room = (top - leverages.sum(axis=2)).clip(1e-12)  # above the mean
    # The sum of the two shapes, from the moments of the distance below the top
    shapes = 2 * (room**2 * variance - room * third - variance**2) / (2 * variance**2 + room * third)
    is_testable = (shapes > 0.5) & (variance > 1e-6)
    width = room + (shapes.clip(0) + 1) * variance / room
    return _Law(shapes * (1 - room / width), shapes * room / width, top, width, is_testable)


def _by_permutation(
    columns: Floats, residuals: Floats, counts: Integers, units: Units, degrees: float
) -> _Test:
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
    of_all = np.kron(variances, np.eye(residuals.shape[1])) / degrees
    mean, top = ranks * n_outputs, spare * np.minimum(ranks.round(), n_outputs)
    law = _Law(mean / 2, (top - mean) / 2, top, top, (mean > 0.5) & (top > mean + 0.5))
    return _Test(of_all, statistics, law)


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
