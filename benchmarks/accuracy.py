"""Accuracy on real data. FOLDER holds each set as NAME.csv or NAME.csv.gz, beside NAME_labels.csv.

    python benchmarks/accuracy.py FOLDER sets        # the default recipe, with splines and with PACE
    python benchmarks/accuracy.py FOLDER physionet   # choose a setting on the training split, then test it

A table has the columns id and time, and then either one for each feature, or feature and value. The labels
have id and y, the static variables, and split where the source fixes one.
"""

import argparse
import itertools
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


def physionet(folder: Path) -> None:
    panel, people = read(folder, "physionet2012")
    is_training = (people["split"] == "train").to_numpy()
    training = panel[is_training], people[is_training].drop(columns="split")
    choices = {
        "smoother": [None, "pace"],
        "clip": [None, 0.01],
        "count_readings": [False, True],
        "adaptive": ["reweight", None],
    }
    candidates = [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]
    candidates = [one for one in candidates if bool(one["clip"]) == one["count_readings"]]
    header(*choices, "AUC, five folds of the training split", "Features")
    scores = []
    for settings in candidates:
        scores.append(assess(*training, 1, **settings))
        row([*settings.values(), *shown(scores[-1])])
    best = candidates[int(np.argmax([score[0, 0] for score in scores]))]
    print(
        "\nChosen: {}. On the test split: AUC {}, with {} features.".format(
            best, *shown(assess(panel, people, 1, **best))
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("study", choices=("sets", "physionet"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    (all_sets if arguments.study == "sets" else physionet)(arguments.folder)
