"""A feature's rhythm: how its variance is shared between frequencies."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.fields import Fields, Record
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.sampling import LEAST_READINGS, Sampling, Signal, power_floor
from pyfsfc.features.traits import part_traits
from pyfsfc.features.view import Axis, Phrases, Trait, View

_MOST_BANDS = 64
_LEAST_SEGMENT = 16
_SEGMENTS = 5


@dataclass(frozen=True, eq=False)
class Spectrum(View):
    """The logarithm of Welch's power, in bands that are even in log frequency."""

    name = kind = caption = "spectrum"
    needs = f"{LEAST_READINGS} readings of a typical subject"

    sampling: Sampling
    floor: float

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self | None:
        if (sampling := feature.sampling) is None:
            return None
        signal = feature.signal(sampling)
        # Below the usual power of the weakest band, a logarithm would only magnify noise.
        return cls(sampling, power_floor(_power(signal)[signal.is_known], 1))

    @classmethod
    def label(cls, feature: str) -> str:
        return f"{feature} (spectrum)"

    def rows(self, feature: Feature) -> Floats:
        signal = feature.signal(self.sampling)
        return np.where(signal.is_known[:, None], np.log(_power(signal) + self.floor), np.nan)

    @property
    def axis(self) -> Axis:
        segment = _segment(self.sampling.length)
        edges = _band_edges(segment)
        frequencies = (edges[:-1] + edges[1:] - 1) / 2 / (segment * self.sampling.step)
        return Axis(frequencies, title="cycles per unit of time", is_logarithmic=True)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        bands = [band for band in np.array_split(np.asarray(self.axis.points), 3) if len(band)]
        ranges = [" to ".join(dict.fromkeys(f"{end:.2g}" for end in band[[0, -1]])) for band in bands]
        subjects = [
            f"Stronger {pace} rhythms ({ends} cycles per unit of time) go"
            for pace, ends in zip(("slow", "middling", "fast"), ranges, strict=False)
        ]
        return part_traits(self.width, subjects)

    def record(self) -> Record:
        return vars(self) | {"sampling": vars(self.sampling)}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(Sampling.from_fields(fields.part("sampling")), fields.number("floor", 1e-300))


def _segment(length: int) -> int:
    return min(length, max(_LEAST_SEGMENT, length // 2))


def _band_edges(segment: int) -> Integers:
    """Leave out frequency zero, which is the level."""
    return np.unique(np.geomspace(1, segment // 2 + 1, _MOST_BANDS + 1).round().astype(np.int64))


def _power(signal: Signal) -> Floats:
    """Average overlapping segments, each weighted by how much of it was observed."""
    is_observed, length = signal.is_observed, signal.values.shape[1]
    means = signal.values.sum(axis=1) / np.maximum(signal.stops - signal.starts, 1)
    centred, segment = (signal.values - means[:, None]) * is_observed, _segment(length)
    window, edges = np.sin(np.pi * (np.arange(segment) + 1) / (segment + 1)), _band_edges(segment)
    power, weight = np.zeros((len(means), segment // 2 + 1)), np.zeros(len(means))
    for start in np.unique(np.linspace(0, length - segment, _SEGMENTS).astype(int)):
        power += np.abs(np.fft.rfft(centred[:, start : start + segment] * window)) ** 2
        weight += is_observed[:, start : start + segment] @ window**2
    return np.add.reduceat(power, edges[:-1], axis=1) / np.diff(edges) / np.maximum(weight, 1e-300)[:, None]
