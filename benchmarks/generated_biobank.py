"""A long table of any size with known true features, written as Parquet files that are split by subject."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

N_TRUE = 10
_ROWS_A_FILE = 1_000_000


def feature_names(n_features: int) -> list[str]:
    return [f"lab{number:04d}" for number in range(n_features)]


def true_features(n_features: int) -> list[str]:
    return feature_names(n_features)[:: n_features // N_TRUE][:N_TRUE]


def write(folder: Path, n_subjects: int, n_features: int, n_readings: int, seed: int = 0) -> None:
    """Write readings/ and labels.csv, unless they are there.

    A curve is a subject's own level, slope and wave over ten years, read with noise at random days. The odds
    of the label rise with the level of five features, and with the level and the slope of five others.
    """
    if (folder / "labels.csv").exists():
        return
    (folder / "readings").mkdir(parents=True, exist_ok=True)
    random, names = np.random.default_rng(seed), feature_names(n_features)
    true = [names.index(name) for name in true_features(n_features)]
    step, labels = max(1, _ROWS_A_FILE * n_subjects // n_readings), []
    for number, first in enumerate(range(0, n_subjects, step)):
        ids = 1_000_000 + np.arange(first, min(first + step, n_subjects))
        level, slope, wave = random.normal(size=(3, len(ids), n_features))
        odds = 0.6 * level[:, true].sum(axis=1) + 0.4 * slope[:, true[::2]].sum(axis=1) - 1
        labels.append(pd.Series(random.logistic(size=len(ids)) < odds, ids).astype(int))
        n_rows = n_readings * (first + len(ids)) // n_subjects - n_readings * first // n_subjects
        curves, days = np.sort(random.integers(level.size, size=n_rows)), random.uniform(0, 3650, n_rows)
        shape = level.flat[curves] + slope.flat[curves] * (days / 1825 - 1)
        shape += 0.5 * wave.flat[curves] * np.sin(days / 580) + random.normal(0, 0.4, n_rows)
        table = {
            "id": ids[curves // n_features],
            "day": days.round(2),
            "test": pa.array(names).take(curves % n_features),
            "result": (50 + 8 * shape).round(2),
        }
        pyarrow.parquet.write_table(pa.table(table), folder / "readings" / f"part-{number:05d}.parquet")
    pd.concat(labels).rename("ill").to_csv(folder / "labels.csv", index_label="id")
