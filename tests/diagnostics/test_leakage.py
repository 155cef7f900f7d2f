"""Features that are the outcome, the clock or an id; and strong markers, which are none of these."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival
from tests.cohorts import quick
from tests.diagnostics.planted import (
    IS_SICK,
    ONSET,
    ROWS,
    SICK,
    STOPPED,
    VISITS,
    N,
    as_array,
    by_id,
    chance,
    each,
    found,
    named,
    noise,
    panel,
)

WEEK, LEFT = VISITS["week"], each(ONSET, VISITS) - VISITS["week"]
COPY = {"outcome_copy": {"z"}}


def static(values):
    return each(values, VISITS)


def forms(columns):
    return pytest.mark.parametrize("column", columns.values(), ids=columns)


@forms(
    {
        "1 and 2": 2 - IS_SICK,
        "words": np.where(IS_SICK, "deceased", "living"),
        "several words": np.where(
            IS_SICK,
            static(np.where(chance(3) < 0.5, "morgue", "hospice")),
            static(np.where(chance(4) < 0.5, "home", "rehab")),
        ),
        "mistyped in a few": static(SICK ^ (np.arange(N) % 50 == 0)),
        "with gaps": (1.0 * IS_SICK).mask(static(chance(5) < 0.4)),
        "with noise": IS_SICK + 0.01 * noise(6, ROWS),
        "on the last row": 1 * (IS_SICK & (WEEK == 40)),
        "on the last row, else empty": (1.0 * IS_SICK).where(WEEK == 40),
        "on the row of the event": 1 * ((LEFT <= 0) & (LEFT > -4)),
        "from the event on": 1 * (LEFT <= 0),
        "in words from the event on": np.where(LEFT <= 0, "relapsed", "well"),
        "one cause": static(SICK * (chance(7) < 0.5)),
        "a dose for cases": IS_SICK * (5 + chance(8, ROWS)),
        "a test of cases": VISITS["mass"].where(IS_SICK),
        "a test of some cases": VISITS["mass"].where(IS_SICK & static(chance(9) < 0.3)),
        "a test of controls": VISITS["mass"].where(~IS_SICK),
        "the day of the event": static(ONSET.where(SICK == 1)),
        "the follow-up": static(ONSET.clip(upper=40)),
        "a countdown in days": (7 * (static(np.minimum(ONSET + 40, 60 + 40 * chance(10))) - WEEK)).round(),
        "a countdown in whole months": (
            (static(np.minimum(ONSET + 40, 60 + 40 * chance(10))) - WEEK) / 4.35
        ).round(),
        "a countdown of the last visits": np.ceil(LEFT / 4).clip(0, 5),
        "a countdown that rests": LEFT.clip(0, 99),
        "a countdown from below": -LEFT.clip(upper=static(45 + 20 * chance(11)) - WEEK),
    }
)
def test_a_copy_of_the_class(column):
    findings = found(VISITS.assign(z=column))
    assert findings["outcome_copy"].features == ("z",)
    assert "`exclude=['z']`" in findings["outcome_copy"].remedy


@forms(
    {
        "8 deviations apart": 8 * IS_SICK + noise(3, ROWS),
        "5 apart, static": static(5 * SICK + noise(4)),
        "6 apart and skewed": np.exp(0.5 * (static(6 * SICK + noise(5)) + 0.3 * noise(6, ROWS))),
        "a steep slope": IS_SICK * WEEK + noise(7, ROWS),
        "a test that is right nine times in ten": static(SICK ^ (chance(8) < 0.1)),
        "a score of five grades": static(np.digitize(4 * SICK + noise(9), [0, 1, 3, 4])),
        "a scale on which cases reach the ceiling": np.digitize(9 * IS_SICK + noise(21, ROWS), [-1, 0, 1]),
        "often zero in controls": np.exp(noise(10, ROWS)) * (chance(11, ROWS) < 0.1 + 0.8 * IS_SICK),
        "ordered more often for cases": VISITS["mass"].where(static(chance(12) < 0.2 + 0.7 * SICK)),
        "age at each visit": static(50 + 10 * noise(13)) + WEEK / 52,
        "a running total": pd.Series(chance(14, ROWS)).groupby(VISITS["id"]).cumsum(),
        "growth": static(60 + 3 * noise(15)) + WEEK * static(0.5 + 0.05 * noise(16)) + 0.2 * noise(17, ROWS),
        "a grade that declines": (static(3 + noise(19)) - WEEK * static(0.03 + 0.02 * chance(20)))
        .round()
        .clip(0, 4)
        .where(WEEK % 20 == 0),
        "an income": static(np.exp(10 + noise(18)).round()),
    }
)
def test_a_sound_feature(column):
    assert found(VISITS.assign(z=column)) == {}


@pytest.mark.parametrize("summary", ["last", "max", "mean"])
def test_a_class_that_is_a_threshold_on_a_feature(summary):
    y = VISITS.groupby("id")["glucose"].agg(summary) >= 106
    assert named(found(VISITS, y)) == {"outcome_copy": {"glucose"}}


def test_the_follow_up_beside_records_that_stop_with_it():
    ends = np.minimum(ONSET, 20 + 22 * chance(3))
    table = VISITS.assign(z=static(7 * ends))[static(ends) >= WEEK]
    assert named(found(table))["outcome_copy"] == {"z"}
    before = FSFCClassifier(until=8)
    assert named(found(table.rename(columns={"z": "futime"}), estimator=before)) == {
        "outcome_copy": {"futime"}
    }


@pytest.mark.parametrize("copies", [1, 40])
def test_a_copy_in_an_array(copies):
    X = np.tile(as_array(VISITS), (1, copies, 1))
    X[:, 1] = SICK.to_numpy()[:, None]
    finding = found(X, SICK.to_numpy())["outcome_copy"]
    assert finding.features == ("x1",)
    assert "exclude" not in finding.remedy


SCORE = by_id((30 + 5 * noise(20)).round(2))


@forms(
    {
        "another unit": static(2.2 * SCORE),
        "reversed on a log scale": static(-np.log(SCORE).round(3)),
        "above a threshold": static(1 * (SCORE > 33)),
        "grades in words": static(
            pd.cut(SCORE, [0, 25, 30, 99], labels=["lean", "over", "obese"]).astype(str)
        ),
        "its last reading": np.where(WEEK == 40, static(SCORE), 30 + 5 * noise(21, ROWS)),
        "a reading halfway": np.where(WEEK == 20, static(SCORE), 30 + 5 * noise(21, ROWS)),
    }
)
def test_a_copy_of_a_number(column):
    assert named(found(VISITS.assign(z=column), SCORE, FSFCRegressor())) == COPY


def test_a_number_may_follow_a_feature_closely():
    table = VISITS.assign(
        z=static(SCORE + noise(22)) + noise(23, ROWS), sex=static(1 * (SCORE + 2 * noise(24) > 30))
    )
    assert found(table, SCORE, FSFCRegressor()) == {}


ENDS = by_id(np.minimum(13 + 80 * chance(25), 30 + 60 * chance(26)))
LIFETIMES = pd.DataFrame({"followup": ENDS, "event": 1 * (13 + 80 * chance(25) == ENDS)})


@forms(
    {
        "the event": static(LIFETIMES["event"]),
        "the event in words": static(LIFETIMES["event"].map({0: "alive", 1: "dead"})),
        "a cause of death": static(LIFETIMES["event"] * np.ceil(3 * chance(27))),
        "the day of death": static(ENDS.where(LIFETIMES["event"] == 1)),
        "the follow-up in years": static(ENDS / 52),
        "a countdown": static(ENDS) - WEEK,
    }
)
def test_a_copy_of_a_survival_time(column):
    assert named(found(VISITS.assign(z=column), LIFETIMES, FSFCSurvival(landmark=12))) == COPY


IS_ILL = pd.Series(noise(28, ROWS) + static(noise(29)) > 1.5)
STATUS = panel(VISITS[["id", "week"]].assign(ill=1 * IS_ILL))


@forms(
    {
        "in words": np.where(IS_ILL, "flare", "calm"),
        "at some visits": (3.0 - IS_ILL).where(chance(30, ROWS) < 0.5),
        "ever": 1 * IS_ILL.groupby(VISITS["id"]).transform("any"),
    }
)
def test_a_copy_of_a_status(column):
    assert named(found(VISITS.assign(z=column), STATUS, FSFCStatus())) == COPY


def test_the_past_of_a_status_may_predict_its_future():
    later = panel(VISITS[["id", "week"]].assign(ill=1 * IS_ILL)[WEEK > 20])
    assert found(VISITS.assign(z=1 * IS_ILL), later, FSFCStatus(until=20)) == {}


SPARSE = VISITS[chance(31, ROWS) < 0.7].assign(week=lambda table: table["week"] + 3 * chance(32, len(table)))


@forms(
    {
        "visit number": SPARSE.groupby("id").cumcount() + 1,
        "visit number by tens": 10 * SPARSE.groupby("id").cumcount(),
        "scheduled visit": SPARSE["week"] // 4,
        "row number": np.arange(len(SPARSE)),
        "days": (7 * SPARSE["week"]).round(),
        "the logarithm of time": np.log1p(SPARSE["week"]),
        "time left in the study": 52 - SPARSE["week"],
        "time since the first visit": SPARSE["week"] - SPARSE.groupby("id")["week"].transform("min"),
        "the end of the interval": SPARSE.groupby("id")["week"].shift(-1).fillna(50),
        "phases in words": np.where(SPARSE["week"] < 12, "induction", "maintenance"),
    }
)
def test_a_copy_of_the_clock(column):
    assert named(found(SPARSE.assign(z=column))) == {"clock_copy": {"z"}}


def test_age_is_a_clock_where_records_stop():
    table = STOPPED.assign(age=each(50 + 10 * noise(33), STOPPED) + STOPPED["week"] / 52)
    assert named(found(table)) == {"early_end": set(), "clock_copy": {"age"}}


SERIAL = static(SICK.rank(method="first") + 5000)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("z", SERIAL),
        ("z", 10 * SERIAL),
        ("z", static(np.random.default_rng(0).permutation(3 * N)[:N])),
        ("z", static((1e7 + 8e7 * chance(34)).round())),
        ("ChartNo", static((1e6 * chance(34)).round())),
    ],
)
def test_a_second_id(name, column):
    assert named(found(VISITS.assign(**{name: column}))) == {"second_id": {name}}


def test_a_measurement_may_be_called_a_number():
    assert found(VISITS.assign(copy_number=static((1e6 * chance(34)).round()))) == {}


def test_a_second_id_is_left_out_unless_asked_for():
    table = VISITS.assign(z=SERIAL)
    with pytest.warns(DataWarning, match="'z' looks like an identifier.* left out"):
        assert "z" not in quick().fit(panel(table), SICK).selected_features_
    assert "z" not in quick(silence="second_id").fit(panel(table), SICK).selected_features_
    with pytest.warns(DataWarning, match="It is used, as you asked"):
        assert "z" in quick().fit(panel(table, static=["z"]), SICK).selected_features_


def test_a_second_id_in_an_array_is_said_to_be_left_out_only_if_it_is():
    X, y = as_array(VISITS.assign(z=SERIAL)), SICK.to_numpy()
    with pytest.warns(DataWarning, match="'x3' looks like an identifier.* It is left out"):
        assert "x3" not in quick(count_readings=True).fit(X, y).selected_features_
    assert "It is used all the same" in found(da.from_array(X), y)["second_id"].problem
