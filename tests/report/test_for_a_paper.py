"""What a journal asks of a report: figures as text, counts that add up, and the method that was used."""

import base64
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCClassifier, FSFCError, Panel, load
from pyfsfc.cli import main
from pyfsfc.inference.ranking import COLUMNS
from pyfsfc.report.conclusions import conclusions, helpful_features, worth_showing
from pyfsfc.studies.demo_studies import records
from tests.outcomes.simulated import SMALL
from tests.report.pages import Page

EVENTS, STAYS = records().files.values()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codes")
    EVENTS[EVENTS["value"].isna()].assign(date=1).iloc[:, :3].to_csv(folder / "codes.csv", index=False)
    STAYS.to_csv(folder / "stays.csv", index=False)
    command = f"fit {folder}/codes.csv --labels {folder}/stays.csv --subject id --time date --feature code"
    command += " --title=Deaths<b> --time-unit=days --pdf-figures"
    assert main(f"{command} --target died --static age --against boosting --out {folder}".split()) == 0
    return folder


def test_q_values_are_printed(folder):
    row = pd.read_csv(folder / "features.csv", index_col="feature").loc["age"]
    cells = " ".join(f"{row[name]:#.3g}" for name in ("p_alone", "q_alone", "p_added", "q_added"))
    assert f"age {cells}" in Page(folder / "report.html").text


def test_the_cohort_is_described_by_outcome_and_its_counts_add_up(folder):
    text, has_code = Page(folder / "report.html").text, STAYS["id"].isin(EVENTS.query("code == 'I50'")["id"])
    cells = (
        f"{part.sum()} ({part.mean():.0%})"
        for part in (has_code, *(own for _, own in has_code.groupby(STAYS["died"])))
    )
    assert f"I50 recorded {' '.join(cells)}" in text
    assert sum(map(int, re.search(r"Read (\d+) subjects.*?Another (\d+)", text).groups())) == len(STAYS)


def test_the_method_is_the_one_used_and_has_its_references(folder):
    page = Page(folder / "report.html")
    assert "compared with 'boosting'" in page.by_id["method"]
    assert not re.search("spline|principal", page.by_id["method"])
    assert "Inference for the generalization error" in page.text
    assert "Stacked regressions" not in page.text
    assert pd.read_csv(folder / "scores_rivals.csv").columns[0] == "method"


def test_the_title_and_the_unit_are_the_users(folder):
    page = Page(folder / "report.html")
    assert page.text.startswith("Deaths<b>")
    assert "b" not in page.tags
    assert "Times are in days." in page.by_id["method"]


def test_every_figure_can_be_saved_as_a_vector_pdf(folder):
    text = (folder / "report.html").read_text()
    files = [base64.b64decode(one) for one in re.findall(r'href="data:application/pdf;base64,(.*?)"', text)]
    assert len(files) == text.count("<img") > 5
    assert all(one.startswith(b"%PDF") and b"/FontFile2" in one for one in files)


def _visits(time, values):
    random = np.random.default_rng(0)
    rows = {"id": np.arange(60).repeat(3), time: np.tile(values, 60), "x": random.normal(size=180)}
    panel = Panel.from_frame(pd.DataFrame(rows), subject="id", time=time)
    return FSFCClassifier(**SMALL).fit(
        panel, pd.Series(rows["x"].reshape(60, 3).sum(axis=1) > random.normal(size=60))
    )


@pytest.mark.parametrize(
    ("time", "stated"),
    [
        ("age_years", "years"),
        ("Hour", "hours"),
        ("time_of_day", None),
        ("yearly", None),
        ("days_since_second_dose", "days"),
        ("second_visit", None),
        ("years_since_day0", "years"),
        ("hrs_since_day0", "hours"),
        ("d_since_week0", None),
        ("visit_after_day0", None),
    ],
)
def test_without_a_unit_one_is_stated_only_if_the_column_names_it(time, stated):
    assert (
        re.findall(r"Times are in (\w+)", _visits(time, [1, 2, 3]).report().html)[:1]
        == [stated][: bool(stated)]
    )


