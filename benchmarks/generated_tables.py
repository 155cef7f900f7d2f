"""Tables of many features and few visits, as an omics study has, with an outcome that ten features give."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

N_TRUE = 10
LONG = {"feature": "feature", "value": "value"}


class Study(NamedTuple):
    """``frame`` has the columns id and time, and then one for each feature, or feature and value."""

    frame: pd.DataFrame
    labels: pd.Series

    @property
    def roles(self) -> dict[str, str]:
        return {"subject": "id", "time": "time"} | (LONG if "feature" in self.frame else {})

    def as_long(self) -> "Study":
        return self._replace(frame=self.frame.melt(["id", "time"], var_name="feature"))

    def write(self, folder: Path, name: str) -> tuple[Path, Path]:
        paths = folder / f"{name}.csv", folder / f"{name}_labels.csv"
        self.frame.to_csv(paths[0], index=False)
        self.labels.to_csv(paths[1])
        return paths


def _labels(signal: np.ndarray, random: np.random.Generator) -> pd.Series:
    ids = pd.Index([f"s{number:06}" for number in range(len(signal))], name="id")
    return pd.Series(1 * (3 * signal / signal.std() > random.logistic(size=len(ids))), ids, name="outcome")


def curves(n_subjects: int, n_features: int, n_visits: int) -> tuple[np.ndarray, pd.Series]:
    """Give (subjects, features, visits) of a random walk with noise, to four decimals, and the labels."""
    random = np.random.default_rng(0)
    X = random.normal(size=(n_subjects, n_features, n_visits)).cumsum(axis=2)
    X += random.normal(scale=0.5, size=X.shape)
    return X.round(4), _labels(X[:, :N_TRUE].sum(axis=(1, 2)), random)


def wide(n_subjects: int, n_features: int, n_visits: int, own_times: bool = False) -> Study:
    """Give :func:`curves` with a row for each visit. With ``own_times``, each is up to 0.45 off schedule."""
    X, labels = curves(n_subjects, n_features, n_visits)
    times = np.tile(np.arange(n_visits), n_subjects)
    if own_times:
        times = (times + np.random.default_rng(1).uniform(-0.45, 0.45, len(times))).round(2)
    names = [f"g{number}" for number in range(n_features)]
    values = pd.DataFrame(X.transpose(0, 2, 1).reshape(-1, n_features), columns=names)
    visits = pd.DataFrame({"id": labels.index.repeat(n_visits), "time": times})
    return Study(pd.concat([visits, values], axis=1), labels)


def sparse(n_subjects: int, n_features: int, share: float = 0.01, n_visits: int = 3) -> Study:
    """Give a long table in which each feature is read in a share of the subjects, on days of their own."""
    random, size = np.random.default_rng(0), round(share * n_subjects)
    subjects = np.concatenate([random.choice(n_subjects, size, replace=False) for _ in range(n_features)])
    features, levels = np.arange(n_features).repeat(size), random.normal(size=len(subjects))
    labels = _labels(np.bincount(subjects, levels * (features < N_TRUE), n_subjects), random)
    columns = {
        "id": labels.index[subjects.repeat(n_visits)],
        "time": random.integers(365, size=n_visits * len(subjects)),
        "feature": pd.Index([f"lab{number}" for number in range(n_features)])[features.repeat(n_visits)],
        "value": (levels.repeat(n_visits) + random.normal(scale=0.5, size=n_visits * len(subjects))).round(4),
    }
    return Study(pd.DataFrame(columns), labels)
