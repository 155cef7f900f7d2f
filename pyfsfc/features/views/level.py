"""The paper's view: the value of a curve at each time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields
from pyfsfc.features.components import Components, quadrature_weights
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.view import Axis, Phrases, View

_ONE_SIDED = 0.8  # with this share of its weight on one side of zero, a curve has a direction
_CONCENTRATED = 0.5  # a third of the period that holds this share of the weight is worth naming


@dataclass(frozen=True, eq=False)
class Level(View):
    """Its effect is per unit of the feature and of time."""

    name = "level"
    kind = "curve"

    times: Floats

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self:
        return cls(feature.preparation.times)

    def rows(self, feature: Feature) -> Floats:
        return feature.curves.copy()

    @property
    def axis(self) -> Axis:
        return Axis(self.times)

    def describe(self, effect: Floats, components: Components, phrases: Phrases) -> str:
        if len(self.times) == 1:
            return f"Higher values go with {phrases.tendency(effect[0])}."
        # The effects of one standard deviation at each time, whose sizes sum to 1.
        weights = effect * components.scale * quadrature_weights(self.times)
        weights /= np.abs(weights).sum()
        raising = weights.clip(min=0).sum()
        if max(raising, 1 - raising) >= _ONE_SIDED:
            sign = np.sign(raising - 0.5)
            return f"Higher values go with {phrases.tendency(sign)}, {self._period(sign * weights, phrases)}."
        high = phrases.time(self.times[weights.argmax()], self.times)
        low = phrases.time(self.times[weights.argmin()], self.times, named=False)
        return f"The shape matters: high near {high} and low near {low} goes with {phrases.tendency(1)}."

    def _period(self, weights: Floats, phrases: Phrases) -> str:
        times, width = self.times, max(2, len(self.times) // 3)
        totals = np.convolve(weights, np.ones(width), "valid")
        start = int(totals.argmax())
        if totals[start] < _CONCENTRATED or width == len(times):
            return "over much of the period"
        last = phrases.time(times[start + width - 1], times, named=False)
        return f"mainly from {phrases.time(times[start], times)} to {last}"

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.rising("times"))
