"""The public data sets of the accuracy benchmarks: reading them, splitting them and scoring a fit.

A folder holds each table as NAME.csv or NAME.csv.gz, beside NAME_labels.csv. A table has the columns id and
time, and then either one for each feature, or feature and value. The labels have id, the outcome, the static
variables, person or subject where rows belong together, and split where the source fixes one.
signals/NAME.npz has X_train, y_train, X_test and y_test, and signals/published.csv the accuracy of ROCKET
by dataset. docs/accuracy.md names the sources.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCSurvival, Panel

LANDMARKS = {"pbc_followup": 730, "paquid": 5, "heart_valve": 1.5, "aids": 6, "framingham": 2557}
LANDMARKS |= {"renal": 2, "prothro": 1.1, "epileptic_qol": 400, "colorectal": 0.5, "nafld": 1460}
NUMBERS = ("sugar", "fuel", "dti_pasat", "shanghai_cgm", "medfly", "parkinsons_voice")
# The locked sets were drawn at random before `auto` was designed, and played no part in that.
FAMILIES = {
    "locked-new": "wuhan sepsis2019 mars_ibs ploeg_gingivitis bergen_actigraphy shanghai_cgm colorectal "
    "nafld",
    "locked-earlier": "baranzini digiulio bokulich_diet bokulich_delivery eeg_alcoholism dti dti_pasat sugar "
    "tecator",
    "locked-signals": "ArrowHead Beef BeetleFly BirdChicken CBF Computers CricketX "
    "DistalPhalanxOutlineCorrect Earthquakes FaceFour FacesUCR Ham LargeKitchenAppliances Meat MoteStrain "
    "PowerCons SonyAIBORobotSurface1 SwedishLeaf TwoLeadECG Worms Wine Epilepsy ERing Handwriting "
    "SelfRegulationSCP2 StandWalkJump",
    "cohorts": "physionet2012 eicu_death eicu_codes sirio oasis pbcseq gapminder david shao diabimmune "
    "ihmp_ibd please_crohn he_infants hall fuel medfly parkinsons_voice pbc_followup paquid heart_valve aids "
    "brooks framingham renal prothro epileptic_qol",
    "signals": "BME Car Coffee ECG200 ECGFiveDays Fish GunPoint Herring InsectEPGRegularTrain "
    "ItalyPowerDemand Lightning7 MedicalImages MiddlePhalanxOutlineAgeGroup OliveOil OSULeaf Plane "
    "ShapeletSim SmoothSubspace Strawberry SyntheticControl ToeSegmentation1 Trace ArticularyWordRecognition "
    "AtrialFibrillation FingerMovements HandMovementDirection Libras NATOPS PenDigits RacketSports "
    "UWaveGestureLibrary",
    "omics": "baranzini bokulich_diet bokulich_delivery david shao diabimmune",
}
SIGNALS = f"{FAMILIES['signals']} {FAMILIES['locked-signals']}".split()
_UNTIL = {"eicu_death": 24, "eicu_codes": 24, "hall": 144} | LANDMARKS
# Columns of the labels that are no inputs: the outcome and its relatives, rival scores, and the design.
_NO_INPUTS = ["y", "followup", "event", "cause", "person", "subject", "split", "SAPS_I", "SOFA"]
_WITHOUT_STATIC = f"{FAMILIES['locked-earlier']} {FAMILIES['omics']} gapminder brooks hall fuel".split()


def expanded(names: list[str]) -> list[str]:
    """Take names of sets and of families."""
    return [one for name in names for one in FAMILIES.get(name, name).split()]


class Case(NamedTuple):
    name: str
    X: Any
    people: pd.DataFrame  # in the order of X
    readings: Any = None  # a long table
    static: Any = None

    @property
    def kind(self) -> Any:
        is_number = self.name in NUMBERS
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
        kinds = (KFold, GroupKFold) if self.name in NUMBERS else (StratifiedKFold, StratifiedGroupKFold)
        for seed in range(repeats):
            folds = kinds[self.groups is not None](5, shuffle=True, random_state=seed)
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
    table = table[table["time"] <= _UNTIL.get(name, np.inf)]
    if name in LANDMARKS:  # Any cause of treatment failure is an event.
        people = people[people["followup"] > LANDMARKS[name]].assign(event=lambda own: 1 * (own["event"] > 0))
    table = table[table["id"].isin(people.index)]
    static = people[[] if name in _WITHOUT_STATIC else people.columns.difference(_NO_INPUTS)]
    roles = {"feature": "feature", "value": "value"} if "feature" in table else {}
    panel = Panel.from_frame(
        table, subject="id", time="time", static=None if static.empty else static, **roles
    )
    table = table if roles else table.melt(["id", "time"], var_name="feature").dropna()
    table = table.assign(id=pd.Categorical(table["id"], panel.subjects))
    return Case(name, panel, people.loc[panel.subjects], table, static.loc[panel.subjects])
