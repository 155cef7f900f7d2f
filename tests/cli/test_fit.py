import io
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCClassifier, SplineSmoother, load
from pyfsfc.cli import main
from tests.cohorts import cohort, panel_of

VISITS, PEOPLE, LABELS = cohort()
PANEL = panel_of(VISITS, PEOPLE)
FIT = "fit visits.csv --labels people.csv --subject id --time time --static age,site --out out"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    VISITS.to_csv("visits.csv", index=False)
    three = LABELS.map({0: "well", 1: "ill"}).mask(PEOPLE["age"] > 66, "old")
    PEOPLE.assign(y=LABELS, three=three, family=np.arange(90) // 3).to_csv("people.csv", index_label="id")

    def command(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return command


def test_fit_and_predict_give_the_numbers_of_python(run):
    assert "The positive class is '1'" in run(f"{FIT} --target y --groups family --seed 3").out
    model = FSFCClassifier(random_state=3).fit(PANEL, LABELS, groups=np.arange(90) // 3)
    assert sorted(os.listdir("out")) == [
        "coefficients.csv",
        "effects.csv",
        "features.csv",
        "model.fsfc",
        "predictions.csv",
        "report.html",
        "selected.csv",
    ]
    pd.testing.assert_frame_equal(pd.read_csv("out/selected.csv"), model.summary())
    printed = run("predict out/model.fsfc visits.csv --labels people.csv")
    expected = {
        "subject": PANEL.subjects,
        "predicted": model.predict(PANEL),
        "probability": model.predict_proba(PANEL)[:, 1],
        "missing_features": np.nan,
    }
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(printed.out)), pd.DataFrame(expected), atol=1e-10, rtol=0
    )
    assert "probability is that of class '1'" in printed.err
    run("predict out/model.fsfc visits.csv --labels people.csv --out scores.csv")
    pd.testing.assert_frame_equal(pd.read_csv("scores.csv"), pd.DataFrame(expected))


@pytest.mark.parametrize("is_long", [False, True])
def test_an_empty_model_predicts_the_base_rate(run, is_long):
    twins = pd.concat(
        [VISITS.assign(id=VISITS["id"] + copy, y=int(copy == "a"), pair=VISITS["id"]) for copy in "abc"]
    )
    table = (
        twins.melt(["id", "time", "y", "pair"], var_name="test", value_name="result") if is_long else twins
    )
    table.to_csv("twins.csv", index=False)
    options = "--subject id --time time --target y --groups pair" + " --feature test --value result" * is_long
    assert "Selected none of 4 features" in run(f"fit twins.csv {options} --out out").out
    printed = pd.read_csv(io.StringIO(run("predict out/model.fsfc twins.csv").out))
    np.testing.assert_allclose(printed["probability"], np.full(270, 1 / 3), atol=1e-6)


def test_options_reach_the_estimator(run):
    options = "--preset paper --positive 0 --grid 30 --extrapolate linear --components 0.9 --clip 0.02"
    options += " --count-readings --keep site --balanced --scoring deviance --rule 1se --no-reweighting"
    run(f"{FIT} --target y {options}")
    expected = FSFCClassifier.paper(
        smoother=SplineSmoother(grid=30, extrapolate="linear"),
        adaptive=None,
        **{"positive_class": "0", "n_components": 0.9, "clip": 0.02, "count_readings": True, "rule": "1se"},
        **{
            "penalty_weights": {"site": 0},
            "class_weight": "balanced",
            "scoring": "deviance",
            "random_state": 0,
        },
    )
    assert repr(load("out/model.fsfc")) == repr(expected)
    table = pd.read_csv(io.StringIO(run("predict out/model.fsfc visits.csv --labels people.csv").out))
    assert ((table["probability"] > 0.5) == (table["predicted"] == 0)).all()


def test_several_classes_with_stability_and_pace(run):
    assert "of half-samples" in run(f"{FIT} --target three --stability --smoother pace").out
    assert pd.read_csv("out/stability.csv", index_col="feature")["stable"]["age"]
    table = pd.read_csv(io.StringIO(run("predict out/model.fsfc visits.csv --labels people.csv").out))
    assert table.columns[2:-1].tolist() == ["probability_ill", "probability_old", "probability_well"]
    assert (table.iloc[:, 2:-1].idxmax(axis=1) == "probability_" + table["predicted"]).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FIT} --target yy", "Did you mean 'y'"),
        (f"{FIT} --target age --static site", "cannot also be a feature"),
        (f"{FIT} --target y --clip 3", "clip"),
        (f"{FIT} --target y --max-false 2", "Add --stability"),
        (f"{FIT} --target y --smoother pace --grid 9", "apply to splines"),
        (f"{FIT} --target y --labels out/selected.csv", "would be overwritten"),
        (
            f"{FIT} --target y --labels absent.csv --out visits.csv/inside",
            "Cannot write to visits.csv/inside",
        ),
        ("predict visits.csv visits.csv", "not a pyfsfc model file"),
        ("predict out/model.fsfc visits.csv --out visits.csv", "would be overwritten"),
    ],
)
def test_an_error_is_a_line_and_leaves_earlier_results(run, tmp_path, line, message):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "selected.csv").write_text("earlier")
    printed = run(line, status=1)
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


def test_the_demo_finds_what_it_planted_and_its_commands_work(run, tmp_path):
    printed = run("demo").out
    assert printed.count(" found ") == 4
    assert "not planted: none" in printed
    assert run(printed.splitlines()[-1].replace("pyfsfc ", "")).out.count("\n") == 401
    (tmp_path / "pyfsfc-demo" / "visits.csv").write_text("my own data")
    assert "left alone" in run("demo", status=1).err


def test_names_survive_a_terminal_that_cannot_show_them(run):
    VISITS.rename(columns={"f1": "größe"}).assign(id="é" + VISITS["id"], y=VISITS["id"].map(LABELS)).to_csv(
        "v.csv"
    )
    script = (
        "from pyfsfc.cli import main\n"
        "assert main('fit v.csv --subject id --time time --target y --out out'.split()) == 0\n"
        "assert main('predict out/model.fsfc v.csv'.split()) == 0"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert b"gr\\xf6\\xdfe" in printed
    assert "és89,".encode() in printed


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from pyfsfc.cli import make_parser; make_parser().format_help(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "sklearn", "rpy2"} & set(loaded)


@pytest.mark.parametrize("name", ["age", "site"])
def test_a_feature_that_never_changed_may_come_from_the_static_file(run, name):
    long = VISITS.join(PEOPLE[name], on="id").melt(["id", "time"], var_name="test")
    long.to_csv("joined.csv", index=False)
    columns = "--labels people.csv --subject id --time time --feature test --value value --target y"
    run(f"fit joined.csv {columns} --keep {name} --no-evaluate --out out")
    joined = run("predict out/model.fsfc joined.csv").out
    assert run("predict out/model.fsfc visits.csv --static-file people.csv").out == joined
    assert f"The model needs {name!r}, which" in run("predict out/model.fsfc visits.csv", status=1).err
