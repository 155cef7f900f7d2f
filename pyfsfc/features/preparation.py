"""One feature as its views get it: scaled readings and smooth curves, each made once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pyfsfc.base import limits
from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.data.access import Lookup
from pyfsfc.data.clock import Window
from pyfsfc.data.dataset import Data
from pyfsfc.data.readings import Readings
from pyfsfc.features.aliasing import antialiased
from pyfsfc.features.rescaling import RESCALINGS, Rescaling
from pyfsfc.features.sampling import Sampling, Signal
from pyfsfc.smoothing.grids import SplineSettings
from pyfsfc.smoothing.pace import PaceFit, fit_pace
from pyfsfc.smoothing.spline_fit import SplineFit, bridged, interpolated

Bounds = tuple[float, float] | None
Smoother = SplineFit | PaceFit
_SMOOTHERS: dict[str, type[Smoother]] = {"spline": SplineFit, "pace": PaceFit}
# With this many readings to a step of the grid, a spline can follow rhythms that the grid would alias.
_THINNED = 16


@dataclass(frozen=True)
class FeatureSettings:
    """With neither ``splines`` nor ``pace``, an array keeps its times and only gaps call for smoothing."""

    n_components: float = 5
    splines: SplineSettings | None = None
    pace: bool = False
    clip: float | None = None
    # The names of the views of each number that is measured over time.
    views: tuple[str, ...] = ("level",)
    rescale: str | None = None
    # Whether the number of a feature's readings is listed as a feature of its own.
    count_readings: bool = False

    @property
    def takes_curves_as_they_are(self) -> bool:
        return self.splines is None and self == FeatureSettings(self.n_components)


def clipping_bounds(values: Floats, clip: float | None) -> Bounds:
    """Give the quantiles to clip at, unless they are equal: a rare event must not be clipped away."""
    if clip is None or not len(values := values[~np.isnan(values)]):
        return None
    low, high = np.quantile(values, [clip, 1 - clip])
    return (float(low), float(high)) if low < high else None


def clipped(values: Floats, bounds: Bounds) -> Floats:
    return values if bounds is None else values.clip(*bounds)


@dataclass(frozen=True, eq=False)
class Preparation:
    """How a feature's readings become curves at ``times``. An array without gaps needs no smoother."""

    times: Floats
    bounds: Bounds = None
    smoother: Smoother | None = None
    rescaling: Rescaling | None = None
    # Whether readings that are far denser than ``times`` are filtered before they are smoothed.
    antialias: bool = False

    @classmethod
    def fit(cls, data: Data, name: str, readings: Readings, settings: FeatureSettings, smooths: bool) -> Self:
        bounds, own_grid = clipping_bounds(readings.values, settings.clip), data.grid(name)
        values = clipped(readings.values, bounds)
        rescaling = RESCALINGS[settings.rescale].fit(values) if settings.rescale else None
        if not smooths:
            return cls(np.unique([readings.times.min(), readings.times.max()]), bounds, None, rescaling)
        splines = settings.splines or SplineSettings()
        if own_grid is not None and settings.splines is None:
            if not settings.pace and len(readings.times) == len(readings) * len(own_grid):
                return cls(np.array(own_grid), bounds, None, rescaling)
            splines = SplineSettings(grid=np.array(own_grid))
        readings = replace(readings, values=rescaling(values) if rescaling else values)
        smoother = fit_pace(readings) if settings.pace else splines.fit(readings)
        scale = smoother.scale
        times = np.unique(scale.grid(splines.grid)) if scale.end > scale.start else np.array([scale.start])
        return cls(times, bounds, smoother, rescaling, antialias=not settings.pace and len(times) > 1)

    @property
    def window(self) -> Window:
        """The times that training saw."""
        return self.smoother.scale.window if self.smoother else Window(*self.times[[0, -1]].tolist())

    def scaled(self, values: Floats) -> Floats:
        """Give readings on the scale that the model has them on."""
        values = clipped(values, self.bounds)
        return self.rescaling(values) if self.rescaling else values

    def curves(self, readings: Readings) -> Floats:
        """Smooth readings that are scaled already."""
        if self.antialias:
            readings = antialiased(readings, float(np.median(np.diff(self.times))), _THINNED)
        smooth = self.smoother.curves if self.smoother else interpolated
        return smooth(readings, self.times)

    def record(self) -> Record:
        return {
            "times": self.times,
            "bounds": self.bounds,
            "smoother": self.smoother and self.smoother.record(),
            "rescaling": self.rescaling and {"name": self.rescaling.name, **vars(self.rescaling)},
            "antialias": self.antialias,
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        times, smoother, rescaling = fields.rising("times"), None, None
        fields.require(len(times) <= limits.GRID_POINTS, "times")
        if fields.has("smoother"):
            part = fields.part("smoother")
            smoother = _SMOOTHERS[part.value("method", str, _SMOOTHERS)].from_fields(part)
        if fields.has("rescaling"):
            part = fields.part("rescaling")
            rescaling = RESCALINGS[part.value("name", str, RESCALINGS)].from_fields(part)
        return cls(times, fields.bounds("bounds"), smoother, rescaling, fields.value("antialias", bool))


class Feature:
    """A feature of some subjects. ``preparation`` is None for a static one, and where no view needs it."""

    def __init__(self, lookup: Lookup, name: str, preparation: Preparation | None = None) -> None:
        self.lookup, self.name, self._preparation = lookup, name, preparation
        self._signals: dict[Sampling, Signal] = {}

    @property
    def preparation(self) -> Preparation:
        if self._preparation is None:
            raise ValueError(f"{self.name!r} has no curves")
        return self._preparation

    @cached_property
    def readings(self) -> Readings:
        readings = self.lookup.readings(self.name, self.preparation.window)
        return replace(readings, values=self.preparation.scaled(readings.values))

    @cached_property
    def curves(self) -> Floats:
        """Give (subjects, times), with NaN for a subject without readings. Views share it."""
        preparation = self.preparation
        matrix = None if preparation.smoother else self.lookup.matrix(self.name, preparation.times)
        if matrix is None:
            return preparation.curves(self.readings)
        return bridged(preparation.scaled(matrix), preparation.times)

    @cached_property
    def sampling(self) -> Sampling | None:
        """The even steps that suit these subjects' readings, if there are enough of them."""
        return Sampling.fit(self.readings)

    def signal(self, sampling: Sampling) -> Signal:
        if sampling not in self._signals:
            self._signals[sampling] = sampling.signal(self.readings)
        return self._signals[sampling]
