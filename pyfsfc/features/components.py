"""Pointwise standardising and functional principal components, for a batch of features at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from pyfsfc.base.arrays import Floats

# Where a feature has almost no spread, dividing by its deviation would only magnify noise. The divisor
# is at least this share of the feature's root-mean-square deviation.
_LEAST_SCALE = 0.05
_ROUNDING = 1e-14  # a spread below this share of the mean is rounding error
# So is one below this share at all times. A difference, such as age less age at entry, loses digits.
_CANCELLED = 1e-12
_LEAST_VARIANCE = 1e-10  # a component with a smaller share of the first one's variance is beyond the rank
_SAMPLED = 8  # subjects from whom the spread is judged
_FAR = 10  # spreads
_SPARE_VECTORS = 7
_RESIDUAL = 1e-9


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


def quadrature_weights(times: Floats) -> Floats:
    """Give the trapezoidal rule's weights, with time rescaled to [0, 1]."""
    if len(times) == 1:
        return np.ones(1)
    widths = np.diff(times) / (times[-1] - times[0])
    return (np.append(widths, 0) + np.append(0, widths)) / 2


def decompose(curves: Floats, quadrature: Floats, n_components: float) -> list[tuple[Components, Floats]]:
    """Give each feature's basis and its (components, subjects) scores. A constant has no components.

    ``curves`` is (features, subjects, times), and is overwritten. ``n_components`` is a count, or a
    share of variance below 1.
    """
    n_subjects, n_times = curves.shape[1:]
    origin = _take_origin(curves)
    shift = np.full(n_subjects, 1 / n_subjects) @ curves
    mean, by_time = origin + shift, n_times <= n_subjects
    if by_time:  # Centring the products, and not the curves, saves a pass over them.
        products = curves.transpose(0, 2, 1) @ curves
        products -= np.einsum("fs,ft->fst", n_subjects * shift, shift)
        scale, factors = _scales(np.einsum("ftt->ft", products).clip(0) / n_subjects, mean, quadrature)
        variances, vectors = _leading_eigenpairs(products, factors / n_subjects**0.5, n_components, (3,))
        loadings = vectors * factors[:, None]
        scores = (curves @ np.ascontiguousarray(loadings.transpose(0, 2, 1))).transpose(0, 2, 1)
        scores = np.subtract(scores, loadings @ shift[:, :, None], order="C")
    else:
        curves -= shift[:, None]
        scale, factors = _scales(np.einsum("fit,fit->ft", curves, curves) / n_subjects, mean, quadrature)
        curves *= factors[:, None]
        products, sides = curves @ curves.transpose(0, 2, 1), np.full(curves.shape[:2], n_subjects**-0.5)
        variances, vectors = _leading_eigenpairs(products, sides, n_components, (3, 2))
        lengths = np.sqrt(n_subjects * variances.clip(1e-300))[:, :, None]
        scores, vectors = vectors * lengths, vectors @ curves / lengths
    signs = _signs(vectors)
    # A model file has its arrays in C order, and another order would round a product differently.
    functions, scores = np.divide(vectors * signs, np.sqrt(quadrature), order="C"), scores * signs
    return [
        (Components(mean[j], scale[j], quadrature, functions[j, :k], variances[j, :k]), scores[j, :k])
        for j, k in enumerate(_ranks(variances, n_components))
    ]


def decompose_indicators(indicators: Floats) -> tuple[Components, Floats]:
    """Give a category's basis and scores. Its indicators share one scale, for a total variance of 1."""
    mean, ones = indicators.mean(axis=0), np.ones(indicators.shape[1])
    covariance = np.cov(indicators, rowvar=False, bias=True)
    variances, vectors = np.linalg.eigh(covariance / covariance.trace())
    # The indicators sum to 1, so the smallest eigenvalue is zero.
    scale = np.sqrt(covariance.trace()) * ones
    components = Components(mean, scale, ones, vectors.T[:0:-1], variances[:0:-1])
    return components, components.scores(indicators).T


def decompose_pooled(rows: Floats, quadrature: Floats, n_components: float) -> tuple[Components, Floats]:
    """Give principal components after dividing all entries by one pooled deviation, not each by its own."""
    mean = rows.mean(axis=0)
    weighted = (rows - mean) * np.sqrt(quadrature)
    spread = max(float(np.linalg.norm(weighted)) / len(rows) ** 0.5, _ROUNDING**0.5)
    _, lengths, vectors = np.linalg.svd(weighted / spread, full_matrices=False)
    variances = np.where(lengths > _ROUNDING**0.5, lengths**2 / len(rows), 0)
    variances = variances[: None if n_components < 1 else int(n_components)]
    rank = _ranks(variances[None], n_components)[0]
    functions = np.divide(vectors[:rank] * _signs(vectors[:rank]), np.sqrt(quadrature), order="C")
    components = Components(mean, np.full(len(mean), spread), quadrature, functions, variances[:rank])
    return components, components.scores(rows).T


def _signs(vectors: Floats) -> Floats:
    """Fix the arbitrary sign of each eigenvector, on the last axis, so that results are repeatable."""
    return np.where(vectors @ np.exp(np.linspace(0, 1, vectors.shape[-1])) < 0, -1.0, 1.0)[..., None]


