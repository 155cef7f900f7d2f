"""How far a feature lies from its usual value. Of many clinical measurements, both extremes are bad."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.rescaling import sorted_with_ties
from pyfsfc.features.traits import curve_traits
from pyfsfc.features.view import Axis, Phrases, Trait, View


@dataclass(frozen=True, eq=False)
class Extremes(View):
    """The curve's distance from ``centre``, the mean of the middle half of the training readings."""

    name = kind = "extremes"
    caption = "distance from the usual value"
    higher = "Values further from the usual on either side"
    requirement = "readings on both sides of the usual value"
    needs_curves = True

    times: Floats
    centre: float

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self | None:
        ordered = sorted_with_ties(feature.readings.values)
        middle = ordered[len(ordered) // 4 : len(ordered) - len(ordered) // 4]
        is_two_sided = ordered[0] < middle[0] and middle[-1] < ordered[-1]
        return cls(feature.preparation.times, float(middle.mean())) if is_two_sided else None

    def rows(self, feature: Feature) -> Floats:
        return np.abs(feature.curves - self.centre)

    @property
    def axis(self) -> Axis:
        return Axis(self.times)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return curve_traits(self.times, phrases, self.higher, " in the distance from the usual value")
