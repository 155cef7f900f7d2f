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
    needs_curves = True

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
        return describe_curve(effect * components.scale, self.times, phrases, "Higher values", "high", "low")

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.rising("times"))


def describe_curve(effect: Floats, times: Floats, phrases: Phrases, more: str, high: str, low: str) -> str:
    """Put the effects of one standard deviation at each time in a sentence. ``more`` is its subject."""
    if len(times) == 1:
        return f"{more} go with {phrases.tendency(effect[0])}."
    weights = effect * quadrature_weights(times)
    weights /= np.abs(weights).sum()
    raising = weights.clip(min=0).sum()
    if max(raising, 1 - raising) >= _ONE_SIDED:
        sign = np.sign(raising - 0.5)
        return f"{more} go with {phrases.tendency(sign)}, {_period(sign * weights, times, phrases)}."
    peak = phrases.time(times[weights.argmax()], times)
    trough = phrases.time(times[weights.argmin()], times, named=False)
    return f"The shape matters: {high} near {peak} and {low} near {trough} goes with {phrases.tendency(1)}."


def _period(weights: Floats, times: Floats, phrases: Phrases) -> str:
    width = max(2, len(times) // 3)
    totals = np.convolve(weights, np.ones(width), "valid")
    start = int(totals.argmax())
    if totals[start] < _CONCENTRATED or width == len(times):
        return "over much of the period"
    last = phrases.time(times[start + width - 1], times, named=False)
    return f"mainly from {phrases.time(times[start], times)} to {last}"
