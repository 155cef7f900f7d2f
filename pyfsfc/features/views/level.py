"""The paper's view: the value of a curve at each time."""

from dataclasses import dataclass
from typing import Self

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.traits import curve_traits
from pyfsfc.features.view import Axis, Phrases, Trait, View


@dataclass(frozen=True, eq=False)
class Level(View):
    """Its effect is per unit of the feature and of time."""

    name = "level"
    kind = "curve"
    higher = "Higher values"
    needs_curves = True

    times: Floats

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self:
        return cls(feature.preparation.times)

    @classmethod
    def label(cls, feature: str) -> str:
        return feature

    def rows(self, feature: Feature) -> Floats:
        return feature.curves.copy()

    @property
    def axis(self) -> Axis:
        return Axis(self.times)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return curve_traits(self.times, phrases, self.higher, is_level=True)
