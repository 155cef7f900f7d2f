"""The public data sets of the accuracy benchmarks: reading them, splitting them and scoring a fit.

A folder holds each table as NAME.csv or NAME.csv.gz, beside NAME_labels.csv. A table has the columns id and
time, and then either one for each feature, or feature and value. The labels have id, the outcome, the static
variables, and split where the source fixes one. signals/NAME.npz has X_train, y_train, X_test and y_test.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import KFold, StratifiedGroupKFold, StratifiedKFold

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCSurvival, Panel

LANDMARKS = {"pbc_followup": 730, "paquid": 5, "heart_valve": 1.5, "aids": 6, "framingham": 2557}
FAMILIES = {
    "multivariate": "ArticularyWordRecognition AtrialFibrillation ERing Epilepsy FingerMovements "
    "HandMovementDirection Handwriting Libras NATOPS PenDigits RacketSports SelfRegulationSCP2 StandWalkJump "
    "UWaveGestureLibrary",
    "univariate": "Coffee ECG200 Trace Wine",
    "omics": "baranzini bokulich_diet bokulich_delivery david shao diabimmune",
    "survival": " ".join(LANDMARKS),
    "numbers": "sugar fuel dti_pasat",
    "others": "physionet2012 gapminder pbcseq dti eeg_alcoholism tecator digiulio brooks",
}
SIGNALS = f"{FAMILIES['multivariate']} {FAMILIES['univariate']}".split()
_STATIC = {"physionet2012": ["Age", "Gender", "Height", "Weight", "ICUType"]}


def expanded(names: list[str]) -> list[str]:
    """Take names of sets and of families."""
    return [one for name in names for one in FAMILIES.get(name, name).split()]


class Case(NamedTuple):
    name: str
    X: Any
    people: pd.DataFrame  # in the order of X

    @property
    def kind(self) -> Any:
        is_number = self.name in expanded(["numbers"])
        return FSFCSurvival if self.name in LANDMARKS else FSFCRegressor if is_number else FSFCClassifier

    @property
    def options(self) -> dict[str, Any]:
        return {"random_state": 0} | ({"landmark": LANDMARKS[self.name]} if self.name in LANDMARKS else {})

    @property
    def groups(self) -> pd.Series | None:
        return self.people.get("subject", self.people.get("person"))

    def part(self, rows: np.ndarray) -> tuple[Any, Any, Any]:
        """Give the arguments of ``fit``."""
        y = self.people[["followup", "event"] if self.name in LANDMARKS else "y"]
        return self.X[rows], y.iloc[rows], None if self.groups is None else self.groups.iloc[rows]

    def splits(self, repeats: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Give the source's own split, or repeats of five folds, which keep a person's records together."""
        people = self.people
        if "split" in people:
            yield np.flatnonzero(people["split"] == "train"), np.flatnonzero(people["split"] == "test")
            return
        kind = KFold if self.kind is FSFCRegressor else StratifiedKFold
        for seed in range(repeats):
            folds = (kind if self.groups is None else StratifiedGroupKFold)(
                5, shuffle=True, random_state=seed
            )
            yield from folds.split(people, people.get("event", people.get("y")), self.groups)

    def score(self, model: Any, rows: np.ndarray) -> float:
        """Give the accuracy of a signal set, Harrell's C, R², or else the AUC."""
        X, y, _ = self.part(rows)
        if self.name in SIGNALS or self.name in LANDMARKS:
            return model.score(X, y)
        if self.kind is FSFCRegressor:
            return r2_score(y, model.predict(X))
        return roc_auc_score(y, model.decision_function(X))


def read(folder: Path, name: str) -> Case:
    if name in SIGNALS:
        with np.load(folder / "signals" / f"{name}.npz") as arrays:
            X, y = (np.concatenate([arrays[f"{part}_train"], arrays[f"{part}_test"]]) for part in "Xy")
            split = np.where(np.arange(len(y)) < len(arrays["y_train"]), "train", "test")
        return Case(name, X, pd.DataFrame({"y": y, "split": split}))
    table = pd.read_csv(next(folder.glob(f"{name}.csv*")), dtype={"id": str})
    people = pd.read_csv(
        folder / f"{name}_labels.csv", dtype={"id": str, "ICUType": "category"}, index_col="id"
    )
    static = _STATIC.get(name, [])
    if name in LANDMARKS:
        static = people.columns.difference(["followup", "event", "cause"]).tolist()
    roles = {"feature": "feature", "value": "value"} if "feature" in table else {}
    panel = Panel.from_frame(
        table, subject="id", time="time", static=people[static] if static else None, **roles
    )
    return Case(name, panel, people.loc[panel.subjects])
