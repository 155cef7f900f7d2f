"""panel.anchored: what a row sees, whom it shares a fold with, and what its outcome counts from."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pyfsfc import (
    DataWarning,
    FSFCClassifier,
    FSFCRegressor,
    FSFCStatus,
    FSFCSurvival,
    Panel,
    compare,
    load,
    rank_features,
    read_panel,
)
from pyfsfc.base.errors import InputError
from pyfsfc.estimators.estimator import study_of
from pyfsfc.io.validation import as_data
from tests.records.exports import CODES, DAY, QUICK, ROLES, START, anchored, export, in_windows

EVENTS, STAYS = export()
TIMES = STAYS.set_index("id")["admitted"]
PANEL = Panel.from_frame(EVENTS, **ROLES)
ROWS = anchored(EVENTS, STAYS)
pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning", "ignore:There is no usable value")


@pytest.fixture(scope="module")
def model():
    return FSFCClassifier(views=("level", "last", "count"), **QUICK).fit(ROWS, STAYS["died"])


@pytest.mark.parametrize(("since", "until"), [(-365, 0), (None, 0), (-30, 7), (None, None)])
def test_each_row_has_the_readings_that_a_join_gives(since, until):
    data = as_data(PANEL.anchored(TIMES, since, until))
    expected = in_windows(EVENTS, STAYS, since or -np.inf, np.inf if until is None else until)
    assert list(data.subjects) == list(STAYS["id"])
    for name in ("creatinine", "I50", "rare"):
        own, found = expected[expected["code"] == name].sort_values(["row", "day"]), data.readings(name)
        assert_array_equal(found.subject_index, own["row"])
        assert_array_equal(found.times, own["day"])
        assert_array_equal(found.values, own["value"].fillna(1))


def test_both_ends_hold_at_times_of_day_that_floats_round():
    index = pd.Timestamp("2014-11-20 07:20") + pd.to_timedelta(np.arange(200), "min")
    steps = [-30 * DAY - pd.Timedelta("1s"), -30 * DAY, 0 * DAY, pd.Timedelta("1s")]
    table = pd.concat(
        pd.DataFrame({"id": range(200), "at": index + step, "x": k}) for k, step in enumerate(steps)
    )
    rows = Panel.from_frame(table, subject="id", time="at").anchored(pd.Series(index, range(200)), -30 * DAY)
    assert_array_equal(as_data(rows).readings("x").values, [1, 2] * 200)


def test_the_fit_is_that_of_rows_made_by_hand(model):
    table = in_windows(EVENTS, STAYS)[["row", "day", "code", "value"]]
    by_hand = Panel.from_frame(
        table, subject="row", time="day", feature="code", value="value", static=STAYS[["age"]]
    )
    folds = STAYS["id"].str[1:].astype(int) % 4
    ours = FSFCClassifier(cv=folds.to_numpy(), **QUICK).fit(ROWS, STAYS["died"])
    theirs = FSFCClassifier(cv=folds.rename_axis("row"), **QUICK).fit(
        by_hand, STAYS["died"].rename_axis("row")
    )
    assert {"I50", "creatinine", "age"} <= set(ours.selected_features_) == set(theirs.selected_features_)
    assert_allclose(ours.predict_proba(ROWS)[by_hand.subjects], theirs.predict_proba(by_hand), atol=1e-6)


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 2**31), st.sets(st.sampled_from(["drop", "alter", "add", "move", "dose"]), min_size=1))
def test_no_change_after_a_rows_index_time_alters_its_prediction(model, seed, changes):
    random = np.random.default_rng(seed)
    firsts = STAYS.groupby("id")["admitted"].transform("min")
    events, is_first = EVENTS.copy(), STAYS["admitted"] == firsts
    is_later = events["date"] > events["id"].map(TIMES.groupby("id").min())

    def some():
        return is_later & (random.random(len(events)) < 0.4)

    if "alter" in changes:
        events.loc[some(), "value"] *= 1 + random.random()
    if "dose" in changes:  # A code gains a value, and a lab loses its own.
        chosen = some()
        events.loc[chosen, "value"] = np.where(events.loc[chosen, "value"].isna(), random.integers(5), np.nan)
    if "move" in changes:
        events.loc[some(), "date"] += random.integers(1, 90) * DAY
    added = events[some()].assign(code=random.choice([*CODES, "unknown"]), value=np.nan)
    events = pd.concat(
        [events[~some()] if "drop" in changes else events, added[: len(added) * ("add" in changes)]]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before, after = (model.decision_function(rows) for rows in (ROWS, anchored(events, STAYS)))
    assert_allclose(after[is_first], before[is_first], rtol=0, atol=1e-12)
    assert np.abs(after - before)[~is_first].max() > 1e-6 or changes == {"add"}  # The later rows do see it.


def test_a_static_value_or_a_category_that_is_written_later_is_not_seen():
    table = pd.DataFrame({"id": [1, 1, 2, 2], "day": [0, 10, 0, 10], "x": [1.0, 2, 3, 4]})
    table = table.assign(stage=[None, "late", "early", None], smokes=["no", "quit", "daily", "no"])
    panel = Panel.from_frame(table, subject="id", time="day", static="stage", categorical="smokes")
    with pytest.warns(DataWarning, match="'stage' is filled in, but in no row up to 0"):
        data = as_data(panel.anchored(pd.Series([5, 5], [1, 2])))
    assert data.static("stage").isna().tolist() == [True, False]
    assert list(data.static("smokes").cat.categories) == ["daily", "no"]
    with pytest.warns(DataWarning, match="For 1 row"):
        assert as_data(panel.anchored(pd.Series([5, 10], [1, 1]))).static("stage").isna().tolist() == [
            True,
            False,
        ]


def test_a_subjects_rows_share_a_fold_and_their_order_plays_no_part(model, tmp_path):
    compare(ROWS, STAYS["died"], "fsfc", estimator=FSFCClassifier(**QUICK), cv=3, out=tmp_path, n_jobs=1)
    held_out = pd.read_csv(tmp_path / "predictions.csv", parse_dates=["index_time"])
    assert (held_out.groupby("subject")["fold"].nunique() == 1).all()
    assert set(zip(held_out["subject"], held_out["index_time"], strict=True)) == set(TIMES.items())
    stays = STAYS.sample(frac=1, random_state=1)
    again = FSFCClassifier(**model.get_params()).fit(anchored(EVENTS, stays), stays["died"])
    assert_allclose(again.predict_proba(ROWS), model.predict_proba(ROWS), atol=1e-9)


@pytest.mark.filterwarnings("ignore:There are only 3 groups")
@pytest.mark.parametrize("has_sites", [False, True])
def test_copies_of_a_row_add_no_evidence(has_sites):
    once = STAYS.drop_duplicates("id")
    found = []
    for stays in (once, once.loc[once.index.repeat(4)]):
        rows, sites = (
            anchored(EVENTS, stays),
            stays["id"].str[1:].astype(int).to_numpy() % 3 if has_sites else None,
        )
        model = FSFCRegressor(penalty_weights={"age": 0}, cv=3, **QUICK).fit(rows, y := stays["died"], sites)
        error = model.effects(rows, y, groups=sites).set_index("feature").at["age", "std_error"]
        found.append([error, np.log(rank_features(rows, y, model, sites).at["creatinine", "p_alone"])])
    assert_allclose(found[1], found[0], rtol=0.2)


def test_a_subject_in_several_groups_stays_in_one():
    wards = np.arange(len(STAYS)) % 12
    with pytest.warns(DataWarning, match="are in several groups"):
        cohort = study_of(FSFCClassifier(), ROWS, STAYS["died"], wards).cohort
    assert (pd.Series(cohort.groups).groupby(cohort.data.subjects).nunique() == 1).all()


def test_y_goes_by_position_unless_its_index_plainly_names_subjects():
    def labels(rows, y):
        cohort = study_of(FSFCRegressor(), rows, y).cohort
        return cohort.responses.iloc[np.argsort(cohort.positions), 0].tolist()

    ages, once = STAYS["age"], STAYS.drop_duplicates("id")
    for y in (
        ages,
        ages.to_numpy(),
        ages.set_axis(TIMES.index),
        ages.set_axis(ages.index[::-1].rename("stay")),
    ):
        assert labels(ROWS, y) == ages.tolist()
    assert labels(anchored(EVENTS, once), once.set_index("id")["age"][::-1]) == once["age"].tolist()
    with pytest.raises(InputError, match="in another order"):
        labels(ROWS, ages.set_axis(TIMES.index)[::-1])


def test_a_follow_up_is_a_date_on_the_calendar_or_a_number_from_the_index_time():
    days = STAYS[["days", "event"]].rename(columns={"days": "followup"})
    dates = days.assign(followup=STAYS["admitted"] + DAY * STAYS["days"])
    fits = [FSFCSurvival(**QUICK).fit(ROWS, y) for y in (days, dates)]
    assert_allclose(*(one.predict_survival(ROWS, [30, 200]) for one in fits))
    assert fits[0].score(ROWS, dates) > 0.75
    dates.loc[dates.index[dates["event"] == 1][:7], "followup"] = START
    assert FSFCSurvival(**QUICK).fit(ROWS, dates).left_out_ == {"with the event by the landmark": 7}


def test_a_status_counts_from_each_rows_index_time():
    visits = pd.DataFrame(
        {"id": ["p0"] * 3, "date": START + DAY * np.array([400, 500, 600]), "ill": [1, 0, 1]}
    )
    rows = PANEL.anchored(pd.Series(START + DAY * np.array([450, 380]), ["p0", "p0"]))
    study = study_of(FSFCStatus(n_splines=2), rows, Panel.from_frame(visits, subject="id", time="date"))
    assert [one.times.tolist() for one in study.cohort.responses.iloc[:, 0]] == [[20, 120, 220], [50, 150]]


def test_the_model_file_remembers_the_window_and_a_pickle_the_rows(model, tmp_path):
    model.save(tmp_path / "model.fsfc")
    loaded, expected = load(tmp_path / "model.fsfc"), model.predict_proba(ROWS)
    assert_allclose(loaded.predict_proba(anchored(EVENTS, STAYS, None, None)), expected, atol=1e-12)
    assert_allclose(loaded.predict_proba(restored := pickle.loads(pickle.dumps(ROWS))), expected)
    assert restored.index_times.tolist() == TIMES.tolist()
    with pytest.warns(DataWarning, match="have kept only those from -300"):
        loaded.predict(anchored(EVENTS, STAYS, -300))
    with pytest.raises(InputError, match="counts time from index times"):
        loaded.predict(PANEL)


def test_now_last_and_one_date_serve_every_subject():
    lasts = EVENTS.groupby("id")["date"].max()[PANEL.subjects]
    assert PANEL.anchored("last").index_times.tolist() == lasts.tolist()
    assert (PANEL.anchored("2016-01-01").index_times == "2016-01-01").all()
    assert (abs(PANEL.anchored("now").index_times - pd.Timestamp.now()) < DAY).all()


def test_a_row_with_nothing_in_its_window_is_kept_with_its_static_variables(model):
    stays = STAYS.assign(admitted=STAYS["admitted"].mask(STAYS.index < 5, START - DAY))
    rows = anchored(EVENTS, stays)
    assert not FSFCClassifier(**QUICK).fit(rows, stays["died"]).left_out_
    with pytest.warns(DataWarning, match="no usable value"):
        added = model.explain(rows)[:5]
    assert_allclose(np.corrcoef(added["age"], stays["age"][:5])[0, 1], 1)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (TIMES.mask(np.arange(len(TIMES)) < 2), {}, "missing in 2 rows"),
        (pd.Series(5.0, TIMES.index), {}, "index times are numbers, but the times of the readings are dates"),
        (TIMES.rename("other-{}".format), {}, "No subject of the index times"),
        (STAYS["admitted"], {}, "indexed 0, 1, 2"),
        (TIMES.to_numpy(), {}, "must be a Series"),
        (TIMES, {"since": 365}, "since=-365"),
        (TIMES, {"static": STAYS[["age"]][1:]}, "a row for each index time"),
    ],
)
def test_faulty_index_times_are_refused(times, options, message):
    with pytest.raises(InputError, match=message):
        PANEL.anchored(times, **options)


def test_unknown_subjects_and_another_clock_get_a_warning():
    with pytest.warns(DataWarning, match="Kept 1 subject with an index time but no row.*'nobody'"):
        assert len(PANEL.anchored(TIMES.rename({"p3": "nobody"}))) == len(TIMES)
    with pytest.warns(DataWarning, match="No row has a reading"):
        PANEL.anchored(TIMES - 9000 * DAY)
    with pytest.raises(InputError, match="already count from the index time"):
        ROWS.anchored(0)


def test_readings_are_not_copied_for_each_row():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(20_000, 20))).add_prefix("x")
    panel = Panel.from_frame(
        table.assign(id=np.arange(20_000) // 400, t=np.arange(20_000) % 400), subject="id", time="t"
    )
    tracemalloc.start()
    rows = panel.anchored(pd.Series(np.tile(np.arange(200, 400, 5), 50), np.arange(50).repeat(40)))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < table.to_numpy().nbytes / 4
    assert_array_equal(as_data(rows[[41]]).readings("x3").values, table["x3"][400:606])


def test_a_folder_on_disk_gives_the_same_model(model, tmp_path):
    EVENTS.assign(part=np.arange(len(EVENTS)) % 3).to_parquet(tmp_path / "events", partition_cols=["part"])
    panel = read_panel(tmp_path / "events", **ROLES, scratch=tmp_path)
    rows = panel.anchored(TIMES, -365, static=STAYS[["age"]])
    assert as_data(rows).scratch
    found = FSFCClassifier(**model.get_params()).fit(rows, STAYS["died"])
    assert_allclose(found.predict_proba(rows), model.predict_proba(ROWS), atol=1e-6)
