"""What the report says of a cohort with competing causes, held to R's survival."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, Panel, rank_features
from pyfsfc.estimators.effects import _by_cause
from pyfsfc.estimators.estimator import model_of
from pyfsfc.estimators.reporting import shown_cohort
from pyfsfc.presentation.follow_up import round_times
from tests.r_engine.support import need
from tests.report.pages import Page
from tests.risks.cohorts import cohort, numbers_of_r, outcome, panel, survival

VISITS, PEOPLE = cohort(1, 300)  # Its times are tied, some with the landmark and the horizon.
X, Y, AT_RISK = panel(VISITS, PEOPLE), outcome(PEOPLE), PEOPLE.query("followup > 1")


@pytest.fixture(scope="module", params=[1, [1, 3]], ids=["one landmark", "two"])
def page(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("causes") / "report.html"
    survival(landmark=request.param).fit(X, Y).report(path, X, Y, time_unit="years")
    return Page(path)


def test_the_follow_up_and_the_incidences_are_survfits(page, tmp_path):
    need("survival")
    code = """
        length <- quantile(survfit(Surv(followup - 1, event == "censored") ~ 1, people), 0.5)$quantile
        c(length, summary(survfit(Surv(followup, event) ~ 1, people), times = 6)$pstate[2:3])
    """
    length, death, transplant = numbers_of_r(code, tmp_path, people=AT_RISK[["followup", "event"]])
    text = page.by_id["follow-up"]
    assert float(re.search(r"landmark was ([\d.]+)", text)[1]) == pytest.approx(length, rel=0.005)
    assert f"to time 6, the cumulative incidence was {death:.1%} for death and {transplant:.1%} for" in text


def test_each_subject_is_counted_once_by_how_the_follow_up_ended(page):
    header, *rows = page.tables["characteristics"]
    assert header[2:] == ["All", "death", "transplant", "censored"]
    north = AT_RISK[AT_RISK["site"] == "north"]["event"].value_counts()[header[3:]]
    [cells] = [row[2:] for row in rows if row[1] == "north"]
    assert [int(cell.split()[0]) for cell in cells] == [north.sum(), *north]
    early = PEOPLE.query("followup <= 1")["event"].value_counts()
    assert re.search(f"Left out {early['transplant']} subjects with a competing event by", page.text)
    assert "censored by the" not in page.text


def test_the_page_is_named_for_the_event_and_has_every_causes_q_values(page):
    assert page.text.count("Which features predict death?") == 2
    assert "Times are in years." in page.by_id["method"]
    assert re.search("The evidence for “transplant” Feature[^b]* b ", page.text)


def test_a_competing_causes_tests_are_those_of_a_study_of_that_cause():
    both, own = (rank_features(X, Y, survival(landmark=1, event=one)) for one in ("death", "transplant"))
    assert [*both.index[both["q_added_transplant"] <= 0.01]] == ["b"]
    pd.testing.assert_series_equal(both["p_alone_transplant"], own["p_alone"][both.index], check_names=False)
    # The working model is tuned on folds that were drawn for the other cause.
    np.testing.assert_allclose(
        np.log(both["p_added_transplant"]), np.log(own["p_added"][both.index]), 0.1, 0.5
    )


def test_the_numbers_at_risk_are_those_still_followed():
    model = model_of(fit := survival(landmark=1).fit(X, Y))
    shown = shown_cohort(fit, X, Y)
    [chart] = model.presentation.fit_charts(model.decisions(shown.data), shown)
    times = chart["lines"][0]["at_risk"][0]
    assert [*times] == [1, 6, 11]
    assert [*sum(line["at_risk"][1] for line in chart["lines"])] == [
        (AT_RISK["followup"] >= time).sum() for time in times
    ]


@pytest.mark.parametrize(
    ("stop", "expected"), [(0, [0]), (0.3, [0, 0.1, 0.2, 0.3]), (730, [0, 200, 400, 600]), (5, range(6))]
)
def test_round_times(stop, expected):
    np.testing.assert_allclose(round_times(0, stop), expected)


def test_no_incidence_is_given_where_a_code_may_or_may_not_be_censoring(tmp_path):
    y = Y.replace({"event": {"censored": "ongoing"}})
    with pytest.warns(DataWarning, match="censor"):
        survival(landmark=1).fit(X, y).report(tmp_path / "report.html", X, y)
    page = Page(tmp_path / "report.html")
    assert "follow-up" not in page.by_id
    assert page.tables["characteristics"][0][3:] == ["event", "any other end"]


def test_the_incidence_has_the_subjects_weights(tmp_path):
    need("survival")
    people = PEOPLE[["followup", "event"]].assign(w=np.where(PEOPLE["event"] == "death", 1, 5))
    code = "summary(survfit(Surv(followup, event) ~ 1, people, weights = w), times = 6)$pstate[2]"
    [expected] = numbers_of_r(code, tmp_path, people=people.query("followup > 1"))
    model = survival(landmark=1).fit(X, Y, sample_weight=people["w"])
    [_, text] = model_of(model).presentation.describe_cohort(shown_cohort(model, X, Y, weights=people["w"]))
    assert f"was {expected:.1%} for death" in text


def test_a_codes_hazard_ratio_is_that_of_having_it_at_all(tmp_path):
    need("survival")
    ill = PEOPLE[PEOPLE["a"] > 0.3]
    repeats = np.where(ill["a"] > 1.5, 8, 1)  # Those with many records are at far higher risk.
    records = pd.DataFrame({"id": ill.index.repeat(repeats), "code": "I48"})
    records["time"] = -1.0 * records.groupby("id").cumcount()
    codes = Panel.from_frame(records, subject="id", time="time", feature="code")
    with warnings.catch_warnings(action="ignore"):
        model = survival(landmark=0, penalty_weights={"I48": 0}).fit(codes, Y)
    row = model.effects(codes, Y).query("cause == 'death'").iloc[0]
    people = PEOPLE.assign(has=PEOPLE["a"] > 0.3)
    code = """coef(coxph(Surv(followup, event == "death") ~ has, people, ties = "breslow"))"""
    assert row["per"] == "against not having it"
    assert row["estimate"] == pytest.approx(numbers_of_r(code, tmp_path, people=people)[0], abs=1e-3)


def test_a_copy_of_a_selected_feature_is_named():
    with pytest.warns(DataWarning, match="'(a|copy)', '(a|copy)' have identical readings"):
        survival(landmark=1).fit(panel(VISITS.assign(copy=VISITS["a"]), PEOPLE), Y)


def test_the_page_counts_the_variables_that_the_risk_needs_and_says_whose_notes_differ(tmp_path):
    model = survival(landmark=1, max_features=1).fit(X, Y)
    model.report(tmp_path / "report.html", X, Y)
    text, used = Page(tmp_path / "report.html").text, {*model.effects(X, Y)["feature"]}
    assert "The hazard of “death” uses 1 of" in text
    assert f"needs {len(used)} variables" in text
    tables = {cause: pd.DataFrame(columns=[*"abc"]) for cause in ("death", "transplant")}
    tables["death"].attrs, tables["transplant"].attrs = {"notes": ["Both.", "Own."]}, {"notes": ["Both."]}
    assert _by_cause(tables).attrs["notes"] == ["Both.", "For 'death': Own."]
