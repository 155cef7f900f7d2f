"""A static category."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.keys import keys
from pyfsfc.features.components import Components, decompose_indicators
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.traits import reference_contrasts
from pyfsfc.features.view import Axis, Phrases, Trait, View


@dataclass(frozen=True, eq=False)
class Category(View):
    """Its effects are those of each level against the average subject."""

    name = kind = caption = "category"
    is_choice = needs_preparation = False

    levels: tuple[str, ...]

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self | None:
        levels = tuple(sorted(keys(feature.lookup.static(feature.name).dropna().unique())))
        return cls(levels) if len(levels) > 1 else None

    def rows(self, feature: Feature) -> Floats:
        indicators = np.vstack([np.eye(len(self.levels)), np.full(len(self.levels), np.nan)])
        return indicators[feature.lookup.codes(feature.name, self.levels)]

    @property
    def axis(self) -> Axis:
        return Axis(levels=self.levels)

    def kept(self, n_components: float) -> float:
        return len(self.levels)

    def components(self, rows: Floats, n_components: float) -> tuple[Components, Floats]:
        return decompose_indicators(rows)

    def in_own_units(self, effects: Floats, components: Components) -> Floats:
        return effects - (effects @ components.mean)[..., None]

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        usual, contrasts = reference_contrasts(self.levels, components.mean)
        subject = "Category “{}”, against “{}”, goes"
        return [Trait(shift, subject.format(level, usual), per="") for level, shift in contrasts.items()]
