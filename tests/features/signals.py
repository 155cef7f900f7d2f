"""Signals whose class lies in one trait of the feature "x1", and in nothing else."""

import numpy as np

from pyfsfc.features.views import CHOICES

EVERY_VIEW = CHOICES


def planted(trait, seed=0, n=80, n_features=3, length=96):
    random = np.random.default_rng(seed)
    X, y, times = random.normal(size=(n, n_features, length)), np.arange(n) % 2, np.arange(length)
    if trait == "rhythm":
        periods = np.where(y, 4, 16)[:, None]
        X[:, 1] += 1.2 * np.sin(2 * np.pi * (times / periods + random.random((n, 1))))
    elif trait == "spread":
        X[:, 1] *= np.where(y, 1.5, 1)[:, None]
    elif trait == "peak":
        X[:, 1] += 5 * y[:, None] * np.exp(-(((times - random.uniform(10, length - 10, (n, 1))) / 3) ** 2))
    elif trait == "level":
        X[:, 1] += 0.4 * y[:, None]
    return X, y
