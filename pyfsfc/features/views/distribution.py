"""The values that a feature takes, in whatever order: their centre, their spread and their tails."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.sampling import typical_counts
from pyfsfc.features.traits import every_reading
from pyfsfc.features.view import Axis, Phrases, Trait, View

_SHARES = np.linspace(0, 1, 33)
_LEAST_READINGS = 3


class Distribution(View):
    """The quantiles of a subject's own readings, from the lowest to the highest."""

    name = kind = caption = "distribution"
    meaning = "the quantiles of its readings"
    intricacy = 3
    requirement = f"{_LEAST_READINGS} readings of a typical subject"

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        return [cls() if count >= _LEAST_READINGS else None for count in typical_counts(features.readings)]

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        block = features.readings
        ordered, runs = block.by_record.sort(block.values), block.by_record
        places, starts = (runs.sizes[:, None] - 1) * _SHARES, runs.starts[:, None]
        low, high = (ordered[starts + rounded(places).astype(np.int64)] for rounded in (np.floor, np.ceil))
        return ViewRows.of(block, low + (high - low) * (places - np.floor(places)))

    @classmethod
    def training_rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        """Where all records have equally many readings, their quantiles are one linear map of those."""
        block = features.readings
        if not 0 < (size := block.by_record.common_size) < len(_SHARES):
            return cls.rows(views, features)
        weights = (1 - np.abs((size - 1) * _SHARES - np.arange(size)[:, None])).clip(0)
        ordered = block.by_record.sort(block.values).reshape(-1, size)
        return ViewRows.of(block, ordered, np.broadcast_to(weights, (len(block), *weights.shape)))

    @property
    def axis(self) -> Axis:
        return Axis(_SHARES, title="quantile of the subject's readings")

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return [
            Trait(
                np.ones(self.width),
                "Higher values, whenever they occur, go",
                every_reading,
                held=", at the same spread",
            ),
            Trait(_SHARES - 0.5, "At the same average, a wider spread of values goes"),
        ]
