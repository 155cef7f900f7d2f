"""Records that stop at the event."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival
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
    panel,
)

IS_OVER = VISITS["week"] > each(ONSET, VISITS)
FEATURES = list(VISITS.columns[2:])
DROPPED = VISITS[VISITS["week"] <= each(8 + 50 * chance(3), VISITS)]
LIFETIMES = pd.DataFrame({"followup": ONSET.clip(upper=40), "event": SICK})


def test_it_says_how_well_the_last_time_predicts():
    table = DROPPED[DROPPED["week"] <= each(ONSET, DROPPED)]
    finding = found(table)["early_end"]
    auc = roc_auc_score(SICK, -table.groupby("id")["week"].max())
    assert finding.evidence["last time"]["auc"] == pytest.approx(auc)
    assert f"AUC of {auc:.2f}" in finding.problem
    assert "`until=" in finding.remedy
    assert "FSFCSurvival" in finding.remedy


def test_the_suggested_time_ends_the_leak():
    until = found(STOPPED)["early_end"].evidence["last time"]["until"]
    assert until >= 8
    assert found(STOPPED, estimator=FSFCClassifier(until=until)) == {}


@pytest.mark.parametrize(
    "table",
    [
        pytest.param(VISITS[~(IS_OVER & each(chance(4) < 0.3, VISITS))], id="a third of the cases stop"),
        pytest.param(VISITS[IS_SICK | (VISITS["week"] <= each(30 * chance(5), VISITS))], id="controls stop"),
        pytest.param(STOPPED.assign(week=STOPPED["week"] + 3 * chance(6, len(STOPPED))), id="jittered"),
        pytest.param(
            VISITS.mask(pd.DataFrame(dict.fromkeys(VISITS, False) | dict.fromkeys(FEATURES, IS_OVER))),
            id="empty rows",
        ),
        pytest.param(VISITS.assign(**STOPPED[FEATURES].reindex(VISITS.index).ffill()), id="carried forward"),
        pytest.param(VISITS.assign(**STOPPED[FEATURES].reindex(VISITS.index).fillna(0)), id="zeros"),
        pytest.param(VISITS.assign(mass=VISITS["mass"].mask(IS_OVER)), id="one feature stops"),
        pytest.param(VISITS[~IS_SICK | (VISITS["week"] >= each(ONSET - 8, VISITS))], id="late start"),
        pytest.param(VISITS[~IS_SICK | (VISITS["week"] % 8 == 0)], id="fewer readings"),
    ],
)
def test_every_form_is_found(table):
    assert "early_end" in found(table)


def test_where_events_begin_at_once_the_survival_model_comes_first():
    remedy = found(VISITS[VISITS["week"] <= each(ONSET - 9, VISITS)])["early_end"].remedy
    assert remedy.index("FSFCSurvival") < remedy.index("`until=0`")


def test_dates_get_a_date_as_the_remedy():
    table = STOPPED.assign(week=pd.Timestamp("2020-01-06") + pd.to_timedelta(7 * STOPPED["week"], "D"))
    assert "`until='2020-03-" in found(table)["early_end"].remedy


@pytest.mark.parametrize("copies", [1, 40])
@pytest.mark.parametrize("padding", [np.nan, 0])
def test_padded_arrays(padding, copies):
    X = np.tile(np.nan_to_num(as_array(STOPPED), nan=padding), (1, copies, 1))
    assert "early_end" in found(X, SICK.to_numpy())


def test_one_class_of_three_and_a_rare_class():
    three = SICK.where(SICK == 1, by_id(2 + (chance(7) < 0.5)))
    assert "outcome '1'" in found(STOPPED, three)["early_end"].problem
    rare = SICK * (SICK.cumsum() <= 8)
    assert "early_end" in found(VISITS[~(IS_OVER & each(rare == 1, VISITS))], rare)


def test_a_time_to_the_event_taken_as_a_number():
    assert "early_end" in found(STOPPED, ONSET.clip(upper=41), FSFCRegressor())


def test_a_landmark_ends_the_leak():
    assert found(STOPPED, LIFETIMES, FSFCSurvival(landmark=16)) == {}


def status_of(table, is_ill):
    return panel(table[["id", "week"]].assign(ill=1 * is_ill))


def test_records_that_stop_with_the_status():
    is_ill = STOPPED["week"] + 4 > each(ONSET, STOPPED)
    assert "Records end with the status '1'" in str(
        found(STOPPED, status_of(STOPPED, is_ill), FSFCStatus())["early_end"]
    )


def test_longer_records_see_a_rare_status_more_often_and_that_is_no_leak():
    is_ill = pd.Series(chance(8, ROWS) < 0.004 * VISITS["week"])[DROPPED.index]
    assert found(DROPPED, status_of(DROPPED, is_ill), FSFCStatus()) == {}


def test_dropout_that_ignores_the_outcome_is_sound():
    assert found(DROPPED) == {}
    assert found(DROPPED, by_id(chance(9, N)), FSFCRegressor()) == {}


@pytest.mark.parametrize(("name", "column"), [("digiulio", "y"), ("brooks", "y"), ("pbc_followup", "event")])
def test_real_leaks(real_data, name, column):
    table = pd.read_csv(next(real_data.glob(f"{name}.csv*"))).rename(columns={"time": "week"})
    assert list(found(table, pd.read_csv(real_data / f"{name}_labels.csv", index_col="id")[column])) == [
        "early_end"
    ]
