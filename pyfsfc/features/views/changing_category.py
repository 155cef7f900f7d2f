"""A category that changes over time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.clock import Window
from pyfsfc.data.readings import Readings
from pyfsfc.features.components import Components, decompose_pooled, quadrature_weights
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.traits import reference_contrasts
from pyfsfc.features.view import Axis, Phrases, Trait, View

# Curves of 0 and 1 have little detail, and each level has its own.
_MOST_TIMES = 25
# The group keeps ``n_components`` for each level after the first, up to this many times over.
_MOST_COMPONENTS_FACTOR = 3


@dataclass(frozen=True, eq=False)
class ChangingCategory(View):
    """A curve for each level: 1 at a visit with that level, 0 at any other, and straight in between.

    Its effects are those of a unit of time in each level, against the average subject.
    """

    name = "changing category"
    kind = caption = "category over time"
    is_choice = needs_preparation = False

    times: Floats
    levels: tuple[str, ...]

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self | None:
        readings = feature.lookup.data.readings(feature.name)
        levels = tuple(readings.levels[code] for code in np.unique(readings.values).astype(np.int64))
        times = np.unique(readings.times)
        times = times if len(times) <= _MOST_TIMES else np.linspace(times[0], times[-1], _MOST_TIMES)
        return cls(times, levels) if len(levels) > 1 else None

    def rows(self, feature: Feature) -> Floats:
        readings = feature.lookup.categories(feature.name, self.levels, Window(*self.times[[0, -1]].tolist()))
        rows = np.full((len(readings), self.axis.width), np.nan)
        if len(known := np.flatnonzero(readings.counts)):
            rows[known] = _shares(readings.take(known), self.times, len(self.levels)).reshape(len(known), -1)
        return rows

    @property
    def axis(self) -> Axis:
        return Axis(self.times, self.levels)

    def kept(self, n_components: float) -> float:
        return n_components * (1 if n_components < 1 else min(len(self.levels) - 1, _MOST_COMPONENTS_FACTOR))

    def components(self, rows: Floats, n_components: float) -> tuple[Components, Floats]:
        quadrature = np.tile(quadrature_weights(self.times), len(self.levels))
        return decompose_pooled(rows, quadrature, self.kept(n_components))

    def in_own_units(self, effects: Floats, components: Components) -> Floats:
        by_level = effects.reshape(*effects.shape[:-1], len(self.levels), -1)
        average = (by_level * components.mean.reshape(len(self.levels), -1)).sum(axis=-2, keepdims=True)
        return (by_level - average).reshape(effects.shape) / (np.ptp(self.times) or 1.0)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        shares = components.mean.reshape(len(self.levels), -1) @ quadrature_weights(self.times)
        usual, contrasts = reference_contrasts(self.levels, shares)
        per = " for all of the time against none"
        return [
            Trait(row.repeat(len(self.times)), f"More time in “{own}”, and less in “{usual}”, goes", per=per)
            for own, row in contrasts.items()
        ]


def _shares(readings: Readings, times: Floats, n_levels: int) -> Floats:
    """Give (subjects, levels, times) for subjects who have readings. The first and last level carry on."""
    firsts, lasts = readings.offsets[:-1], readings.offsets[1:] - 1
    subjects, codes = np.arange(len(readings)), readings.values.astype(np.int64)
    shares = np.zeros((len(readings), n_levels, len(times)))
    for place, time in enumerate(times):
        passed = np.add.reduceat((readings.times <= time).astype(np.int64), firsts)
        before, after = np.maximum(firsts + passed - 1, firsts), np.minimum(firsts + passed, lasts)
        gaps = readings.times[after] - readings.times[before]
        progress = np.divide(time - readings.times[before], gaps, out=np.zeros(len(gaps)), where=gaps > 0)
        shares[subjects, codes[before], place] = 1 - progress
        shares[subjects, codes[after], place] += progress
    return shares
