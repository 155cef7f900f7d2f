"""What the checks of the data add to a fit, and how that grows with the rows.

    python benchmarks/checks_cost.py [FOLDER]   # FOLDER holds physionet2012, as for accuracy.py

The checks' time includes finding the static variables and second ids, and summing up the selected features.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import header, medians, row, seconds
from real_findings import read

from pyfsfc import DataWarning, FSFCClassifier, Panel, simulate
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.estimators.estimator import study_of
from pyfsfc.estimators.review import findings_of, unused_ids
from pyfsfc.estimators.settings import Settings


def checks(X: Any, y: Any, selected: list[str]) -> Callable[[], float]:
    estimator = FSFCClassifier()
    study, settings = study_of(estimator, X, y), Settings.of(estimator.get_params())

    def run() -> object:
        data = study.cohort.data.with_invariant_as_static()
        extents = extents_of(data, selected)
        return findings_of(study, settings), unused_ids(data, settings), extents

    return partial(seconds, run)


def table(n: int) -> tuple[Panel, np.ndarray]:
    random = np.random.default_rng(0)
    columns = {f"f{k}": random.lognormal(size=10 * n) for k in range(20)}
    frame = pd.DataFrame({"id": np.arange(n).repeat(10), "time": random.random(10 * n), **columns})
    return Panel.from_frame(frame, subject="id", time="time"), random.integers(0, 2, n)


def labelled(panel: Panel, people: pd.DataFrame) -> tuple[Panel, pd.Series]:
    return panel, people["y"]


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    sets = {"simulation, 600 × 2000": lambda: simulate(600, 2000, 10, 0, random_state=0)[:2]}
    if sys.argv[1:]:
        sets["physionet2012"] = lambda: labelled(*read(Path(sys.argv[1]), "physionet2012"))
    header("Data", "Fit, s", "Checks, s", "Added, %")
    for name, make in sets.items():
        X, y = make()
        fit = partial(FSFCClassifier(random_state=0).fit, X, y)
        whole, own = medians(partial(seconds, fit), checks(X, y, fit().selected_features_), repeats=3)
        row([name, whole, own, 100 * own / (whole - own)])
    header("Rows", "Checks, s", "Ten times the rows, s", "Ratio")
    small, large = medians(*(checks(*table(n), ["f0"]) for n in (2_000, 20_000)), repeats=5)
    row(["20,000", small, large, large / small])


if __name__ == "__main__":
    main()
