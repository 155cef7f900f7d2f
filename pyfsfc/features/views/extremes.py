"""How far a feature lies from its usual value. Of many clinical measurements, both extremes are bad."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats, expand_runs
from pyfsfc.base.runs import Runs
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rescaling import sorted_with_ties
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.traits import curve_traits
from pyfsfc.features.view import Axis, Phrases, Trait, View


@dataclass(frozen=True, eq=False)
class Extremes(View):
    """The curve's distance from ``centre``, the mean of the middle half of the training readings."""

    name = kind = "extremes"
    meaning = "its curve's distance from the usual value"
    caption = "distance from the usual value"
    intricacy = 6
    higher = "Values further from the usual on either side"
    requirement = "readings on both sides of the usual value"
    needs_curves = True

    times: Floats
    centre: float

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        runs = features.readings.by_feature
        ordered, quarters = sorted_with_ties(features.readings.values, runs), runs.sizes // 4
        middles = Runs.of(runs.sizes - 2 * quarters)
        middle = ordered[expand_runs(runs.starts + quarters, middles.sizes)]
        is_two_sided = (runs.min(ordered) < middles.min(middle)) & (middles.max(middle) < runs.max(ordered))
        parts = zip(features.preparations, middles.mean(middle).tolist(), is_two_sided, strict=True)
        return [cls(preparation.times, centre) if suits else None for preparation, centre, suits in parts]

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        distances = features.curves - features.readings.features.spread([[view.centre] for view in views])
        return ViewRows.of(features.readings, np.abs(distances, out=distances))

    @property
    def axis(self) -> Axis:
        return Axis(self.times)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return curve_traits(self.times, phrases, self.higher, " in the distance from the usual value")
