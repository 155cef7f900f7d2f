"""Curves by conditional expectation (PACE; Yao, Müller and Wang, 2005), for subjects with few readings.

The readings of all subjects are pooled to estimate a feature's mean, covariance and noise. A subject's
curve is then its expected value given their own readings. Mean and covariance are penalised splines;
the covariance is fitted to products of different readings of one subject, which noise does not bias.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.fields import Fields, Record
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.spline_fit import TimeScale

BASIS_SIZE = 10
# Readings are binned at this many equally spaced times, far more than the basis can resolve.
_BINS = 241
_FOLDS = 5
_PENALTIES = np.geomspace(1e-3, 1e3, 9)
_NOISES = np.geomspace(1e-4, 3, 46)  # as shares of the variance about the mean
# Subjects are taken to differ in level by at least this share of the variance, so that a feature read
# once in each subject, whose covariance nothing can show, still keeps its readings.
_LEAST_LEVEL = 0.01


def _basis(times: Floats) -> Floats:
    knots = (np.arange(BASIS_SIZE + 4) - 3) / (BASIS_SIZE - 3)
    return BSpline.design_matrix(times.clip(0, 1), knots, 3).toarray()


def _roughness() -> Floats:
    """Give the P-spline penalty: second differences, plus a little of the first, so that two times
    suffice.
    """
    first, second = (np.diff(np.eye(BASIS_SIZE), order, axis=0) for order in (1, 2))
    return second.T @ second + 0.01 * first.T @ first


def _symmetric_basis() -> Floats:
    """Give a column for each entry of a triangle: the flattened symmetric matrix with that entry."""
    rows, columns = np.triu_indices(BASIS_SIZE)
    basis = np.zeros((BASIS_SIZE, BASIS_SIZE, len(rows)))
    basis[rows, columns, np.arange(len(rows))] = basis[columns, rows, np.arange(len(rows))] = 1
    return basis.reshape(-1, len(rows))


_BINNED = _basis(np.linspace(0, 1, _BINS))
_PRODUCTS = np.einsum("ta,tb->tab", _BINNED, _BINNED).reshape(_BINS, -1)
_SYMMETRIC = _symmetric_basis()
_DIAGONAL = _PRODUCTS @ _SYMMETRIC
_ROUGHNESS = _roughness()
_SURFACE_ROUGHNESS = _SYMMETRIC.T @ np.kron(_ROUGHNESS, np.eye(BASIS_SIZE)) @ _SYMMETRIC


class _BinnedSums:
    """Sums over each subject's readings in each bin."""

    def __init__(self, readings: Readings, scale: TimeScale) -> None:
        # The small shift keeps a time on the edge of a bin on one side, whatever its unit.
        positions = scale.scaled(readings.times).clip(0, 1) * (_BINS - 1) + 0.50001
        self.bins: Integers = positions.astype(np.int64)
        self._cells, self._size = readings.subject_index * _BINS + self.bins, len(readings) * _BINS
        self.counts = self.sums(np.ones(len(self.bins)))
        self.grams = (self.counts @ _PRODUCTS).reshape(-1, BASIS_SIZE, BASIS_SIZE)

    def sums(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._cells, values, self._size), np.float64).reshape(-1, _BINS)


@dataclass(frozen=True)
class PaceFit:
    """In the spline basis, a curve is ``mean + loadings @ z`` for standard normal ``z``.

    A reading adds noise of standard deviation ``noise``.
    """

    scale: TimeScale
    mean: Floats
    loadings: Floats
    noise: float

    def record(self) -> Record:
        parts = {"mean": self.mean, "loadings": self.loadings, "noise": self.noise}
        return {"method": "pace", **vars(self.scale), **parts}

    @classmethod
    def from_fields(cls, fields: Fields) -> "PaceFit":
        mean, loadings = fields.array("mean", BASIS_SIZE), fields.array("loadings", BASIS_SIZE, None)
        fields.require(0 < loadings.shape[1] <= BASIS_SIZE, "loadings")
        return cls(TimeScale.from_fields(fields), mean, loadings, fields.number("noise", 1e-300))

    def curves(self, readings: Readings, times: Floats) -> Floats:
        """Give a row for each subject, NaN for one without readings."""
        binned, loadings = _BinnedSums(readings, self.scale), self.loadings / self.noise
        residuals = (readings.values - (_BINNED @ self.mean)[binned.bins]) / self.noise
        precisions = loadings.T @ binned.grams @ loadings + np.eye(loadings.shape[1])
        moments = binned.sums(residuals) @ (_BINNED @ loadings)
        factors = np.linalg.solve(precisions, moments[..., None])[..., 0]
        basis = _basis(self.scale.scaled(times))
        curves = basis @ self.mean + factors @ (basis @ self.loadings).T
        curves[readings.counts == 0] = np.nan
        return curves


