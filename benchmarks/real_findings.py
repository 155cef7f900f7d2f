"""Every finding on real data. FOLDER holds the sets of accuracy.py, and perhaps signals/*.npz.

    python benchmarks/real_findings.py FOLDER

Where the labels have `event` and no `y`, the event is taken as a class, which is the classic leak. An outcome
with many values is cut into thirds.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import row

from pyfsfc import DataWarning, FSFCClassifier, Panel
from pyfsfc.diagnostics.finding import Finding
from pyfsfc.estimators.estimator import study_of
from pyfsfc.estimators.review import findings_of
from pyfsfc.estimators.settings import Settings

# Columns of the labels that are outcomes, or describe the study.
NO_INPUTS = [
    "y",
    "followup",
    "event",
    "cause",
    "split",
    "fat",
    "h2o",
    "name",
    "income_group",
    "person",
    "subject",
    "trial",
]


def checked(X: Any, y: Any, **options: Any) -> list[Finding]:
    estimator = FSFCClassifier(**options)
    return findings_of(study_of(estimator, X, y), Settings.of(estimator.get_params()))


def read(folder: Path, name: str) -> tuple[Panel, pd.Series]:
    table = pd.read_csv(next(folder.glob(f"{name}.csv*")), dtype={"id": str})
    people = pd.read_csv(folder / f"{name}_labels.csv", dtype={"id": str}, index_col="id")
    y = people["y" if "y" in people else "event"]
    static = people.drop(columns=NO_INPUTS, errors="ignore")
    roles = {"feature": "feature", "value": "value"} if "feature" in table else {}
    panel = Panel.from_frame(
        table, subject="id", time="time", static=static if static.size else None, **roles
    )
    return panel, pd.qcut(y, 3, labels=False) if y.nunique() > 10 else y


def sets(folder: Path) -> Iterator[tuple[str, Any, Any]]:
    for path in sorted(folder.glob("*_labels.csv")):
        name = path.name.removesuffix("_labels.csv")
        yield name, *read(folder, name)
    for path in sorted(folder.glob("signals/*.npz")):
        with np.load(path) as arrays:
            yield path.stem, arrays["X_train"], arrays["y_train"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    row(["Set", "Kind", "Finding"])
    row(["---"] * 3)
    for name, X, y in sets(Path(sys.argv[1])):
        for cells in [(one.kind, f"{one.problem} {one.remedy}") for one in checked(X, y)] or [("none", "")]:
            row([name, *cells])
