"""Measure stability selection and PACE on the paper's simulation.

python benchmarks/beyond.py stability
python benchmarks/beyond.py sparse
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import header, row

from pyfsfc import DataWarning, FSFCClassifier, simulate, stability_selection


def stability(n_active: int, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", DataWarning)
    X, y, _, _, support = simulate(300, 800, n_active, 0, random_state=seed)
    start = time.process_time()
    FSFCClassifier(random_state=seed, n_jobs=1).fit(X, y)
    middle = time.process_time()
    result = stability_selection(X, y, random_state=seed, n_jobs=1)
    cost = (time.process_time() - middle) / (middle - start)
    found = len({f"x{feature}" for feature in support}.intersection(result.selected_features))
    return {
        "Bound": result.bound,
        "False selections": len(result.selected_features) - found,
        "Recall": found / n_active if n_active else np.nan,
        "Cost, in ordinary fits": cost,
    }


def thinned(X: np.ndarray, readings: tuple[int, int], generator: np.random.Generator) -> np.ndarray:
    """Keep a few readings of each curve at random times, and add noise of half the curves' deviation."""
    for subject in X:
        counts = generator.integers(*readings, (len(subject), 1), endpoint=True)
        is_kept = generator.random(subject.shape).argsort(axis=1) < counts
        subject[:] = np.where(is_kept, subject + generator.normal(0, 0.5, subject.shape), np.nan)
    return X


def sparse(case: tuple[int, int, int], seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", DataWarning)
    generator, p, readings = np.random.default_rng(seed), case[0], case[1:]
    X, y, X_test, y_test, _ = simulate(300, p, 5, 500, random_state=generator)
    X, X_test = thinned(X, readings, generator), thinned(X_test, readings, generator)
    splines, pace = (
        FSFCClassifier(smoother=smoother, random_state=seed, n_jobs=1).fit(X, y).score(X_test, y_test)
        for smoother in (None, "pace")
    )
    return {"Splines": splines, "PACE": pace, "Difference": pace - splines}


STUDIES = {
    "stability": (stability, "True features", [0, 5], 50),
    "sparse": (
        sparse,
        "Features, fewest and most readings",
        [(800, 2, 5), (50, 2, 5), (50, 6, 10), (50, 20, 30)],
        20,
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--reps", type=int)
    arguments = parser.parse_args()
    study, title, cases, reps = STUDIES[arguments.study]
    for case in cases:
        table = pd.DataFrame(
            Parallel(-1)(delayed(study)(case, seed) for seed in range(arguments.reps or reps))
        )
        if case == cases[0]:
            header(title, *table.columns)
        row([case, *(f"{column.mean():.3f} ± {column.sem():.3f}" for _, column in table.items())])


if __name__ == "__main__":
    main()
