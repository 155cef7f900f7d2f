"""The paper's view: the value of a curve at each time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.traits import curve_traits
from pyfsfc.features.view import Axis, Phrases, Trait, View


@dataclass(frozen=True, eq=False)
class Level(View):
    """Its effect is per unit of the feature and of time."""

    name = "level"
    meaning = "its smoothed curve"
    kind = "curve"
    intricacy = 0
    higher = "Higher values"
    needs_curves = is_linear = True

    times: Floats

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        shared = {id(one.times): one.times for one in features.preparations}
        views = {key: cls(times) for key, times in shared.items()}
        return [views[id(one.times)] for one in features.preparations]

    @classmethod
    def training_widths(cls, features: FeatureBlock) -> list[int]:
        times = features.linear_times
        return super().training_widths(features) if times is None else [len(times)] * len(features)

    @classmethod
    def label(cls, feature: str) -> str:
        return feature

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        return ViewRows.of(features.readings, features.curves)

    @classmethod
    def training_rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        factors = features.factored_curves
        return cls.rows(views, features) if factors is None else ViewRows.of(features.readings, *factors)

    @property
    def width(self) -> int:
        return len(self.times)

    @property
    def axis(self) -> Axis:
        return Axis(self.times)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return curve_traits(self.times, phrases, self.higher, is_level=True)
