"""The number of a feature's readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyfsfc.base.fields import Fields
from pyfsfc.data.block import Block
from pyfsfc.data.clock import round_step
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings, clipping_bounds
from pyfsfc.features.view import Phrases, Trait, View
from pyfsfc.features.views.number import Number
from pyfsfc.io.tables.conventions import as_names


@dataclass(frozen=True, eq=False)
class Count(Number):
    name = kind = caption = "count"
    meaning = "its number of readings"
    intricacy, sees_one_value, is_plain_static = View.intricacy, False, False
    is_choice = counts_readings = True

    # Whether it is listed as a feature of its own.
    is_apart: bool

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        return [
            cls(one, settings.count_readings) for one in clipping_bounds(cls._values(features), settings.clip)
        ]

    @classmethod
    def label(cls, feature: str) -> str:
        return f"{feature} (readings)"

    def entry(self, feature: str) -> str:
        return self.label(feature) if self.is_apart else feature

    @staticmethod
    def _values(features: FeatureBlock) -> Block:
        block = features.readings
        counts = np.zeros((len(block), block.n_subjects, 1))
        counts[block.features.index, block.subjects, 0] = block.by_record.sizes
        return Block.from_array(counts, np.zeros((len(block), 1)))

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        step = max(1.0, round_step(components.scale[0] / 2))
        return [Trait(np.full(1, step), "More readings go", per=f" for each {step:,.0f} more")]

    def inputs(self, feature: str) -> list[str] | None:
        return None

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.bounds("bounds"), not fields.has("is_apart") or fields.value("is_apart", bool))


def requested_views(options: Mapping[str, Any]) -> list[Any]:
    """Give the names in ``views``. ``count_readings`` is this view, listed as a feature of its own."""
    return [*as_names(options.get("views")), *([Count.name] if options.get("count_readings") else [])]