def _take_origin(curves: Floats) -> Floats:
    """Subtract a typical curve from each feature that lies far from zero for its spread, and give it.

    That keeps the digits of the spread, and makes a constant exactly zero, however large it is.
    """
    first, second, third = (curves[:, place * (curves.shape[1] - 1) // 2] for place in range(3))
    middle = np.clip(third, np.minimum(first, second), np.maximum(first, second))
    sample = curves[:, :_SAMPLED]
    spread = np.abs(sample - middle[:, None]).mean(axis=1)
    is_far = (np.abs(middle) > _FAR * spread).any(axis=1)
    for feature in np.flatnonzero(is_far):
        curves[feature] -= middle[feature]
    return middle * is_far[:, None]


def _scales(variance: Floats, mean: Floats, quadrature: Floats) -> tuple[Floats, Floats]:
    """Give the divisor at each time, and the factor that standardises and applies the quadrature."""
    deviation = np.sqrt(variance)
    varies = deviation > _ROUNDING * np.abs(mean)
    varies &= deviation.max(axis=1, keepdims=True) > _CANCELLED * np.abs(mean).max(axis=1, keepdims=True)
    typical = np.sqrt((variance * varies) @ quadrature)[:, None]
    scale = np.where(typical > 0, np.maximum(deviation, _LEAST_SCALE * typical), 1)
    return scale, np.sqrt(quadrature) * varies / scale


def _ranks(variances: Floats, n_components: float) -> list[int]:
    """Give each feature's number of components: its numerical rank, or fewer if they reach the share asked
    for.
    """
    ranks = ((variances > _LEAST_VARIANCE * variances[:, :1]) & (variances > 0)).sum(axis=1)
    if n_components < 1:
        reached = np.cumsum(variances, axis=1)
        ranks = np.minimum(ranks, 1 + (reached < n_components * reached[:, -1:]).sum(axis=1))
    return ranks.tolist()


def _leading_eigenpairs(
    products: Floats, sides: Floats, n_components: float, passes: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Give falling eigenvalues (features, k) and eigenvectors (features, k, size); all, for a share.

    The matrices are ``products`` with each row and column multiplied by its entry of ``sides``.
    """
    size = products.shape[1]
    count = size if n_components < 1 else min(int(n_components), size)
    if size <= 2 * (count + _SPARE_VECTORS):
        values, vectors = np.linalg.eigh(products * sides[:, :, None] * sides[:, None])
        return values[:, ::-1][:, :count], vectors[:, :, ::-1][:, :, :count].transpose(0, 2, 1)
    # Cosines are near the components of smooth curves.
    cosines = np.cos(np.pi * np.outer(np.linspace(0, 1, size), np.arange(count + _SPARE_VECTORS)))
    values, vectors, errors = _subspace_iteration(products, sides, cosines, count, passes)
    # Each multiplication shrinks the error by the ratio of these eigenvalues, and a second pass has two.
    is_near = errors * values[:, -1] ** 2 < _RESIDUAL * values[:, count - 1] ** 2
    if (again := np.flatnonzero(is_near & (errors > _RESIDUAL))).size:
        found = _subspace_iteration(products[again], sides[again], vectors[again], count, (2,))
        values[again], vectors[again], errors[again] = found
    values, vectors = values[:, :count], vectors[:, :, :count].transpose(0, 2, 1)
    for j in np.flatnonzero(~(errors <= _RESIDUAL)):  # rough curves, whose spectrum falls slowly
        matrix = products[j] * sides[j] * sides[j, :, None]
        exact = eigh(matrix, subset_by_index=(size - count, size - 1), check_finite=False)
        values[j], vectors[j] = exact[0][::-1], exact[1].T[::-1]
    return values, vectors


def _subspace_iteration(
    products: Floats, sides: Floats, basis: Floats, count: int, passes: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    """Give eigenvalues and eigenvectors from the columns of ``basis``, and the error of the first ``count``.

    Each of ``passes`` is a number of multiplications, after which the columns are made orthonormal.
    """
    trace = np.einsum("ftt,ft->f", products, sides**2)
    sides = np.repeat(sides[:, :, None], basis.shape[-1], axis=2)  # NumPy is slow to broadcast a short axis.
    squares = sides**2
    for n_multiplications in passes:
        basis = products @ (sides * basis)
        for _ in range(n_multiplications - 1):
            basis = products @ (squares * basis)
        basis = np.linalg.qr(sides * basis)[0]
    image = sides * (products @ (sides * basis))
    values, rotation = np.linalg.eigh(basis.transpose(0, 2, 1) @ image)
    values, rotation = values[:, ::-1], rotation[:, :, ::-1].copy()
    vectors = basis @ rotation
    residual = image @ rotation - vectors * values[:, None]
    errors = np.sqrt(np.einsum("ftk,ftk->fk", residual, residual)[:, :count].max(axis=1))
    # Variance outside the subspace must be too small to hide a larger eigenvalue.
    hidden = trace - values.sum(axis=1) - values[:, count - 1]
    return values, vectors, np.maximum(errors, hidden) / values[:, 0].clip(1e-300)
