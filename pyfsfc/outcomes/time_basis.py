"""A B-spline basis in time, orthonormal over the observed times so that a penalty treats them alike."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import BSpline

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields
from pyfsfc.data.clock import Window


@dataclass(frozen=True, eq=False)
class TimeBasis:
    span: Floats
    knots: Floats  # on times scaled to [0, 1]
    whitening: Floats

    @classmethod
    def fit(cls, times: Floats, n_splines: int) -> Self:
        span = np.array([times.min(), times.max()])
        knots = _knots(np.unique(_scaled(times, span)), n_splines)
        return cls(span, knots, _whitening(_splines(_scaled(times, span), knots)))

    @property
    def width(self) -> int:
        return self.whitening.shape[1]

    @property
    def window(self) -> Window:
        return Window(*self.span)

    def at(self, times: Floats) -> Floats:
        """Give (times, width). Outside its span it holds its end values."""
        return _splines(_scaled(times, self.span).clip(0, 1), self.knots) @ self.whitening

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        knots = fields.array("knots", None)
        fields.require(len(knots) > 1 and (np.diff(knots) >= 0).all(), "knots")
        n_splines = _splines(np.zeros(1), knots).shape[1]
        return cls(fields.array("span", 2), knots, fields.array("whitening", n_splines, None))


def _scaled(times: Floats, span: Floats) -> Floats:
    return (times - span[0]) / (span[1] - span[0] or 1.0)


def _knots(distinct: Floats, n_splines: int) -> Floats:
    """Give cubic splines, or fewer than four of a lower degree, and no more than distinct times."""
    count = min(n_splines, len(distinct))
    order = min(4, count)
    inner = np.quantile(distinct, np.linspace(0, 1, count - order + 2)[1:-1]).round(3)
    return np.r_[np.zeros(order), np.unique(inner[(inner > 0) & (inner < 1)]), np.ones(order)]


def _splines(scaled: Floats, knots: Floats) -> Floats:
    return BSpline.design_matrix(scaled, knots, int(np.sum(knots == 0)) - 1).toarray()


def _whitening(splines: Floats) -> Floats:
    """Give W such that the columns of ``splines @ W`` are orthonormal in the mean over the rows."""
    variances, vectors = np.linalg.eigh(splines.T @ splines / len(splines))
    kept = variances > 1e-10 * variances[-1]
    return vectors[:, kept] / np.sqrt(variances[kept])
