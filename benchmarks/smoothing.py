"""Time the native smoothing engine against R's fda, on records the size of the paper's SHARE cohort.

    python benchmarks/smoothing.py                      # fda on 5 of the 26 features
    python benchmarks/smoothing.py --fda-features 26    # fda on all of them

Features are smoothed one by one and are alike in size, so fda's time on a share of them scales up to all.
The exit status is 1 if the engines disagree, or if the native one is under 100 times as fast.
"""

import argparse
import sys
import time

import numpy as np
import pandas as pd

from pyfsfc import FSFCError, Panel, SplineSmoother, r_engine

N_FEATURES = 26
TARGET_RATIO = 100
TOLERANCE = 1e-6


def visits(n_subjects: int) -> pd.DataFrame:
    """Seven waves over 16 years, each in a month of the subject's own, with 15% of the answers missing."""
    rng = np.random.default_rng(0)
    months = np.array([0, 30, 80, 104, 128, 152, 180]) + rng.integers(12, size=(n_subjects, 7))
    level, slope, phase = rng.normal(size=(3, N_FEATURES, n_subjects, 1))
    values = level + slope * months / 100 + np.sin(months / 40 + phase)
    values += rng.normal(scale=0.3, size=values.shape)
    values[rng.random(values.shape) < 0.15] = np.nan
    columns = {f"f{feature:02}": values[feature].ravel() for feature in range(N_FEATURES)}
    return pd.DataFrame({"id": np.arange(n_subjects).repeat(7), "month": months.ravel(), **columns})


def timed(engine: str, frame: pd.DataFrame) -> tuple[float, SplineSmoother, np.ndarray]:
    panel = Panel.from_frame(frame, subject="id", time="month")
    smoother = SplineSmoother(engine=engine)
    start = time.perf_counter()
    values = smoother.fit_transform(panel).values
    return time.perf_counter() - start, smoother, values


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--subjects", type=int, default=1262)
    parser.add_argument(
        "--fda-features",
        type=int,
        default=5,
        choices=range(1, N_FEATURES + 1),
        metavar="N",
        help=f"time fda on N of the {N_FEATURES} features, and scale up (default: %(default)s)",
    )
    arguments = parser.parse_args()
    version, count = r_engine.require("fda"), arguments.fda_features
    frame = visits(arguments.subjects)
    share = frame.iloc[:, : 2 + count]
    for engine in ("native", "fda"):  # Compiling and loading stay off the clock.
        timed(engine, share.iloc[:21, :3])

    native_seconds = float(np.median([timed("native", frame)[0] for _ in range(3)]))
    _, native, native_values = timed("native", share)
    measured, fda, fda_values = timed("fda", share)
    fda_seconds = measured * N_FEATURES / count
    ratio = fda_seconds / native_seconds
    error = (np.abs(native_values - fda_values).max(axis=(0, 2)) / share.iloc[:, 2:].std()).max()
    is_same_penalty = native.penalties_ == fda.penalties_

    print(f"{arguments.subjects} subjects x {N_FEATURES} features, penalty by GCV, fda {version}")
    print(f"native  {native_seconds:9.2f} s  (all features, median of 3 runs)")
    how = f"ESTIMATED: {measured:.1f} s measured on {count} of the {N_FEATURES} features, and scaled up"
    print(f"fda     {fda_seconds:9.2f} s  ({'all features, one run' if count == N_FEATURES else how})")
    print(f"ratio   {ratio:9.0f}    (target: at least {TARGET_RATIO})")
    print(f"On fda's features: same penalties: {is_same_penalty}; curves within {error:.1e} of the spread")
    return int(ratio < TARGET_RATIO or error > TOLERANCE or not is_same_penalty)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except FSFCError as error:
        sys.exit(f"error: {error}")
