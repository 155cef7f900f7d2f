import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from pyfsfc import DataWarning, FSFCError, FSFCStatus
from tests.outcomes.simulated import SMALL, panel, readings, status_chance, statuses

VISITS, STATUS, _ = statuses(0, 400)
PANEL, TIMES = panel(VISITS), np.linspace(5.1, 14.9, 8)


@pytest.fixture(scope="module")
def model():
    return FSFCStatus(**SMALL).fit(PANEL, panel(STATUS[::-1]))


def test_the_true_features_and_chances_are_found(model):
    visits, status, levels = statuses(1, 400)
    assert model.selected_features_ == ["a", "b"]
    assert np.abs(model.predict_proba(panel(visits), TIMES) - status_chance(levels, TIMES)).mean() < 0.05
    effects = model.coefficient_curves().groupby(["feature", "status_time"])["coefficient"].mean() * 4
    np.testing.assert_allclose(
        [effects["a"].iloc[[0, -1]], effects["b"].iloc[[0, -1]]], [[0, 2], [-1.5, 0]], atol=0.7
    )
    table = model.predict_readings(panel(visits), panel(status)).merge(
        status, left_on=["subject", "time"], right_on=["id", "time"]
    )
    assert model.score(panel(visits), panel(status)) == pytest.approx(
        roc_auc_score(table["ill"], table["probability"])
    )


def test_without_a_penalty_two_splines_are_a_logistic_model_with_an_interaction():
    _, status, levels = statuses(2, 100)
    static = panel(VISITS[["id", "time"]][:500], static=levels[["a"]])
    model = FSFCStatus(n_splines=2, penalty_weights={"a": 0}, random_state=0).fit(static, panel(status))
    a, time = levels["a"][status["id"]].to_numpy(), status["time"].to_numpy()
    plain = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12).fit(
        np.c_[a, time, a * time], status["ill"]
    )
    a = levels["a"].to_numpy()
    expected = plain.predict_proba(np.c_[a, 0 * a + 9, a * 9])[:, 1]
    np.testing.assert_allclose(model.predict_proba(static, [9])[:, 0], expected, atol=1e-6)


def test_other_codes_and_the_other_positive_class(model):
    expected = model.predict_proba(PANEL, TIMES)
    coded = panel(STATUS.assign(ill=STATUS["ill"] * 8 + 2))
    np.testing.assert_allclose(FSFCStatus(**SMALL).fit(PANEL, coded).predict_proba(PANEL, TIMES), expected)
    turned = FSFCStatus(**SMALL, positive_class=2).fit(PANEL, coded)
    np.testing.assert_allclose(1 - turned.predict_proba(PANEL, TIMES), expected, atol=0.02)
    with pytest.raises(FSFCError, match="Code it alike"):
        model.score(PANEL, coded)


def test_the_status_moves_with_a_first_visit(model):
    entry = pd.Series(np.arange(400) * 8.0, VISITS["id"].unique())
    visits, status = (table.assign(time=table["time"] + table["id"].map(entry)) for table in (VISITS, STATUS))
    own = panel(visits, from_first_visit=True)
    for y, told in (
        (panel(status), "clock"),
        (panel(status, from_first_visit=True), "clock"),
        (panel(STATUS), None),
    ):
        found = FSFCStatus(**SMALL, followup_from=told).fit(own, y).predict_proba(own, TIMES)
        np.testing.assert_allclose(found, model.predict_proba(PANEL, TIMES), atol=1e-6)


def test_overlapping_readings_describe_and_do_not_forecast(tmp_path, recwarn):
    long = panel(readings(0, 400, times=range(0, 16, 3))[0])
    for until, describes in ((None, True), (4, False)):
        recwarn.clear()
        FSFCStatus(**SMALL, until=until).fit(long, panel(STATUS)).report(tmp_path / "page.html")
        assert ("does not forecast" in (tmp_path / "page.html").read_text()) == describes
        assert any("does not forecast it. To forecast" in str(one.message) for one in recwarn) == describes


@pytest.mark.parametrize("waves", [[5, 10], [5, 7, 9, 11, 13, 15]])
def test_a_status_that_nobody_has_at_first_converges(waves):
    visits, levels = readings(3, 200)
    onset = 8 + 6 * np.exp(-levels["a"] + np.random.default_rng(0).normal(0, 0.7, 200)) - 2.9
    status = pd.DataFrame({"id": levels.index.repeat(len(waves)), "time": waves * 200})
    status["ill"] = status["time"] > status["id"].map(onset)
    model = FSFCStatus(**SMALL).fit(panel(visits), panel(status))
    chances = model.predict_proba(panel(visits), [5, 10]).mean(axis=0)
    assert (model.converged_, model.selected_features_[0]) == (True, "a")
    np.testing.assert_allclose(chances, [0, (onset < 10).mean()], atol=0.05)


@pytest.mark.filterwarnings("ignore:The readings overlap")
@pytest.mark.parametrize("kept", [None, {"b": 0}])
def test_a_first_wave_without_cases_does_not_bend_the_times_between_the_others(kept):
    visits, levels = readings(0, 400)
    onset = np.random.default_rng(0).exponential(12 * np.exp(-levels["a"]))
    status = pd.DataFrame({"id": levels.index.repeat(4), "time": [0, 5, 10, 15] * 400})
    status["ill"] = status["time"] > onset.repeat(4)
    model = FSFCStatus(**SMALL, penalty_weights=kept).fit(panel(visits), panel(status))
    times = np.array([0, 5, 7.5, 12.5])
    expected = (onset[:, None] < times).mean(axis=0)
    np.testing.assert_allclose(model.predict_proba(panel(visits), times).mean(axis=0), expected, atol=0.08)


def test_a_time_outside_those_of_the_status_is_pointed_out(model):
    with pytest.warns(DataWarning, match="'30' gets the probability of the nearer end"):
        chances = model.predict_proba(PANEL, [STATUS["time"].max(), 30])
    np.testing.assert_array_equal(chances[:, 0], chances[:, 1])


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (
            panel(STATUS.assign(ill=STATUS.index % 3)),
            "two values, such as 0 and 1, but this one has '0', '1', '2'",
        ),
        (panel(STATUS.assign(ill=1)), "two values"),
        (panel(STATUS.assign(ill=1 * (STATUS.index < 2))), "Only one subject ever has the status '1'"),
        (panel(STATUS.assign(other=1)), "one feature over time"),
        (STATUS.groupby("id")["ill"].max(), "must be a Panel"),
    ],
)
def test_what_is_no_status_is_refused(y, message):
    with pytest.raises(FSFCError, match=message):
        FSFCStatus().fit(PANEL, y)


def test_a_status_that_was_read_from_its_first_visit_has_a_known_clock():
    visits, status, _ = statuses(0, 80)
    entries = pd.Series(np.arange(80) % 7 / 2, visits["id"].unique())
    visits, status = (one.assign(time=one["time"] + one["id"].map(entries)) for one in (visits, status))
    X = panel(visits, from_first_visit=True)
    expected = FSFCStatus(followup_from="clock", **SMALL).fit(X, panel(status)).predict_proba(X, [8, 12])
    with warnings.catch_warnings(action="error"):
        model = FSFCStatus(followup_from="origin", **SMALL).fit(X, panel(status, from_first_visit=True))
    np.testing.assert_allclose(model.predict_proba(X, [8, 12]), expected, atol=1e-6)
