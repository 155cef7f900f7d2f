"""Accuracy on real data. FOLDER holds each set as NAME.csv or NAME.csv.gz, beside NAME_labels.csv.

    python benchmarks/accuracy.py FOLDER        # the default recipe, with splines and with PACE

A table has the columns id and time, and then either one for each feature, or feature and value. The labels
have id and y, the static variables, and split where the source fixes one.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import header, row
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from pyfsfc import DataWarning, FSFCClassifier, Panel

SETS = {
    "gapminder": [],
    "pbcseq": [],
    "dti": [],
    "eeg_alcoholism": [],
    "tecator": [],
    "physionet2012": ["Age", "Gender", "Height", "Weight", "ICUType"],
}


def read(folder: Path, name: str) -> tuple[Panel, pd.DataFrame]:
    table = pd.read_csv(next(folder.glob(f"{name}.csv*")), dtype={"id": str})
    people = pd.read_csv(
        folder / f"{name}_labels.csv", dtype={"id": str, "ICUType": "category"}, index_col="id"
    )
    roles = {"feature": "feature", "value": "value"} if "feature" in table else {}
    panel = Panel.from_frame(
        table, subject="id", time="time", static=people[SETS[name]] if SETS[name] else None, **roles
    )
    return panel, people.loc[panel.subjects]


def splits(people: pd.DataFrame, repeats: int) -> list[list[tuple[np.ndarray, np.ndarray]]]:
    """Give the source's own split, or repeats of five folds, which keep a person's trials together."""
    if "split" in people:
        return [[(np.flatnonzero(people["split"] == "train"), np.flatnonzero(people["split"] == "test"))]]
    kind = StratifiedGroupKFold if "subject" in people else StratifiedKFold
    folds = [kind(5, shuffle=True, random_state=seed) for seed in range(repeats)]
    return [list(one.split(people, people["y"], people.get("subject"))) for one in folds]


def assess(panel: Panel, people: pd.DataFrame, repeats: int, **settings: Any) -> np.ndarray:
    """Give each repeat's mean AUC and mean number of features."""

    def one(train: np.ndarray, test: np.ndarray) -> tuple[float, int]:
        model = FSFCClassifier(random_state=0, **settings).fit(
            panel[train], people["y"], people.get("subject")
        )
        return roc_auc_score(people["y"].iloc[test], model.decision_function(panel[test])), len(
            model.selected_features_
        )

    return np.array(
        [np.mean([one(*split) for split in repeat], axis=0) for repeat in splits(people, repeats)]
    )


def shown(results: np.ndarray) -> list[str]:
    spread = f" ({results[:, 0].min():.3f}–{results[:, 0].max():.3f})" if len(results) > 1 else ""
    return [f"{results[:, 0].mean():.3f}{spread}", f"{results[:, 1].mean():.1f}"]


def all_sets(folder: Path) -> None:
    header("Set", "AUC, splines", "Features", "AUC, PACE", "Features")
    for name in SETS:
        data = read(folder, name)
        row([name, *shown(assess(*data, 5)), *shown(assess(*data, 5, smoother="pace"))])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    all_sets(arguments.folder)
