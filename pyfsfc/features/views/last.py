"""A feature's last reading: what a clinician would look at, and the baseline that a model must beat."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.readings import Readings
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.view import Phrases, Trait, View


class Last(View):
    name = kind = "last"
    meaning = "its last reading"
    caption = "last value"
    intricacy, sees_one_value, is_linear = 2, True, True

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        block = features.readings
        return ViewRows.of(block, block.values[block.records.offsets[1:] - 1, None])

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return [Trait(np.ones(1), "A higher last value goes", _last_reading)]

    def inputs(self, feature: str) -> list[str] | None:
        return [f"the last value of {feature}"]


def _last_reading(readings: Readings) -> Floats:
    return np.isin(np.arange(len(readings.values)), readings.offsets - 1).astype(np.float64)
