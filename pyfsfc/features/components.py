"""Pointwise standardising and functional principal components, for a block of features at a time.

The functions take rows as (features, rows, width), and leave them as they are. ``n_components`` is a count,
or a share of variance below 1. ``n_subjects`` may exceed the rows: the further subjects have the mean row,
and so scores of zero. ``quadrature`` has a row for each feature.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.features.eigenpairs import leading_eigenpairs, standardise

# Where a feature has almost no spread, dividing by its deviation would only magnify noise. The divisor
# is at least this share of the feature's root-mean-square deviation.
_LEAST_SCALE = 0.05
_ROUNDING = 1e-14  # a spread below this share of the mean is rounding error
# So is one below this share at all times. A difference, such as age less age at entry, loses digits.
_CANCELLED = 1e-12
_LEAST_VARIANCE = 1e-10  # a component with a smaller share of the first one's variance is beyond the rank
_SAMPLED = 8  # subjects from whom the spread is judged
_FAR = 10  # spreads


@dataclass(frozen=True)
class Components:
    """One feature's basis. The rows of ``functions`` are orthonormal under ``quadrature``."""

    mean: Floats
    scale: Floats
    quadrature: Floats
    functions: Floats
    variances: Floats

    def scores(self, curves: NDArray[Any]) -> Floats:
        """Give (subjects, components)."""
        return (curves - self.mean) @ (self.functions * (self.quadrature / self.scale)).T


class Decomposition(NamedTuple):
    """The fields of ``Components`` for several features, with their scores as (features, components, rows).

    Only the first ``ranks`` of a feature's components count. A constant has none.
    """

    mean: Floats
    scale: Floats
    quadrature: Floats
    functions: Floats
    variances: Floats
    ranks: Integers
    scores: Floats

    def components(self) -> list[Components]:
        parts = zip(self.mean, self.scale, self.quadrature, self.functions, self.variances, strict=True)
        return [
            Components(*own) if rank == len(own[4]) else Components(*own[:3], own[3][:rank], own[4][:rank])
            for own, rank in zip(parts, self.ranks.tolist(), strict=True)
        ]


def quadrature_weights(times: Floats) -> Floats:
    """Give the trapezoidal rule's weights along the last axis, with time rescaled to [0, 1]."""
    if times.shape[-1] == 1:
        return np.ones(times.shape)
    halves, weights = np.diff(times) / (times[..., -1:] - times[..., :1]) / 2, np.zeros(times.shape)
    weights[..., 1:] += halves
    weights[..., :-1] += halves
    return weights


def decompose(curves: Floats, quadrature: Floats, n_components: float, n_subjects: int) -> Decomposition:
    """Give principal components after standardising at each time."""
    n_rows, n_times = curves.shape[1:]
    curves, origin = _near_zero(curves)
    shift = np.full(n_rows, 1 / n_rows) @ curves
    mean = origin + shift
    if n_times > n_rows:
        scale, variances, vectors, scores = _by_rows(
            curves - shift[:, None], mean, quadrature, n_components, n_subjects
        )
        return _finished(mean, scale, quadrature, vectors, variances, n_components, scores)
    products = curves.transpose(0, 2, 1) @ curves  # Centring these, and not the curves, saves a pass.
    squares = np.einsum("ftt->ft", products) - n_rows * shift**2
    scale, factors = _scales(squares.clip(0) / n_subjects, mean, quadrature)
    standardise(products, n_rows**0.5 * shift, factors / n_subjects**0.5)
    variances, vectors = leading_eigenpairs(products, n_components)
    loadings = vectors * factors[:, None]
    scores = np.ascontiguousarray(loadings) @ curves.transpose(0, 2, 1) - loadings @ shift[:, :, None]
    return _finished(mean, scale, quadrature, vectors, variances, n_components, scores)


def decompose_factored(
    coordinates: Floats, basis: Floats, quadrature: Floats, n_components: float, n_subjects: int
) -> Decomposition:
    """Give what :func:`decompose` would for the curves ``coordinates @ basis``, without forming them.

    With the centred coordinates as QR, the few rows of ``R @ basis`` have the same covariance as the curves.
    """
    differences = coordinates - coordinates[:, :1]
    shift = np.full(coordinates.shape[1], 1 / coordinates.shape[1]) @ differences
    differences -= shift[:, None]
    mean = ((coordinates[:, 0] + shift)[:, None] @ basis)[:, 0]
    rows = np.linalg.qr(differences, mode="r") @ basis
    scale, variances, vectors, _ = _by_rows(rows, mean, quadrature, n_components, n_subjects)
    loadings = vectors * (np.sqrt(quadrature) / scale)[:, None] @ basis.transpose(0, 2, 1)
    scores = loadings @ differences.transpose(0, 2, 1)
    return _finished(mean, scale, quadrature, vectors, variances, n_components, scores)


