"""The outer folds of fit, the user's own folds, outside cohorts and explanations."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from sklearn.metrics import roc_auc_score

from pyfsfc import FSFCClassifier, load
from pyfsfc.cli import main
from tests.cohorts import cohort, panel_of
from tests.report.pages import Page

VISITS, PEOPLE, LABELS = cohort(n=120)
DATA = (
    "visits.csv --labels people.csv --subject id --time time --target y --static age --no-reweighting --cv 3"
)


def write(visits=VISITS, people=PEOPLE, labels=LABELS):
    visits.to_csv("visits.csv", index=False)
    people.assign(y=labels).rename_axis("id").to_csv("people.csv")


def run(command):
    return main(command.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write()
    return tmp_path


def test_a_fixed_split_is_scored_by_a_fit_that_never_saw_its_test_subjects(folder, capsys):
    is_test = np.arange(120) % 3 == 0
    write(people=PEOPLE.assign(split=np.where(is_test, "test", "Train")))
    (folder / "out").mkdir()
    (folder / "out/predictions.csv").write_text("the user's own")
    assert run(f"fit {DATA} --folds split --out out") == 0
    assert (folder / "out/predictions.csv").read_text() == "the user's own"
    table = pd.read_csv("out/held_out_predictions.csv", index_col="subject")
    panel = panel_of(VISITS, PEOPLE[["age"]])
    model = FSFCClassifier(adaptive=None, cv=3, random_state=0).fit(panel[~is_test], LABELS)
    expected = pd.Series(model.predict_proba(panel[is_test])[:, 1], panel[is_test].subjects)
    assert set(table["fold"]) == {"test"}
    np.testing.assert_allclose(table["probability"], expected[table.index])
    area, page = (
        f"{roc_auc_score(LABELS[table.index], table['probability']):.3f}",
        Page(folder / "out/report.html"),
    )
    assert f"Held-out AUC: {area}" in capsys.readouterr().out
    assert f"AUC is {area}" in page.by_id["verdict"]
    assert shlex.split(page.by_id["command"]) == f"pyfsfc fit {DATA} --folds split --out out".split()


def test_centres_in_the_visits_are_folds_and_no_feature(folder):
    write(VISITS.join(PEOPLE["site"].rename("centre"), on="id"))
    assert (
        run(f"fit {DATA} --folds centre --out out")
        == run(f"evaluate {DATA} --folds centre --jobs 1 --out again")
        == 0
    )
    table = pd.read_csv("out/predictions.csv", index_col="subject")
    assert (table["fold"] == PEOPLE["site"][table.index]).all()
    pd.testing.assert_frame_equal(table, pd.read_csv("again/predictions.csv", index_col="subject"))
    assert "centre" not in load("out/model.fsfc").feature_names_in_
    assert [row[0] for row in Page(folder / "out/report.html").tables["folds"][1:]] == list("abc")


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        (PEOPLE["site"].iloc[1:], "no fold for subject 's0'"),
        (LABELS, "every subject with one of"),
        ("a", "two folds"),
    ],
)
def test_faulty_folds_are_refused_before_the_fit(folds, message, folder, capsys):
    write(people=PEOPLE.assign(part=folds))
    assert run(f"fit {DATA} --folds part --out out") == 1
    assert message in capsys.readouterr().err
    assert not list((folder / "out").iterdir())


def test_a_cohort_too_small_for_outer_folds_still_gets_its_model(folder, capsys):
    write(labels=pd.Series(1 * (np.arange(120) < 2), LABELS.index))
    assert run(f"fit {DATA} --out out") == 0
    assert "The fit stands, but has no score" in capsys.readouterr().err
    assert load("out/model.fsfc").classes_.tolist() == [0, 1]
    assert "could not be run" in Page(folder / "out/report.html").by_id["verdict"]
    assert not (folder / "out/predictions.csv").exists()


def test_a_saved_model_is_scored_on_other_subjects_only_and_explains_itself(folder, capsys):
    assert run(f"fit {DATA} --no-evaluate --out out") == 0
    assert "without --no-evaluate" in Page(folder / "out/report.html").by_id["verdict"]
    outside = "evaluate visits.csv --labels people.csv --target y --model out/model.fsfc"
    assert run(outside) == 1
    assert "very subjects that the model was fitted to" in capsys.readouterr().err
    write(*(new := cohort(seed=1, n=120)))
    assert run(f"{outside} --until 5") == 1
    assert "--until cannot apply" in capsys.readouterr().err
    assert run(f"evaluate {DATA} --model out/model.fsfc") == run(f"{outside} --out new") == 0
    capsys.readouterr()
    assert run("predict out/model.fsfc visits.csv --labels people.csv --explain") == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="subject")
    np.testing.assert_allclose(
        table.filter(regex="^intercept|^contribution_").sum(axis=1), logit(table["probability"])
    )
    page = Page(folder / "new/validation.html")
    assert "On a separate cohort" in page.by_id["verdict"]
    assert page.scores["AUC"] == round(roc_auc_score(new[2][table.index], table["probability"]), 3)
    write(*new[:2], new[2].where(np.arange(120) > 5, 7))
    assert run(outside) == 1
    assert "knows no class '7'" in capsys.readouterr().err
