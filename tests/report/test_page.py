import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCError, SplineSmoother, simulate, stability_selection
from pyfsfc.estimators.estimator import model_of
from pyfsfc.report.words import describe
from tests.cohorts import cohort, panel_of, quick

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")

VISITS, PEOPLE, LABELS = cohort(n=150)
PANEL = panel_of(VISITS, PEOPLE)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text())
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def model():
    return quick().fit(PANEL, LABELS.drop("s7"))


def test_the_page_stands_alone_and_says_what_a_reader_needs(model, tmp_path):
    model.report(tmp_path / "report.html", PANEL, LABELS.rename("died"))
    page = Page(tmp_path / "report.html")
    assert [address[:22] for address in page.addresses] == ["data:image/png;base64,"] * 4
    for words in ("predict died?", "of “died = 1”", "optimistic", "pyfsfc evaluate", "Left out 1 subject"):
        assert words in page.text
    assert "s7" not in page.text
    for row in model.summary().itertuples():
        assert re.search(rf"{row.feature}[ a-z]* {row.effect_size:.2f} {row.entry_ratio:.2f}", page.text)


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
    assert len(page.addresses) == 5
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


@pytest.mark.parametrize(
    ("effect", "sentence"),
    [
        (np.ones(100), r"Higher values go with higher odds of “True”, over much of the period"),
        (
            -1.0 * (np.arange(100) > 70),
            r"Higher values go with lower odds of “True”, mainly from time 6\d to 9\d",
        ),
        (
            np.cos(np.pi * np.arange(100) / 99),
            r"high near time [12]?\d and low near [789]\d goes with higher odds",
        ),
    ],
)
def test_the_sentence_says_what_was_planted(effect, sentence):
    X = simulate(1000, 1, 0, 0, random_state=0).X
    fitted = model_of(quick(n_lambdas=8).fit(X, X[:, 0] @ effect > 0))
    assert re.search(sentence, describe(fitted, fitted.terms[0], None))
