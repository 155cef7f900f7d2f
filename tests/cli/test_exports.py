"""Exports on the command line: a remedy can be typed as it is shown, and predict remembers it."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import FSFCError, load
from pyfsfc.cli import main
from tests.cohorts import panel_of

FIT = "fit data --labels labels.csv --subject id --target y --out out"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def visits(tmp_path):
    random = np.random.default_rng(0)
    labels = pd.DataFrame({"id": [f"p{number}" for number in range(50)], "y": np.arange(50) % 2})
    labels.to_csv(tmp_path / "labels.csv", index=False)
    rows = labels.merge(pd.DataFrame({"time": [0, 1, 14, 28, 84]}), how="cross")
    return rows.assign(crp=(9 + rows.pop("y") * 1.5 + random.normal(size=len(rows))).round(2))


def predicted(command, options=""):
    status, out, err = command(f"predict out/model.fsfc new {options}")
    assert status == 0, err
    return pd.read_csv(io.StringIO(out))["probability"]


def test_a_long_export_is_read_again_as_in_training(command, visits):
    names = {0: "Baseline", 1: "Day 1", 14: "Week 2", 28: "Week 4", 84: "End, of study"}
    export = visits.assign(time=visits["time"].map(names), test=np.where(visits.index % 7, "crp", "c-rp"))
    export = pd.concat([export, export.head(1).assign(id=None)])
    export.to_csv("data", index=False)
    line = f"{FIT} --time time --feature test --value crp --rename c-rp=crp"
    line += " " + re.search(r"--drop[-\w]+", command(line)[2])[0]
    line += " " + re.search(r"as in (--visit-times '.*?')", command(line)[2])[1].replace("day 24", "day 84")
    status, out, _ = command(line)
    assert status == 0
    assert "in days: 'Baseline' = 0, 'Day 1' = 1, 'Week 2' = 14, 'Week 4' = 28" in out
    # Without Day 1, the new table's own unit would be the week.
    export[export["time"] != "Day 1"].to_csv("new", index=False)
    model, later = load("out/model.fsfc"), visits[visits["time"] != 1]
    expected = model.predict_proba(panel_of(later))[:, 1]
    assert_allclose(predicted(command), expected)
    in_weeks = later.assign(time=later["time"].map(names | {84: "Week 12"}))
    assert_allclose(model.predict_proba(panel_of(in_weeks))[:, 1], expected)
    with pytest.raises(FSFCError, match="'c-rp' counted as 'crp' in training"):
        model.predict(panel_of(later.assign(**{"c-rp": 1.0})))


@pytest.mark.parametrize(("column", "is_unclear"), [("time", True), ("month", True), ("Study_Week", False)])
def test_named_visits_after_plain_numbers_may_have_another_unit(command, visits, column, is_unclear):
    table = visits.rename(columns={"time": column})
    table.to_csv("data", index=False)
    assert command(f"{FIT} --time {column} --no-evaluate")[0] == 0
    table.assign(**{column: table[column].map("Week {}".format)}).to_csv("new", index=False)
    status, out, errors = command("predict out/model.fsfc new")
    assert (status, out) == command("predict out/model.fsfc data")[:2]
    assert ("'Week 84' is read as 84" in errors) == is_unclear


@pytest.mark.parametrize(
    ("form", "option"), [("r{}crp", ""), ("crp@{}", "--header-pattern {feature}@{time}")]
)
def test_headers_are_split_again_as_in_training(command, visits, form, option):
    spread = visits.pivot(index="id", columns="time", values="crp").rename(columns=form.format)
    spread.to_csv("data")
    assert "features and times: 'crp' at 0, 1, 14, 28, 84." in command(f"{FIT} {option}")[1]
    spread.iloc[:, 2:3].to_csv("new")
    new = panel_of(visits[visits["time"] == 14].sort_values("id"))
    assert_allclose(predicted(command), load("out/model.fsfc").predict_proba(new)[:, 1])


def test_an_array_is_fitted_and_predicted(command, visits):
    X, y = visits["crp"].to_numpy().reshape(50, 1, 5), np.arange(50) % 2
    np.savez("data.npz", X=X, y=y)
    np.save("x.npy", X)
    with open("new", "wb") as file:
        np.save(file, X[:7])
    assert "Give a file of them with --labels" in command("fit x.npy --out out")[2]
    assert "has 7 subjects, but labels.csv has 50 rows" in command(FIT.replace("data", "new"))[2]
    for line in ("fit data.npz --out out", FIT.replace("data", "x.npy")):
        assert "50 subjects × 1 feature × 5 times" in command(line)[1]
        assert_allclose(predicted(command), load("out/model.fsfc").predict_proba(X[:7])[:, 1])
