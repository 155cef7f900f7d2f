"""For auto_cost.py, in an interpreter that has aeon: read a set's path, and write seconds and accuracies."""

import json
import sys
import time

import numpy as np
from aeon.classification.convolution_based import MiniRocketClassifier, RocketClassifier

_SHORTEST = 9  # MiniRocket refuses shorter series, so those are padded with zeros.


def results(X: np.ndarray, y: np.ndarray, new: np.ndarray, truth: np.ndarray) -> list[float]:
    found = []
    for kind in (RocketClassifier, MiniRocketClassifier):
        lacking = max(0, _SHORTEST - X.shape[2]) if kind is MiniRocketClassifier else 0
        train, test = (np.pad(one.astype(float), [(0, 0), (0, 0), (0, lacking)]) for one in (X, new))
        start = time.perf_counter()
        accuracy = np.mean(kind(random_state=0, n_jobs=-1).fit(train, y).predict(test) == truth)
        found += [time.perf_counter() - start, float(accuracy)]
    return found


if __name__ == "__main__":
    for n_channels in (1, 2):  # Each has its own compiled code.
        noise, labels = np.random.default_rng(0).normal(size=(6, n_channels, 20)), np.arange(6) % 2
        results(noise, labels, noise, labels)
    print("ready", flush=True)
    for line in sys.stdin:
        with np.load(line.rstrip("\n")) as arrays:
            parts = [arrays[name] for name in ("X_train", "y_train", "X_test", "y_test")]
        print(json.dumps(results(*parts)), flush=True)
