"""The view "course": a curve reparametrised by arc length, so that only the order of its values counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import offsets_of
from pyfsfc.data.readings import Readings
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.sampling import moving_means
from pyfsfc.features.signal_view import SignalView
from pyfsfc.features.traits import part_traits
from pyfsfc.features.view import Axis, Phrases, Trait
from pyfsfc.smoothing.interpolation import interpolate

_SHARES = np.linspace(0, 1, 64)
_WINDOW_SHARE = 0.02  # Without a little smoothing, noise would make up most of the arc length.
_THIRDS = ("early in", "midway through", "late in")


@dataclass(frozen=True, eq=False)
class ArcLength(SignalView):
    """x as a function of s(t) / s(T), where s(t) = ∫₀ᵗ |x′(u)| du. Warping time does not change it."""

    name = kind = caption = "course"
    meaning = "its curve against the share of its total change so far"

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        return [cls(sampling) if sampling else None for sampling in features.samplings]

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        signal = features.signal(sampling := views[0].sampling)
        smooth, known = moving_means(signal, max(1, int(_WINDOW_SHARE * sampling.length))), signal.is_known
        is_observed = signal.is_observed
        moves = np.abs(np.diff(smooth)) * (is_observed[:, 1:] & is_observed[:, :-1])
        arc_lengths = np.pad(moves.cumsum(axis=1), [(0, 0), (1, 0)])
        paths = Readings(
            offsets_of((signal.stops - signal.starts)[known]), arc_lengths[is_observed], smooth[is_observed]
        )
        return ViewRows.among(
            features.readings, known, interpolate(paths, _SHARES * arc_lengths[known, -1:])[0]
        )

    @property
    def axis(self) -> Axis:
        return Axis(_SHARES, title="share of the subject's total movement")

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        subjects = [f"Higher values {third} its course, at any pace, go" for third in _THIRDS]
        return part_traits(self.width, subjects)
