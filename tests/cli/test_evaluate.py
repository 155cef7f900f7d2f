import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCClassifier, Panel, compare
from pyfsfc.cli import main
from tests.r_engine.support import need

COLUMNS = ["--subject", "id", "--time", "time", "--target", "y", "--seed", "3"]


@pytest.fixture
def visits(tmp_path):
    generator = np.random.default_rng(0)
    table = pd.DataFrame({"id": np.arange(60).repeat(5), "time": generator.uniform(0, 10, 300).round(2)})
    is_ill = table["id"] % 3 == 0
    table["marker"] = (generator.normal(size=300) + 0.3 * table["time"] * is_ill).round(3)
    table["noise"] = generator.normal(size=300).round(3)
    table["y"] = np.where(is_ill, "ill", "well")
    table.to_csv(tmp_path / "visits.csv", index=False)
    return tmp_path / "visits.csv"


def test_it_needs_no_r_until_a_rival_does(visits, tmp_path):
    def evaluate(*options):
        command = [sys.executable, "-m", "pyfsfc", "evaluate", visits, *COLUMNS, "--jobs", "1", *options]
        return subprocess.run(
            command, env=os.environ | {"R_HOME": str(tmp_path)}, capture_output=True, text=True
        )

    alone = evaluate("--outer-folds", "2")
    assert alone.returncode == 0, alone.stderr
    assert "60 subjects" in alone.stdout
    assert "largest class has an accuracy of 0.667" in alone.stdout
    visits.unlink()  # The missing rival is reported before the data are read.
    assert evaluate("--against", "svm").stderr.startswith("error: Cannot run 'svm'.")


def test_it_equals_compare_and_writes_the_table_and_plots(visits, tmp_path, capsys):
    need("kernlab")
    options = ["--against", "svm,rsvm", "--preset", "paper", "--outer-folds", "3", "--jobs", "1"]
    assert main(["evaluate", str(visits), *COLUMNS, *options, "--out", str(tmp_path / "out")]) == 0
    table = pd.read_csv(visits)
    panel = Panel.from_frame(table, subject="id", time="time", exclude=["y"])
    labels = table.groupby("id")["y"].first()[::-1]
    expected = compare(panel, labels, estimator=FSFCClassifier.paper(random_state=3), cv=3, n_jobs=1)
    written = pd.read_csv(tmp_path / "out" / "evaluation.csv")
    pd.testing.assert_frame_equal(
        written.drop(columns="seconds"), expected.drop(columns="seconds").astype({"n_selected": float})
    )
    output = capsys.readouterr().out
    for _, auc in expected.groupby("method")["auc"]:
        assert auc.mean() > 0.85
        assert f"{auc.mean():.3f} ± {auc.sem():.3f}" in output
    assert (tmp_path / "out" / "evaluation.png").read_bytes().startswith(b"\x89PNG")


def test_an_input_is_never_overwritten(visits, tmp_path, capsys):
    data = visits.rename(tmp_path / "evaluation.csv")
    assert main(["evaluate", str(data), *COLUMNS, "--out", str(tmp_path)]) == 1
    assert "would be overwritten" in capsys.readouterr().err


def test_liver_patients_score_as_a_group_lasso_does(real_data, tmp_path):
    files = [str(real_data / "pbcseq.csv"), "--labels", str(real_data / "pbcseq_labels.csv")]
    assert main(["evaluate", *files, *COLUMNS, "--jobs", "1", "--out", str(tmp_path)]) == 0
    assert pd.read_csv(tmp_path / "evaluation.csv")["auc"].mean() == pytest.approx(0.85, abs=0.05)