def test_a_unit_cannot_contradict_dates_and_must_be_text():
    model = _visits("date", pd.date_range("2020-01-01", periods=3))
    with pytest.warns(DataWarning, match="count in days"):
        assert "hours" not in model.report(time_unit="hours").html.split("<body>")[1].split("<img")[0]
    with pytest.raises(FSFCError, match="`title=` must be text"):
        model.report(title=3)


def test_rare_features_are_not_counted_or_listed_as_candidates(tmp_path):
    random = np.random.default_rng(0)
    X = random.uniform(1, 2, (60, 30, 4))
    X[3:, 5:] = 0
    y = X[:, 0].mean(axis=1) + random.normal(0, 0.1, 60) > 1.5
    model = FSFCClassifier(**SMALL, min_prevalence=0.2).fit(X, y)
    model.save(tmp_path / "model.fsfc")
    load(tmp_path / "model.fsfc").report(tmp_path / "report.html", X, y)
    text = Page(tmp_path / "report.html").text
    assert "of 5 features, after 25 rare ones were left out" in text
    assert " x4 " in text
    assert " x29 " not in text
    alone = FSFCClassifier(**SMALL).fit(X[:, :5], y)
    pd.testing.assert_frame_equal(model.effects(X, y), alone.effects(X[:, :5], y))


def test_effects_that_a_tiny_cohort_cannot_bound_are_set_apart(tmp_path):
    X = np.random.default_rng(0).normal(size=(24, 400, 3))
    y = X[:, :6].sum(axis=(1, 2)) > 0
    model = FSFCClassifier(**SMALL | {"ridge_ratio": 100, "adaptive": None, "max_features": 20}).fit(X, y)
    model.report(tmp_path / "report.html", X, y)
    table, page = model.effects(X, y), Page(tmp_path / "report.html")
    count = len(table.query("ratio_lower < 0.1 and ratio_upper > 10"))
    assert count > 10
    assert f"The {count} effects that cannot be estimated" in page.text


def test_a_feature_that_few_folds_selected_is_not_said_to_help():
    ranking = pd.DataFrame(dict.fromkeys(COLUMNS, 1.0) | {"kept": False}, ["usual", "seldom"])
    model = SimpleNamespace(is_average=False, selected_features=["usual", "seldom"])
    evidence = {
        "design": "random",
        "performance": {"beats_chance": True},
        "folds": range(5),
        "selections": {"usual": 3, "seldom": 2},
    }
    tiers = conclusions(ranking, model.selected_features, helpful_features(model, evidence)).tiers
    assert [(tier.title.split()[0], tier.items) for tier in tiers] == [
        ("Helps", ["usual"]),
        ("Selected,", ["seldom"]),
    ]


def test_a_categorys_rows_count_every_subject_and_the_table_has_every_kind_of_strong_feature(tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(240, 40))).add_prefix("x")
    frame = frame.assign(id=range(240), time=0, site=[f"s{number % 12}" for number in range(240)])
    frame["mirror"] = frame["x0"] + random.normal(size=240)
    panel, y = (
        Panel.from_frame(frame, subject="id", time="time", static=["site"]),
        frame["x0"] > random.normal(size=240),
    )
    FSFCClassifier(**SMALL, penalty_weights={"site": 0}).fit(panel, y).report(
        tmp_path / "report.html", panel, y
    )
    page = Page(tmp_path / "report.html")
    levels = [row[2] for row in page.tables["characteristics"] if re.fullmatch(r"s\d+|any other", row[1])]
    assert sum(int(cell.split()[0]) for cell in levels) == 240
    assert re.search(r"are related to the outcome at that rate: x0, mirror", page.by_id["related"])


def test_a_long_table_of_evidence_is_cut_but_keeps_the_models_features():
    ranking = pd.DataFrame(dict.fromkeys(COLUMNS, np.linspace(0, 0.05, 150)) | {"kept": False})
    assert [*worth_showing(ranking, [149]).index] == [*range(99), 149]
