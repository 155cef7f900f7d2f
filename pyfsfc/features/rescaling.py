"""Scales on which a few large readings cannot decide a feature's components. Each keeps their order.

``fit`` takes the readings of several features, each of which has some, and gives a scale for each.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtr, ndtri

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields
from pyfsfc.base.runs import Runs

_LINEAR_SHARE = 0.01  # At most this share of the readings that are not zero lie below a logarithm's floor.
_CUTS = ndtr(np.linspace(-3, 3, 49))
_LEAST_IN_BIN = 3
_ROUNDING = 1e-13  # Readings that differ by a smaller share of the usual size are tied.


@dataclass(frozen=True, eq=False)
class Logarithm:
    """log x for x ≥ ``floor``, its tangent for |x| < ``floor``, and the reflection of log |x| below that."""

    name: ClassVar[str] = "log"
    caption: ClassVar[str] = "log scale"

    floor: float

    @classmethod
    def fit(cls, values: Floats, features: Runs) -> list[Self]:
        nonzero = features.where(is_nonzero := values != 0)
        sizes = nonzero.quantile(nonzero.sort(np.abs(values[is_nonzero])), _LINEAR_SHARE)
        # Halving keeps the smallest readings on the logarithm's side.
        return [*map(cls, np.where(nonzero.sizes, np.maximum(sizes / 2, 1e-150), 1.0).tolist())]

    def __call__(self, values: Floats) -> Floats:
        sizes = np.abs(values) / self.floor
        magnitudes = np.minimum(sizes, 1) + np.log(np.maximum(sizes, 1))
        return np.sign(values) * magnitudes + np.log(self.floor) - 1

    def inverse(self, scaled: Floats) -> Floats:
        signed = scaled + 1 - np.log(self.floor)
        magnitudes = np.abs(signed)
        return np.sign(signed) * self.floor * np.minimum(magnitudes, 1) * np.exp((magnitudes - 1).clip(0))

    def written(self) -> str:
        floor = f"{self.floor:.12g}"
        below = f"log({floor}) - 1 + sign(v) * (min(abs(v) / {floor}, 1) + log(max(abs(v) / {floor}, 1)))"
        return f"log(v) if v >= {floor} else {below}"

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.number("floor", 1e-150))


@dataclass(frozen=True, eq=False)
class Ranks:
    """Normal scores of the training ranks, joined by lines, and constant beyond the ends.

    Each knot is the mean of a bin of readings, so the model holds no single one.
    """

    name: ClassVar[str] = "rank"
    caption: ClassVar[str] = "normal scores of ranks"

    knots: Floats
    scores: Floats

    @classmethod
    def fit(cls, values: Floats, features: Runs) -> list[Self]:
        ordered = sorted_with_ties(values, features)
        bins = _bins(ordered, features)
        knots = Runs(np.searchsorted(bins.offsets, features.offsets))
        means = bins.mean(ordered).clip(ordered[bins.starts], ordered[bins.offsets[1:] - 1])
        shares = (bins.starts + bins.sizes / 2 - knots.spread(features.starts)) / knots.spread(features.sizes)
        parts = zip(knots.split(means), knots.split(ndtri(shares)), features.split(values), strict=True)
        return [cls(own, scores) if len(own) > 1 else cls._of_alike(alike) for own, scores, alike in parts]

    @classmethod
    def _of_alike(cls, values: Floats) -> Self:
        """Give a straight line, for readings that are nearly all equal."""
        reach = max(values.std(), 1e-9 * abs(values.mean())) or 1.0
        return cls(values.mean() + np.array([-reach, reach]), np.array([-1.0, 1.0]))

    def __call__(self, values: Floats) -> Floats:
        return np.interp(values, self.knots, self.scores)

    def inverse(self, scaled: Floats) -> Floats:
        return np.interp(scaled, self.scores, self.knots)

    def written(self) -> str:
        pairs = ", ".join(
            f"({knot:.12g}, {score:.12g})" for knot, score in zip(self.knots, self.scores, strict=True)
        )
        return f"the line through these points, constant beyond the ends: {pairs}"

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        knots = fields.rising("knots")
        return cls(knots, fields.rising("scores", len(knots)))


def sorted_with_ties(values: Floats, features: Runs) -> Floats:
    """Sort each feature's readings. Make equal those that only rounding parts, such as 0.3 and 0.1 + 0.2."""
    ordered = features.sort(values)
    sizes, steps = np.abs(ordered), np.diff(ordered, prepend=-np.inf)
    is_close = features.follows & (steps > 0) & (steps <= _ROUNDING * features.spread(features.max(sizes)))
    if not is_close.any():
        return ordered
    is_new = ~features.follows | (
        steps > _ROUNDING * np.maximum(sizes, features.spread(features.median(sizes)))
    )
    return ordered[is_new][np.cumsum(is_new) - 1]


def _bins(ordered: Floats, features: Runs) -> Runs:
    """Cut each feature's readings into bins, finer in the tails. Ties stay together, and a long one alone."""
    ties = np.append(np.flatnonzero(features.differs(ordered)), len(ordered))
    marks = ties.searchsorted(
        features.starts[:, None] + (_CUTS * features.sizes[:, None]).astype(int), "right"
    )
    starts, stops = ties[marks - 1], ties[marks]
    cuts = np.sort(np.hstack([starts, np.where(stops - starts >= _LEAST_IN_BIN, stops, starts)]))
    edges = [features.starts]
    for cut in cuts.T:
        has_room = np.minimum(cut - edges[-1], features.offsets[1:] - cut) >= _LEAST_IN_BIN
        edges.append(np.where(has_room, cut, edges[-1]))
    rising = np.append(np.transpose(edges), len(ordered))
    return Runs(rising[np.diff(rising, prepend=-1) > 0])


Rescaling = Logarithm | Ranks
RESCALINGS: dict[str, type[Rescaling]] = {Logarithm.name: Logarithm, Ranks.name: Ranks}
