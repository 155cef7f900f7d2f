import re

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCError, SplineSmoother, load, stability_selection
from tests.cohorts import cohort, panel_of, quick
from tests.report.pages import Page

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")

VISITS, PEOPLE, LABELS = cohort(n=150)
PANEL = panel_of(VISITS, PEOPLE)


@pytest.fixture(scope="module")
def model():
    return quick().fit(PANEL, LABELS.drop("s7"))


def test_the_page_stands_alone_and_says_what_a_reader_needs(model, tmp_path):
    model.report(tmp_path / "report.html", PANEL, LABELS.rename("died"))
    page = Page(tmp_path / "report.html")
    assert {address[:22] for address in page.addresses} == {"data:image/png;base64,", "data:,"}
    for words in ("predict died?", "of “died = 1”", "optimistic", "Read 150 subjects", "Left out 1 subject"):
        assert words in page.text
    assert page.by_id["verdict"].startswith("This page has no score")
    assert "AUC" not in page.text
    assert "s7" not in page.text
    assert page.by_id["command"].replace(" ", "").endswith("n_lambdas=16,random_state=0).fit(X,y)")
    for row in model.summary().itertuples():
        assert re.search(rf"{row.feature}[ a-z]* {row.effect_size:.2f}", page.text)


def test_the_cohort_table_counts_the_readings_in_the_window(tmp_path):
    visits = VISITS.assign(f2=VISITS["f2"].where(VISITS["id"].str.len() > 2))
    panel = panel_of(visits, PEOPLE)
    quick(until=8).fit(panel, LABELS).report(tmp_path / "page", panel, LABELS)
    counts = visits[visits["time"] <= 8].groupby("id")["f2"].count().reindex(PEOPLE.index, fill_value=0)
    page, n_missing = Page(tmp_path / "page"), (counts == 0).sum()
    assert f"f2 {n_missing} ({n_missing / 150:.0%}) {counts[counts > 0].median():.0f} (" in page.text
    assert "Only readings up to 8 were used" in page.by_id["method"]


def test_the_method_follows_the_settings(tmp_path):
    settings = {"smoother": "pace", "rule": "1se", "cv": 3, "adaptive": None, "penalty_weights": {"age": 0}}
    quick(**settings, rescale="rank").fit(PANEL, LABELS).report(tmp_path / "page")
    page = Page(tmp_path / "page")
    for words in (
        "PACE",
        "one standard error",
        "3 folds",
        "'age' was not penalised",
        "ranks",
        np.__version__,
    ):
        assert words in page.by_id["method"]
    assert not re.search("splines|Adaptive|outer fold", page.by_id["method"])
    assert "arXiv:2401.05765" in page.text
    assert " with higher " not in page.text


def test_a_near_copy_is_named_as_a_stand_in(tmp_path):
    random = np.random.default_rng(0)
    panel = panel_of(VISITS.assign(twin=VISITS["f1"] + random.normal(0, 0.5, len(VISITS))), PEOPLE)
    quick(penalty_weights={"twin": 5}).fit(panel, LABELS).save(tmp_path / "model")
    load(tmp_path / "model").report(tmp_path / "page")
    assert re.findall(r"stand in for it: (\w+) \(correlation 0.9", Page(tmp_path / "page").text) == ["twin"]


def test_names_stay_text(tmp_path):
    names = {"f1": "<script>alert(1)</script>", "f10": r"_cost in $\frac{ or $", "age": "年齢 {{ 7*7 }}"}
    panel = panel_of(VISITS.rename(columns=names), PEOPLE.rename(columns=names))
    labels = LABELS.map({0: "<b>$a^$", 1: "$b_$"})
    fitted = quick().fit(panel, labels)
    fitted.report(tmp_path / "report.html", panel, labels)
    page = Page(tmp_path / "report.html")
    assert not {"script", "b"} & set(page.tags)
    assert all(name in page.text for name in names.values())
    assert len(fitted.plot("path").legends[0].texts) == len(fitted.selected_features_) + 1


def test_stability_with_several_classes_and_dates(tmp_path):
    dated = panel_of(VISITS.assign(time=pd.to_datetime(VISITS["time"] * 100, unit="D")), PEOPLE)
    labels = LABELS * (1 + (PEOPLE["site"] == "a"))
    stability_selection(dated, labels, estimator=quick(), n_pairs=5).report(tmp_path / "page", dated, labels)
    page = Page(tmp_path / "page")
    assert all(words in page.text for words in ("descriptive", "10 half-samples", "unimodal", "multinomial"))


def test_an_empty_model_has_a_report(tmp_path):
    quick(penalty_weights=[np.inf] * 6).fit(PANEL, LABELS).report(tmp_path / "page", PANEL, LABELS)
    assert "None of the 6 features" in Page(tmp_path / "page").text


def test_plots_show_the_models_numbers(model):
    name = model.summary()["feature"][0]
    drawn = model.plot().axes[0].lines[-1].get_xydata()
    np.testing.assert_allclose(
        drawn, model.coefficient_curves().query("feature == @name")[["time", "coefficient"]]
    )
    curves = SplineSmoother().fit_transform(PANEL[LABELS.index != "s7"])
    ill = curves.values[LABELS.drop("s7") == 1, curves.features.index(name)]
    drawn = model.plot("classes", PANEL, LABELS.drop("s7")).axes[0].lines[1].get_ydata()
    np.testing.assert_allclose(drawn, np.median(ill, axis=0))
    drawn = model.plot("tuning").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, model.cv_results_.loc[lambda table: table["round"] == 0]["score"])
    with pytest.raises(FSFCError, match="needs X and y"):
        model.plot("classes")
