"""How one feature becomes a group of scores."""

from dataclasses import dataclass, replace

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.access import Lookup
from pyfsfc.features.components import Components
from pyfsfc.smoothing.pace import PaceFit
from pyfsfc.smoothing.spline_fit import SplineFit, TimeScale, bridged

KINDS = ("curve", "number", "category", "count")


@dataclass(frozen=True)
class Measure:
    """How a feature becomes a row of numbers for each subject: a curve, one number, or indicators.

    A "count" is the number of readings of its ``source``; any other feature is its own source. A curve
    without a smoother comes from an array that had no gaps in training.
    """

    name: str
    source: str
    kind: str
    bounds: tuple[float, float] | None = None
    times: Floats | None = None
    smoother: SplineFit | PaceFit | None = None
    levels: tuple[str, ...] = ()

    def values(self, lookup: Lookup) -> Floats:
        """Give (subjects, width), with a row of NaN where nothing is known."""
        if self.kind == "curve":
            return self._curves(lookup)
        if self.kind == "category":
            table = np.vstack([np.eye(len(self.levels)), np.full(len(self.levels), np.nan)])
            return table[lookup.codes(self.source, self.levels)]
        is_count = self.kind == "count"
        numbers = lookup.readings(self.source).counts if is_count else lookup.numbers(self.source)
        return clipped(numbers.astype(np.float64), self.bounds)[:, None]

    def _curves(self, lookup: Lookup) -> Floats:
        assert self.times is not None
        if self.smoother is None:
            return bridged(clipped(lookup.matrix(self.source, self.times), self.bounds), self.times)
        readings = lookup.readings(self.source, (self.smoother.scale.start, self.smoother.scale.end))
        return self.smoother.curves(
            replace(readings, values=clipped(readings.values, self.bounds)), self.times
        )


def clipped(values: Floats, bounds: tuple[float, float] | None) -> Floats:
    return values if bounds is None else values.clip(*bounds)


@dataclass(frozen=True)
class Encoder:
    measure: Measure
    components: Components

    @property
    def name(self) -> str:
        return self.measure.name

    @property
    def size(self) -> int:
        return len(self.components.variances)

    def in_own_units(self, coef: Floats) -> Floats:
        """Turn coefficients of the scores, on the last axis, into effects of the feature itself.

        A curve's effect is per unit of its value and of time, and a number's per unit. A category's is
        that of each level against the average subject.
        """
        effects = coef @ (self.components.functions / self.components.scale)
        times = self.measure.times
        if self.measure.kind == "category":
            return effects - (effects @ self.components.mean)[..., None]
        return effects if times is None else effects / TimeScale.of(times).span
