"""The number of a feature's readings."""

from dataclasses import dataclass

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature
from pyfsfc.features.view import Phrases
from pyfsfc.features.views.number import Number


@dataclass(frozen=True, eq=False)
class Count(Number):
    name = kind = caption = "count"
    is_choice = True

    @classmethod
    def label(cls, feature: str) -> str:
        return f"{feature} (readings)"

    @staticmethod
    def _values(feature: Feature) -> Floats:
        return feature.lookup.readings(feature.name).counts.astype(np.float64)

    def describe(self, effect: Floats, components: Components, phrases: Phrases) -> str:
        return f"More readings go with {phrases.tendency(effect[0])}."
