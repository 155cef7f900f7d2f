"""Time and peak memory of reading and smoothing an intensive-care table, at one and at ten times its size.

    python benchmarks/reading.py                  # 3.2 and 32 million rows; needs 1 GB of disk
    python benchmarks/reading.py --subjects 100   # a quick trial

The table has the shape of the PhysioNet 2012 challenge: long, with 8,000 subjects and 37 features read at
irregular minutes over two days. Each size runs in a fresh process, on one thread. What the process took
before it opened the table (imports and compiled code) is left out of both figures.
The exit status is 1 if time or memory grows more than 12 times.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pyfsfc import SplineSmoother, read_panel

SCALE = 10
MEMORY = "40GB"  # A budget that keeps both tables in memory. biobank.py times tables on disk.
TARGET_RATIO = 12
MINUTES = 2880
SUBJECTS_AT_ONCE = 1000
# The mean number of readings in a curve that is present: vital signs, blood gases and laboratory tests.
MEAN_READINGS = np.repeat([40.0, 7.0, 2.4], [12, 5, 20])
SHARE_PRESENT = 0.72


def rows_of(subjects: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    shape = (len(subjects), len(MEAN_READINGS))
    counts = (1 + rng.poisson(MEAN_READINGS - 1, shape)) * (rng.random(shape) < SHARE_PRESENT)
    curves = np.repeat(np.arange(counts.size), counts.ravel())
    subject_index, features = np.divmod(curves, shape[1])
    minutes = rng.integers(MINUTES + 1, size=len(curves))
    level, phase = rng.normal(size=(2, counts.size))[:, curves]
    values = 80 + 10 * level + 5 * np.sin(minutes / 500 + phase) + rng.normal(scale=3, size=len(curves))
    names = np.array([f"test{number:02}" for number in range(shape[1])])
    columns = {
        "id": subjects[subject_index],
        "time": minutes,
        "feature": names[features],
        "value": values.round(1),
    }
    return pd.DataFrame(columns).sort_values(["id", "time"])


def write_table(path: Path, n_subjects: int) -> int:
    """Write the table, and give its number of rows."""
    rng, n_rows = np.random.default_rng(0), 0
    with path.open("w", newline="") as file:
        for start in range(0, n_subjects, SUBJECTS_AT_ONCE):
            rows = rows_of(100_000 + np.arange(start, min(start + SUBJECTS_AT_ONCE, n_subjects)), rng)
            rows.to_csv(file, index=False, header=not start)
            n_rows += len(rows)
    return n_rows


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def read_and_smooth(path: Path) -> tuple[float, float]:
    """Give the seconds that each step took."""
    start = time.perf_counter()
    panel = read_panel(path, subject="id", time="time", feature="feature", value="value", memory=MEMORY)
    read = time.perf_counter()
    SplineSmoother().fit_transform(panel)
    return read - start, time.perf_counter() - read


def measure(path: Path, warm_up: Path) -> tuple[float, float, float]:
    """Give the seconds of reading and of smoothing, and the megabytes that they added to the peak."""
    with threadpool_limits(1):
        read_and_smooth(warm_up)
        before = peak_megabytes()
        return *read_and_smooth(path), peak_megabytes() - before


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--subjects", type=int, default=8000, help="subjects in the smaller table")
    smaller = parser.parse_args().subjects
    costs = []
    with TemporaryDirectory() as folder:
        path, warm_up = Path(folder, "table.csv"), Path(folder, "warm-up.csv")
        write_table(warm_up, 20)
        in_fresh_process(read_and_smooth, warm_up)  # Compiling here keeps it out of the first size's peak.
        print(f"{'subjects':>9} {'rows':>11} {'reading s':>10} {'smoothing s':>12} {'peak MB':>8}")
        for n_subjects in (smaller, SCALE * smaller):
            # A child starts with its parent's peak, so the parent does not write the table itself.
            n_rows = in_fresh_process(write_table, path, n_subjects)
            reading, smoothing, megabytes = in_fresh_process(measure, path, warm_up)
            print(
                f"{n_subjects:9,} {n_rows:11,} {reading:10.1f} {smoothing:12.1f} {megabytes:8,.0f}",
                flush=True,
            )
            costs.append((reading + smoothing, megabytes))
    time_ratio, memory_ratio = np.divide(costs[1], costs[0])
    print(f"time ratio {time_ratio:.1f}, memory ratio {memory_ratio:.1f} (target: at most {TARGET_RATIO})")
    return int(max(time_ratio, memory_ratio) > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
