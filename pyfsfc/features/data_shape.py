"""What kind of features a data set has, judged without its outcome. ``auto`` takes its recipes from that."""

from typing import NamedTuple, Self

import numpy as np

from pyfsfc.data.dataset import Data
from pyfsfc.data.readings import Readings
from pyfsfc.features.sampling import LEAST_READINGS

_SAMPLED = 64  # features from which the shape is judged
_SKEWED, _HEAVY_TAILED = 1, 8  # skewness and kurtosis
_LEAST_SKEWED = 0.1  # share of the features
_DENSE = 24  # readings that make a signal, however uneven their steps


class DataShape(NamedTuple):
    curves: list[str]  # the features that are numbers over time
    # Whether most are read often or at even steps, as by a sensor, and not at visits.
    are_signals: bool
    has_long_tails: bool
    are_positive: bool

    @classmethod
    def of(cls, data: Data) -> Self:
        names = set(data.measured) - data.codes
        curves = sorted(name for name in names if not data.is_static(name) and not data.levels(name))
        sample = (data.readings(name) for name in curves[:: max(1, -(-len(curves) // _SAMPLED))])
        shapes = [_shape(one) for one in sample if len(one.values) and np.ptp(one.values)]
        signals, skewed, positive = np.mean(shapes, axis=0).tolist() if shapes else (0, 0, 0)
        return cls(curves, signals > 0.5, skewed >= _LEAST_SKEWED, positive > 0.5)


def _shape(readings: Readings) -> tuple[bool, bool, bool]:
    """Say whether a feature is a signal, whether it has a long tail, and whether it is never negative."""
    count, steps = np.median(readings.counts[readings.counts > 0]), readings.steps()[1]
    is_even = count >= LEAST_READINGS and np.mean(steps < 1.01 * steps.min()) > 0.9
    centred = readings.values - readings.values.mean()
    centred /= np.abs(centred).max()
    squares = centred * centred
    variance = squares.mean()
    skewness, kurtosis = (squares * centred).mean() / variance**1.5, (squares * squares).mean() / variance**2
    is_skewed = abs(skewness) > _SKEWED or kurtosis > _HEAVY_TAILED
    return bool(is_even or count >= _DENSE), bool(is_skewed), bool(np.mean(readings.values >= 0) > 0.99)
