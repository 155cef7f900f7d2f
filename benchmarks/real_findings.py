"""Every finding on real data. FOLDER holds the sets of accuracy.py, and perhaps signals/*.npz.

    python benchmarks/real_findings.py FOLDER

A survival set is checked twice: at a landmark, and with its event as a class, which is the classic leak.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import row

from pyfsfc import DataWarning, FSFCClassifier, FSFCRegressor, FSFCSurvival, Panel
from pyfsfc.diagnostics.finding import Finding
from pyfsfc.estimators.estimator import Estimator, study_of
from pyfsfc.estimators.review import findings_of
from pyfsfc.estimators.settings import Settings

# Columns of the labels that are outcomes, or describe the study.
OUTCOMES = ["y", "followup", "event", "cause", "fat", "h2o", "income_group"]
NO_INPUTS = [*OUTCOMES, "split", "name", "person", "subject", "trial"]


def checked(estimator: Estimator, X: Any, y: Any) -> list[Finding]:
    return findings_of(study_of(estimator, X, y), Settings.of(estimator.get_params(deep=False)))


def read(folder: Path, name: str) -> tuple[Panel, pd.DataFrame]:
    table = pd.read_csv(next(folder.glob(f"{name}.csv*")), dtype={"id": str})
    people = pd.read_csv(folder / f"{name}_labels.csv", dtype={"id": str}, index_col="id")
    static = people.drop(columns=NO_INPUTS, errors="ignore")
    options = {"feature": "feature", "value": "value"} if "feature" in table else {}
    if static.size:
        options |= {"static": static, "categorical": list(static.select_dtypes(exclude="number"))}
    return Panel.from_frame(table, subject="id", time="time", **options), people


def studies(folder: Path) -> Iterator[tuple[str, Estimator, Any, Any]]:
    for path in sorted(folder.glob("*_labels.csv")):
        name = path.name.removesuffix("_labels.csv")
        panel, people = read(folder, name)
        if "y" in people:
            yield (
                name,
                FSFCRegressor() if people["y"].nunique() > 10 else FSFCClassifier(),
                panel,
                people["y"],
            )
            continue
        yield f"{name}, event as a class", FSFCClassifier(), panel, people["event"]
        landmark = round(people["followup"][people["event"] == 1].median(), 1)
        yield f"{name}, landmark {landmark:g}", FSFCSurvival(landmark=landmark), panel, people
    for path in sorted(folder.glob("signals/*.npz")):
        with np.load(path) as arrays:
            yield path.stem, FSFCClassifier(), arrays["X_train"], arrays["y_train"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    row(["Set", "Kind", "Finding"])
    row(["---"] * 3)
    for name, *study in studies(Path(sys.argv[1])):
        for cells in [(one.kind, one.problem) for one in checked(*study)] or [("none", "")]:
            row([name, *cells])
