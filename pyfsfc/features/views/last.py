"""A feature's last reading: what a clinician would look at, and the baseline that a model must beat."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.readings import Readings
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature
from pyfsfc.features.view import Phrases, Trait, View


class Last(View):
    name = kind = "last"
    caption = "last value"

    def rows(self, feature: Feature) -> Floats:
        readings = feature.readings
        lasts = np.where(readings.counts > 0, readings.offsets[1:] - 1, -1)
        return np.append(readings.values, np.nan)[lasts, None]

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return [Trait(np.ones(1), "A higher last value goes", _last_reading)]


def _last_reading(readings: Readings) -> Floats:
    return np.isin(np.arange(len(readings.values)), readings.offsets - 1).astype(np.float64)
