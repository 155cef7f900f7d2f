"""The view "course": a curve reparametrised by arc length, so that only the order of its values counts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.sampling import LEAST_READINGS, Sampling, moving_means
from pyfsfc.features.traits import part_traits
from pyfsfc.features.view import Axis, Phrases, Trait, View

_SHARES = np.linspace(0, 1, 64)
_WINDOW_SHARE = 0.02  # Without a little smoothing, noise would make up most of the arc length.
_THIRDS = ("early in", "midway through", "late in")


@dataclass(frozen=True, eq=False)
class ArcLength(View):
    """x as a function of s(t) / s(T), where s(t) = ∫₀ᵗ |x′(u)| du. Warping time does not change it."""

    name = kind = caption = "course"
    requirement = f"{LEAST_READINGS} readings of a typical subject"

    sampling: Sampling

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self | None:
        return cls(feature.sampling) if feature.sampling else None

    def rows(self, feature: Feature) -> Floats:
        signal = feature.signal(self.sampling)
        smooth = moving_means(signal, max(1, int(_WINDOW_SHARE * self.sampling.length)))
        rows = np.full((len(smooth), len(_SHARES)), np.nan)
        for subject in np.flatnonzero(signal.is_known):
            values = smooth[subject, signal.starts[subject] : signal.stops[subject]]
            arc_length = np.abs(np.diff(values, prepend=values[0])).cumsum()
            rows[subject] = np.interp(_SHARES * arc_length[-1], arc_length, values)
        return rows

    @property
    def axis(self) -> Axis:
        return Axis(_SHARES, title="share of the subject's total movement")

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        subjects = [f"Higher values {third} its course, at any pace, go" for third in _THIRDS]
        return part_traits(self.width, subjects)
