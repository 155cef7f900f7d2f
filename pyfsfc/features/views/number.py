"""A static number."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Bounds, Feature, FeatureSettings, clipped, clipping_bounds
from pyfsfc.features.traits import every_reading
from pyfsfc.features.view import Phrases, Trait, View


@dataclass(frozen=True, eq=False)
class Number(View):
    name = kind = "number"
    caption = "static number"
    is_choice = needs_preparation = False

    bounds: Bounds

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self:
        return cls(clipping_bounds(cls._values(feature), settings.clip))

    @staticmethod
    def _values(feature: Feature) -> Floats:
        return feature.lookup.numbers(feature.name)

    def rows(self, feature: Feature) -> Floats:
        return clipped(self._values(feature), self.bounds)[:, None]

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return [Trait(np.ones(1), "A higher value goes", every_reading)]
