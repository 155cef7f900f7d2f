"""A cheap screen of many signals for any summary, other than their level, that goes with the outcome."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from pyfsfc.base.arrays import Floats
from pyfsfc.data.dataset import Data
from pyfsfc.features.encoding import BLOCK_VALUES
from pyfsfc.features.sampling import Sampling

_LAGS = (1, 2, 4, 8, 16, 32)
_FALSE_ALARMS = 0.01


def shows_more_than_level(data: Data, names: Sequence[str], residuals: Floats) -> bool:
    """Say whether any summary x of any signal is associated with the (outputs, subjects) residuals r.

    The robust score statistic Σ xᵢrᵢ / √(Σ xᵢ²rᵢ²), with x centred, is held to Bonferroni's bound.
    """
    largest, n_tests = 0.0, 0
    for traits in map(_traits, _signals(data, set(names))):
        traits -= traits.mean(axis=1, keepdims=True)
        spreads = np.sqrt(traits**2 @ residuals.T**2)
        largest = max(largest, np.abs(traits @ residuals.T / spreads.clip(1e-300)).max())
        n_tests += spreads.size
    return bool(n_tests and largest > -ndtri(_FALSE_ALARMS / 2 / n_tests))


def _signals(data: Data, names: set[str]) -> Iterator[Floats]:
    for part in (part for batch in data.batches(BLOCK_VALUES, 1) for part in batch):
        for block, curves in part.blocks():
            if curves is not None:
                yield from curves
                continue
            readings = part.block(sorted(names.intersection(block)))
            for place, sampling in enumerate(Sampling.fit(readings)):
                if sampling:
                    signal = sampling.signal(readings.records_of(place))
                    values = np.zeros((len(data), sampling.length))
                    means = signal.values.sum(axis=1) / np.maximum(signal.stops - signal.starts, 1)
                    subjects = readings.subjects[slice(*readings.features.offsets[place : place + 2])]
                    values[subjects] = np.where(signal.is_observed, signal.values, means[:, None])
                    yield values


def _traits(values: Floats) -> Floats:
    """Give (traits, subjects): the spread, the skewness, the kurtosis, and autocorrelations."""
    centred = values - values.mean(axis=1, keepdims=True)
    spreads = np.sqrt(np.einsum("it,it->i", centred, centred))
    centred /= spreads.clip(1e-150)[:, None]
    squares = centred * centred
    pairs = [(centred[:, lag:], centred[:, :-lag]) for lag in _LAGS if lag < centred.shape[1]]
    products = (np.einsum("it,it->i", *pair) for pair in [(squares, centred), (squares, squares), *pairs])
    return np.array([np.log(spreads + 0.01 * spreads.mean() + 1e-300), *products])