def fit_pace(readings: Readings) -> PaceFit:
    readings = readings.take(np.flatnonzero(readings.counts))
    scale, origin = TimeScale.of(readings.times), np.median(readings.values)
    binned, counts = _BinnedSums(readings, scale), readings.counts.astype(np.float64)
    # A subject's readings are correlated, so their total weight grows only as the root of their number.
    mean = _mean(binned, readings.values - origin, counts**-0.5)
    residuals = readings.values - origin - (_BINNED @ mean)[binned.bins]
    spread = np.sqrt(np.mean(residuals**2))
    if not spread:
        return PaceFit(scale, mean + origin, np.zeros((BASIS_SIZE, 1)), 1.0)
    residuals /= spread
    moments = binned.sums(residuals) @ _BINNED
    variances, vectors = np.linalg.eigh(_covariance(binned, moments, residuals, counts**-1.5))
    variances, vectors = np.linalg.eigh((vectors * variances.clip(0)) @ vectors.T + _LEAST_LEVEL)
    loadings = (vectors * np.sqrt(variances.clip(0)))[:, variances > 1e-8 * variances[-1]]
    noise = _noise(loadings.T @ binned.grams @ loadings, moments @ loadings, len(residuals))
    return PaceFit(scale, mean + origin, spread * loadings, float(spread * np.sqrt(noise)))


class _NormalEquations(NamedTuple):
    """The normal equations of a least-squares problem, for each fold of subjects."""

    grams: Floats
    rights: Floats

    def solve(self, roughness: Floats) -> Floats:
        """Give the penalised solution, with the penalty that predicts held-out subjects best."""
        gram, right = self.grams.sum(axis=0), self.rights.sum(axis=0)
        size = gram.trace() / len(gram)
        if not size > 1e-9:
            return np.zeros(len(right))
        penalties = size * (_PENALTIES[:, None, None] * roughness + 1e-9 * np.eye(len(gram)))
        trials = np.linalg.solve(gram - self.grams + penalties[:, None], (right - self.rights)[..., None])
        errors = (trials * (self.grams @ trials - 2 * self.rights[..., None])).sum(axis=(1, 2, 3))
        best = np.flatnonzero(errors <= errors.min() + 1e-6 * abs(errors.min()))[-1]
        return np.linalg.solve(gram + penalties[best], right)


def _by_fold(weights: Floats) -> Floats:
    """Give a row of the subjects' weights for each fold, zero outside it."""
    return weights * (np.arange(len(weights)) % _FOLDS == np.arange(_FOLDS)[:, None])


def _mean(binned: _BinnedSums, values: Floats, weights: Floats) -> Floats:
    """Give the spline coefficients of the mean curve, by weighted penalised least squares."""
    folds = _by_fold(weights)
    grams, rights = np.tensordot(folds, binned.grams, 1), folds @ binned.sums(values) @ _BINNED
    return _NormalEquations(grams, rights).solve(_ROUGHNESS)


def _covariance(binned: _BinnedSums, moments: Floats, residuals: Floats, weights: Floats) -> Floats:
    """Fit the covariance surface to the products of residuals rⱼrₖ, j ≠ k, within each subject.

    The normal equations sum over all pairs (j, k), and then subtract those with j = k.
    """
    folds, flat = _by_fold(weights), binned.grams.reshape(len(weights), -1)
    grams, rights = [], []
    counts, squares = folds @ binned.counts, folds @ binned.sums(residuals**2)
    for fold in range(_FOLDS):
        own, weight, moment = flat[fold::_FOLDS], weights[fold::_FOLDS], moments[fold::_FOLDS]
        pairs = ((own.T * weight) @ own).reshape((BASIS_SIZE,) * 4).swapaxes(1, 2).reshape(BASIS_SIZE**2, -1)
        grams.append(_SYMMETRIC.T @ pairs @ _SYMMETRIC - (_DIAGONAL.T * counts[fold]) @ _DIAGONAL)
        rights.append(((moment.T * weight) @ moment).ravel() @ _SYMMETRIC - squares[fold] @ _DIAGONAL)
    triangle = _NormalEquations(np.array(grams), np.array(rights)).solve(_SURFACE_ROUGHNESS)
    return (_SYMMETRIC @ triangle).reshape(BASIS_SIZE, BASIS_SIZE)


def _noise(grams: Floats, moments: Floats, n_readings: int) -> float:
    """Give the noise variance of greatest Gaussian likelihood, for residuals of mean square 1."""
    signals, vectors = np.linalg.eigh(grams)
    signals, squares = signals.clip(0).ravel(), (np.einsum("iab,ia->ib", vectors, moments) ** 2).ravel()
    deviances = [
        n_readings * np.log(noise)
        + np.log1p(signals / noise).sum()
        + (n_readings - (squares / (signals + noise)).sum()) / noise
        for noise in _NOISES
    ]
    return float(_NOISES[np.argmin(deviances)])
