"""Accuracy on real data, from the files to the predictions."""

import io

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

from pyfsfc import FSFCClassifier, read_panel
from pyfsfc.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")


@pytest.mark.parametrize(
    ("file", "target", "scoring", "least"),
    [
        ("gapminder.csv.gz", "y", "roc_auc", 0.97),
        ("pbcseq.csv", "y", "roc_auc", 0.82),
        ("gapminder.csv.gz", "income_group", "accuracy", 0.65),
    ],
)
def test_cross_validated_score(real_data, file, target, scoring, least):
    panel = read_panel(real_data / file, subject="id", time="time")
    labels = pd.read_csv(real_data / f"{file.split('.')[0]}_labels.csv", dtype={"id": str}, index_col="id")
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2 if target == "y" else 1, random_state=0)
    model, y = FSFCClassifier(random_state=0), labels[target].loc[panel.subjects]
    assert cross_val_score(model, panel, y, cv=folds, scoring=scoring, error_score="raise").mean() >= least


def test_physionet_test_split(real_data, tmp_path, capsys):
    data, people = str(real_data / "physionet2012.csv.gz"), real_data / "physionet2012_labels.csv"
    labels = pd.read_csv(people, index_col="id")
    labels[labels["split"] == "train"].to_csv(tmp_path / "train.csv")
    options = "--subject id --time time --feature feature --value value --target y --categorical ICUType"
    options += " --static Age,Gender,Height,Weight"
    assert (
        main(["fit", data, "--labels", str(tmp_path / "train.csv"), *options.split(), "--out", str(tmp_path)])
        == 0
    )
    capsys.readouterr()
    assert main(["predict", str(tmp_path / "model.fsfc"), data, "--labels", str(people)]) == 0
    predictions = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="subject")
    test = predictions.join(labels).query("split == 'test'")
    assert len(test) == 3993  # seven have no readings
    assert roc_auc_score(test["y"], test["probability"]) >= 0.83
