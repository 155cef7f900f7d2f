"""The number of a feature's readings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields
from pyfsfc.data.clock import round_step
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature, FeatureSettings, clipping_bounds
from pyfsfc.features.view import Phrases, Trait
from pyfsfc.features.views.number import Number
from pyfsfc.io.tables.conventions import as_names


@dataclass(frozen=True, eq=False)
class Count(Number):
    name = kind = caption = "count"
    is_choice = True

    # Whether it is listed as a feature of its own.
    is_apart: bool

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self:
        return cls(clipping_bounds(cls._values(feature), settings.clip), settings.count_readings)

    @classmethod
    def label(cls, feature: str) -> str:
        return f"{feature} (readings)"

    def entry(self, feature: str) -> str:
        return self.label(feature) if self.is_apart else feature

    @staticmethod
    def _values(feature: Feature) -> Floats:
        return feature.lookup.readings(feature.name).counts.astype(np.float64)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        step = max(1.0, round_step(components.scale[0] / 2))
        return [Trait(np.full(1, step), "More readings go", per=f" for each {step:,.0f} more")]

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.bounds("bounds"), not fields.has("is_apart") or fields.value("is_apart", bool))


def requested_views(options: Mapping[str, Any]) -> list[Any]:
    """Give the names in ``views``. ``count_readings`` is this view, listed as a feature of its own."""
    return [*as_names(options.get("views")), *([Count.name] if options.get("count_readings") else [])]
