"""The values that a feature takes, in whatever order: their centre, their spread and their tails."""

from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.readings import Readings
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.sampling import typical_count
from pyfsfc.features.traits import every_reading
from pyfsfc.features.view import Axis, Phrases, Trait, View

_SHARES = np.linspace(0, 1, 33)
_LEAST_READINGS = 3


class Distribution(View):
    """The quantiles of a subject's own readings, from the lowest to the highest."""

    name = kind = caption = "distribution"
    requirement = f"{_LEAST_READINGS} readings of a typical subject"

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self | None:
        return cls() if typical_count(feature.readings) >= _LEAST_READINGS else None

    def rows(self, feature: Feature) -> Floats:
        readings = feature.readings
        ordered, is_read = _sorted_by_subject(readings), readings.counts > 0
        places, starts = (readings.counts[is_read, None] - 1) * _SHARES, readings.offsets[:-1][is_read, None]
        low, high = (ordered[starts + rounded(places).astype(np.int64)] for rounded in (np.floor, np.ceil))
        rows = np.full((len(readings), len(_SHARES)), np.nan)
        rows[is_read] = low + (high - low) * (places % 1)
        return rows

    @property
    def axis(self) -> Axis:
        return Axis(_SHARES, title="quantile of the subject's readings")

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return [
            Trait(np.ones(self.width), "Higher values, whenever they occur, go", every_reading),
            Trait(_SHARES - 0.5, "At the same average, a wider spread of values goes"),
        ]


def _sorted_by_subject(readings: Readings) -> Floats:
    if len(readings.values) and np.ptp(readings.counts) == 0:
        return np.sort(readings.values.reshape(len(readings), -1)).ravel()
    return readings.values[np.lexsort((readings.values, readings.subject_index))]
