"""A feature's rhythm: how its variance is shared between frequencies."""

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.features.components import Components, decompose_pooled
from pyfsfc.features.log_power import LogPower
from pyfsfc.features.sampling import Signal
from pyfsfc.features.traits import part_traits
from pyfsfc.features.view import Axis, Phrases, Trait

_MOST_BANDS = 64
_LEAST_SEGMENT = 16
_SEGMENTS = 5
_FADE = np.array([0.9, 0.65, 0.35, 0.1])


class Spectrum(LogPower):
    """The logarithm of Welch's power, in bands that are even in log frequency."""

    name = kind = caption = "spectrum"
    meaning = "its log power spectrum"
    intricacy = 5
    floor_share = 1  # Below the usual power of the weakest band, a logarithm would only magnify noise.

    @staticmethod
    def power(signal: Signal) -> Floats:
        """Average overlapping segments, each weighted by how much of it was read."""
        is_read, length = signal.is_read, signal.values.shape[1]
        means = (signal.values * is_read).sum(axis=1) / np.maximum(is_read.sum(axis=1), 1)
        centred, segment = (signal.values - means[:, None]) * _taper(signal), _segment(length)
        window, edges = np.sin(np.pi * (np.arange(segment) + 1) / (segment + 1)), _band_edges(segment)
        power, weight = np.zeros((len(means), segment // 2 + 1)), np.zeros(len(means))
        for start in np.unique(np.linspace(0, length - segment, _SEGMENTS).astype(int)):
            power += np.abs(np.fft.rfft(centred[:, start : start + segment] * window)) ** 2
            weight += is_read[:, start : start + segment] @ window**2
        by_band = np.add.reduceat(power, edges[:-1], axis=1) / np.diff(edges)
        return by_band / np.maximum(weight, 1e-300)[:, None]

    @property
    def axis(self) -> Axis:
        segment = _segment(self.sampling.length)
        edges = _band_edges(segment)
        frequencies = (edges[:-1] + edges[1:] - 1) / 2 / (segment * self.sampling.step)
        return Axis(frequencies, title="cycles per unit of time", is_logarithmic=True)

    # The bands share one scale. Standardising each would shrink a rhythm's band to the size of noise.
    decompose = staticmethod(decompose_pooled)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        bands = [band for band in np.array_split(np.asarray(self.axis.points), 3) if len(band)]
        ranges = [" to ".join(dict.fromkeys(f"{end:.2g}" for end in band[[0, -1]])) for band in bands]
        subjects = [
            f"Stronger {pace} rhythms ({ends} cycles per unit of time) go"
            for pace, ends in zip(("slow", "middling", "fast"), ranges, strict=False)
        ]
        return part_traits(self.width, subjects)


def _taper(signal: Signal) -> Floats:
    """Give 1 where a subject was read. It fades to 0 in a gap, since a jump has power at every frequency."""
    taper = signal.is_read.astype(np.float64)
    for subject, start, stop in signal.gaps:
        gap, fade = taper[subject, start:stop], _FADE[: (stop - start) // 2]
        gap[: len(fade)] = gap[::-1][: len(fade)] = fade
    return taper


def _segment(length: int) -> int:
    return min(length, max(_LEAST_SEGMENT, length // 2))


def _band_edges(segment: int) -> Integers:
    """Leave out frequency zero, which is the level."""
    return np.unique(np.geomspace(1, segment // 2 + 1, _MOST_BANDS + 1).round().astype(np.int64))
