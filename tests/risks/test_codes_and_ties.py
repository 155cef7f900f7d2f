"""Which code is censoring, which columns are times, which subjects count, and times that rounding parts."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCError, Panel, compare, load
from tests.risks.cohorts import cohort, outcome, panel, survival

VISITS, PEOPLE = cohort(0, 400)
X, Y = panel(VISITS, PEOPLE), outcome(PEOPLE)
NEW_VISITS, NEW_PEOPLE = cohort(1, 400)
NEW_X, NEW_Y = panel(NEW_VISITS, NEW_PEOPLE), outcome(NEW_PEOPLE)


@pytest.fixture(scope="module")
def model():
    return survival(landmark=1).fit(X, Y)


def page(estimator, tmp_path, *data, **options):
    estimator.report(tmp_path / "page.html", *data, **options)
    return (tmp_path / "page.html").read_text().replace("&#39;", "'")


def test_a_risk_between_landmarks_has_the_events_tied_at_the_horizon():
    y = Y.assign(followup=np.ceil(Y["followup"]), event=Y["event"] == "death")
    fit = survival(horizon=1, event=None).fit(X, y)
    means = [fit.predict_risk(X, at=at).mean() for at in (1, 1.2, 1.3, 1.8, 3, 3.1, 3.6, 5)]
    assert max(means) < 1.5 * min(means)


@pytest.mark.parametrize("landmark", [1, [1, 2]])
def test_a_horizon_in_thirds_of_a_year_gives_the_risk_that_months_give(landmark):
    months = Y.assign(followup=4 * np.ceil(3 * Y["followup"]))
    in_months = panel(VISITS.assign(time=12 * VISITS["time"]), PEOPLE)
    wanted = survival(landmark=12 * np.array(landmark), horizon=4).fit(in_months, months)
    found = survival(landmark=landmark, horizon=4 / 12).fit(
        X, months.assign(followup=months["followup"] / 12)
    )
    assert wanted.predict_risk(in_months, at=12).mean() > 0.01
    assert found.predict_risk(X, at=1) == pytest.approx(wanted.predict_risk(in_months, at=12), abs=1e-6)


def test_the_page_names_a_lone_other_code_as_censoring(tmp_path):
    y = Y.replace({"censored": "transplant"})
    assert "'transplant' is censoring" in page(survival(landmark=1).fit(X, y), tmp_path)
    assert [*survival(landmark=1, censored="censored").fit(X, y).causes_] == ["death", "transplant"]


def test_a_lost_graft_is_a_cause():
    assert "lost graft" in survival(landmark=1).fit(X, Y.replace({"transplant": "lost graft"})).causes_


def test_a_named_code_may_be_absent_but_not_mistyped():
    assert len(survival(landmark=1, censored=["censored", "moved"]).fit(X, Y).causes_) == 2
    with pytest.raises(FSFCError, match="Did you mean 'transplant'"):
        survival(landmark=1, censored=["censored", "transplnt"]).fit(X, Y)
    with pytest.warns(DataWarning, match="wrong way round"):
        survival(landmark=1, censored="transplant").fit(X, Y)


def test_several_landmarks_need_clear_codes():
    with pytest.raises(FSFCError, match="unclear which of 'C', 'T'"):
        survival().fit(X, Y.replace({"censored": "C", "transplant": "T"}))


def test_a_new_word_for_censoring_changes_no_score(model):
    is_lost = (NEW_Y["event"] == "censored") & (np.arange(len(NEW_Y)) % 2 == 0)
    relabelled = NEW_Y.assign(event=NEW_Y["event"].mask(is_lost, "lost"))
    first, second = (compare(NEW_X, y, "fsfc", estimator=model, cv="prefit") for y in (NEW_Y, relabelled))
    pd.testing.assert_frame_equal(first[["auc", "brier"]], second[["auc", "brier"]])


def test_a_cause_in_another_spelling_is_not_lost(model):
    respelt = NEW_Y.replace({"transplant": "graft"})
    with pytest.warns(DataWarning, match="'graft'. That counts as a further competing cause"):
        compare(NEW_X, respelt, "fsfc", estimator=model, cv="prefit")
    with pytest.warns(DataWarning, match="now have"), pytest.raises(FSFCError, match="no hazard for it"):
        model.recalibrated(NEW_X, respelt)
    with pytest.warns(DataWarning, match="never to occur"):
        model.recalibrated(NEW_X, NEW_Y.replace({"transplant": "censored"}))


def test_a_recalibrated_model_is_not_scored_on_the_same_subjects(model, tmp_path):

    model.recalibrated(NEW_X, NEW_Y).save(tmp_path / "local.fsfc")
    with pytest.raises(FSFCError, match="recalibrated to"):
        compare(NEW_X, NEW_Y, "fsfc", estimator=load(tmp_path / "local.fsfc"), cv="prefit")


def test_recalibration_warns_of_follow_up_that_ends_before_the_horizon(model):
    with pytest.warns(DataWarning, match="no risk at its horizon"):
        model.recalibrated(NEW_X, NEW_Y.assign(followup=1 + NEW_Y["followup"] / 4))


@pytest.mark.parametrize("extra", ["start", "stop"])
def test_a_lone_start_or_stop_column_is_ignored(model, extra):
    y = Y.rename(columns={"followup": "time"}).assign(**{extra: Y["followup"] / 2})
    assert survival(landmark=1).fit(X, y).predict(X) == pytest.approx(model.predict(X))


@pytest.mark.parametrize("entry", [pd.Timestamp("2020-01-01"), 60.0])
def test_an_entry_that_is_no_time_of_the_follow_up_is_ignored(model, entry):
    with pytest.warns(DataWarning, match="entry was not used"):
        assert survival(landmark=1).fit(X, Y.assign(entry=entry)).predict(X) == pytest.approx(
            model.predict(X)
        )


def test_several_landmarks_warn_of_late_entry_and_count_subjects():
    late = PEOPLE.index[PEOPLE["followup"] > 5][:30]
    visits = VISITS[~VISITS["id"].isin(late) | (VISITS["time"] >= 4)]
    with pytest.warns(DataWarning, match=r"Kept 30 subjects .* by a landmark.*`entry"):
        survival().fit(panel(visits, PEOPLE), Y)


def test_a_stratum_without_events_after_one_landmark_is_named():
    is_quiet = (PEOPLE["site"] == "north") & (Y["followup"] > 5) & (Y["event"] == "death")
    with pytest.warns(DataWarning, match="stratum and landmark 'north at 5'"):
        survival(strata="site").fit(X, Y.assign(event=Y["event"].mask(is_quiet, "censored")))


@pytest.mark.parametrize(("last", "censored"), [("censored", None), ("end", "end")])
def test_a_word_for_the_inner_intervals_is_no_event(model, last, censored):
    rows = VISITS.set_index("id").join(Y.replace({"censored": last}))
    is_inner = rows.index.duplicated(keep="last")
    y = pd.DataFrame(
        {
            "start": rows["time"],
            "stop": np.where(is_inner, rows["time"] + 1, rows["followup"]),
            "event": rows["event"].mask(is_inner, "ongoing"),
        }
    )
    found = survival(landmark=1, censored=censored).fit(X, y)
    assert found.predict_risk(X, at=1) == pytest.approx(model.predict_risk(X, at=1))


def test_effects_and_checks_have_the_subjects_without_visits_that_the_fit_had():
    without = panel(VISITS[VISITS["id"] >= "s0100"], PEOPLE)
    empty = panel(VISITS.assign(**dict.fromkeys("abc", VISITS["a"].where(VISITS["id"] >= "s0100"))), PEOPLE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        fits = [
            survival(
                landmark=1, penalty_weights={"age": 0} | dict.fromkeys(["a", "b", "c", "site"], np.inf)
            ).fit(one, Y)
            for one in (without, empty)
        ]
        found, wanted = (fit.effects(one, Y) for fit, one in zip(fits, (without, empty), strict=True))
    assert found["estimate"].tolist() == pytest.approx(wanted["estimate"].tolist())
    with pytest.raises(FSFCError, match="very subjects"):
        compare(without, Y, "fsfc", estimator=fits[0], cv="prefit")


def test_an_exposure_that_starts_at_each_subjects_own_time_is_no_clock():
    treated = PEOPLE.index[:150]
    starts = pd.Series(np.linspace(0.01, 0.99, 150), treated).clip(upper=Y["followup"][treated] / 2)
    rows = pd.DataFrame({"id": [*PEOPLE.index, *treated], "time": [0] * 400 + [*starts]})
    rows["treated"] = 1 * (rows["time"] > 0)
    fit = survival(landmark=1).fit(Panel.from_frame(rows, subject="id", time="time"), Y)
    assert "clock_copy" not in [finding.kind for finding in fit.findings_]
