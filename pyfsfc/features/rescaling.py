"""Scales on which a few large readings cannot decide a feature's components. Each keeps their order."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtr, ndtri

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.fields import Fields

_LINEAR_SHARE = 0.01  # At most this share of the readings that are not zero lie below a logarithm's floor.
_CUTS = ndtr(np.linspace(-3, 3, 49))
_LEAST_IN_BLOCK = 3
_ROUNDING = 1e-13  # Readings that differ by a smaller share of the usual size are tied.


@dataclass(frozen=True, eq=False)
class Logarithm:
    """log x for x ≥ ``floor``, its tangent for |x| < ``floor``, and the reflection of log |x| below that."""

    name: ClassVar[str] = "log"
    caption: ClassVar[str] = "log scale"

    floor: float

    @classmethod
    def fit(cls, values: Floats) -> Self:
        sizes = np.abs(values[values != 0])
        # Halving keeps the smallest readings on the logarithm's side.
        return cls(max(float(np.quantile(sizes, _LINEAR_SHARE)) / 2, 1e-150) if len(sizes) else 1.0)

    def __call__(self, values: Floats) -> Floats:
        sizes = np.abs(values) / self.floor
        magnitudes = np.minimum(sizes, 1) + np.log(np.maximum(sizes, 1))
        return np.sign(values) * magnitudes + np.log(self.floor) - 1

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.number("floor", 1e-150))


@dataclass(frozen=True, eq=False)
class Ranks:
    """Normal scores of the training ranks, joined by lines, and constant beyond the ends.

    Each knot is the mean of a block of readings, so the model holds no single one.
    """

    name: ClassVar[str] = "rank"
    caption: ClassVar[str] = "normal scores of ranks"

    knots: Floats
    scores: Floats

    @classmethod
    def fit(cls, values: Floats) -> Self:
        ordered = sorted_with_ties(values)
        edges = _block_edges(ordered)
        if len(edges) == 2:  # Nearly all are alike.
            reach = max(values.std(), 1e-9 * abs(values.mean())) or 1.0
            return cls(values.mean() + np.array([-reach, reach]), np.array([-1.0, 1.0]))
        starts, stops = edges[:-1], edges[1:]
        means = np.add.reduceat(ordered, starts) / (stops - starts)
        return cls(means.clip(ordered[starts], ordered[stops - 1]), ndtri((starts + stops) / 2 / len(values)))

    def __call__(self, values: Floats) -> Floats:
        return np.interp(values, self.knots, self.scores)

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        knots = fields.rising("knots")
        return cls(knots, fields.rising("scores", len(knots)))


def sorted_with_ties(values: Floats) -> Floats:
    """Sort readings, and make equal those that only rounding parts, such as 0.3 and the mean of 0.2, 0.4."""
    ordered = np.sort(values)
    sizes = np.abs(ordered)
    is_new = np.diff(ordered, prepend=-np.inf) > _ROUNDING * np.maximum(sizes, np.median(sizes))
    return ordered[is_new][np.cumsum(is_new) - 1]


def _block_edges(ordered: Floats) -> Integers:
    """Cut readings into blocks, finer in the tails. Ties stay together, and a long tie stands alone."""
    marks = ordered[(_CUTS * len(ordered)).astype(int)]
    starts, stops = np.searchsorted(ordered, marks, "left"), np.searchsorted(ordered, marks, "right")
    edges = [0]
    for cut in np.union1d(starts, stops[stops - starts >= _LEAST_IN_BLOCK]):
        if min(cut - edges[-1], len(ordered) - cut) >= _LEAST_IN_BLOCK:
            edges.append(cut)
    return np.array([*edges, len(ordered)])


Rescaling = Logarithm | Ranks
RESCALINGS: dict[str, type[Rescaling]] = {Logarithm.name: Logarithm, Ranks.name: Ranks}