def decompose_indicators(indicators: Floats, n_subjects: int) -> Decomposition:
    """Give categories' bases and scores. The indicators of one share one scale, for a total variance of 1."""
    mean = indicators.mean(axis=1)
    centred, ones = indicators - mean[:, None], np.ones(mean.shape)
    covariances = centred.transpose(0, 2, 1) @ centred / n_subjects
    totals = np.einsum("fll->f", covariances)[:, None]
    variances, vectors = np.linalg.eigh(covariances / totals[:, None])
    # The indicators sum to 1, so the smallest eigenvalue is zero.
    functions, scale = vectors.transpose(0, 2, 1)[:, :0:-1].copy(), np.sqrt(totals) * ones
    scores, ranks = (
        functions / scale[:, None] @ centred.transpose(0, 2, 1),
        np.full(len(mean), functions.shape[1]),
    )
    return Decomposition(mean, scale, ones, functions, variances[:, :0:-1].copy(), ranks, scores)


def decompose_pooled(rows: Floats, quadrature: Floats, n_components: float, n_subjects: int) -> Decomposition:
    """Give principal components after dividing all entries by one pooled deviation, not each by its own."""
    mean = rows.mean(axis=1)
    weighted = (rows - mean[:, None]) * np.sqrt(quadrature)[:, None]
    spreads = np.maximum(np.linalg.norm(weighted, axis=(1, 2)) / n_subjects**0.5, _ROUNDING**0.5)
    weighted /= spreads[:, None, None]
    _, lengths, vectors = np.linalg.svd(weighted, full_matrices=False)
    kept = slice(None if n_components < 1 else int(n_components))
    variances, vectors = (
        np.where(lengths > _ROUNDING**0.5, lengths**2 / n_subjects, 0)[:, kept],
        vectors[:, kept],
    )
    scale, scores = spreads[:, None] * np.ones(mean.shape), vectors @ weighted.transpose(0, 2, 1)
    return _finished(mean, scale, quadrature, vectors, variances, n_components, scores)


def _by_rows(
    centred: Floats, mean: Floats, quadrature: Floats, n_components: float, n_subjects: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Give the scale, variances, eigenvectors and scores from the rows' products. It overwrites the rows."""
    scale, factors = _scales(np.einsum("fit,fit->ft", centred, centred) / n_subjects, mean, quadrature)
    centred *= factors[:, None]
    squares, weights = leading_eigenpairs(centred @ centred.transpose(0, 2, 1), n_components)
    lengths = np.sqrt(squares.clip(1e-300))[:, :, None]
    return scale, squares / n_subjects, np.ascontiguousarray(weights) @ centred / lengths, weights * lengths


def _finished(
    mean: Floats,
    scale: Floats,
    quadrature: Floats,
    vectors: Floats,
    variances: Floats,
    n_components: float,
    scores: Floats,
) -> Decomposition:
    signs, ranks = _signs(vectors), _ranks(variances, n_components)
    kept = np.s_[:, : ranks.max(initial=0)]
    # A model file has its arrays in C order, and another order would round a product differently.
    functions = np.divide(vectors[kept] * signs[kept], np.sqrt(quadrature)[:, None], order="C")
    return Decomposition(
        mean, scale, quadrature, functions, variances[kept].copy(), ranks, scores[kept] * signs[kept]
    )


def _signs(vectors: Floats) -> Floats:
    """Fix the arbitrary sign of each eigenvector, on the last axis, so that results are repeatable."""
    return np.where(vectors @ np.exp(np.linspace(0, 1, vectors.shape[-1])) < 0, -1.0, 1.0)[..., None]


def _near_zero(curves: Floats) -> tuple[Floats, Floats]:
    """Subtract a typical curve from each feature that lies far from zero for its spread. Give those too.

    That keeps the digits of the spread, and makes a constant exactly zero, however large it is.
    """
    first, second, third = (curves[:, place * (curves.shape[1] - 1) // 2] for place in range(3))
    middle = np.clip(third, np.minimum(first, second), np.maximum(first, second))
    sample = curves[:, :_SAMPLED]
    spread = np.abs(sample - middle[:, None]).mean(axis=1)
    is_far = (np.abs(middle) > _FAR * spread).any(axis=1)
    origin = middle * is_far[:, None]
    return (curves - origin[:, None] if is_far.any() else curves), origin


def _scales(variance: Floats, mean: Floats, quadrature: Floats) -> tuple[Floats, Floats]:
    """Give the divisor at each time, and the factor that standardises and applies the quadrature."""
    deviation = np.sqrt(variance)
    varies = deviation > _ROUNDING * np.abs(mean)
    varies &= deviation.max(axis=1, keepdims=True) > _CANCELLED * np.abs(mean).max(axis=1, keepdims=True)
    typical = np.sqrt(np.einsum("ft,ft->f", variance * varies, quadrature))[:, None]
    scale = np.where(typical > 0, np.maximum(deviation, _LEAST_SCALE * typical), 1)
    return scale, np.sqrt(quadrature) * varies / scale


def _ranks(variances: Floats, n_components: float) -> Integers:
    """Give each feature's number of components: its numerical rank, or fewer if they reach the share asked
    for.
    """
    ranks = ((variances > _LEAST_VARIANCE * variances[:, :1]) & (variances > 0)).sum(axis=1)
    if n_components < 1:
        reached = np.cumsum(variances, axis=1)
        ranks = np.minimum(ranks, 1 + (reached < n_components * reached[:, -1:]).sum(axis=1))
    return ranks
