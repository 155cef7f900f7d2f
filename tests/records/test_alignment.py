"""Whatever is given beside index times reaches the right row, on the right clock."""

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCError, FSFCRegressor, FSFCSurvival, Panel
from pyfsfc.io.panel import data_of
from tests.records.exports import DAY, QUICK, ROLES, export

RANDOM = np.random.default_rng(0)
CURVES, IDS = (
    RANDOM.normal(size=(80, 1, 1)) + RANDOM.normal(0, 0.1, (80, 1, 10)),
    pd.Index(1000 + np.arange(80)),
)
ARRAY, TIMES = Panel.from_array(CURVES, subjects=IDS), pd.Series(RANDOM.integers(3, 10, 80), IDS)
Y = pd.Series(CURVES.mean(axis=(1, 2)), IDS)


@pytest.mark.parametrize("y", [Y.to_numpy(), Y.sample(frac=1, random_state=0)])
def test_an_anchored_array_keeps_its_labels(y):
    rows = ARRAY.anchored(TIMES)
    assert np.corrcoef(FSFCRegressor(**QUICK).fit(rows, y).predict(rows), Y)[0, 1] > 0.95


def test_labels_for_other_ids_are_refused():
    with pytest.raises(FSFCError, match="does not hold the subjects' ids"):
        FSFCRegressor(**QUICK).fit(ARRAY.anchored(TIMES), Y.rename("P{}".format))


def test_static_variables_that_name_their_subjects_are_matched_to_them():
    times = pd.concat([TIMES, TIMES - 1])
    rows = ARRAY.anchored(times, static=Y[::-1].to_frame("age"))
    np.testing.assert_array_equal(data_of(rows).static("age"), Y[times.index])
    with pytest.raises(FSFCError, match="not those of the index times, in their order"):
        ARRAY.anchored(times, static=Y[times.index[::-1]].to_frame("age"))


def test_a_duration_is_put_in_the_unit_of_the_visits():
    visits = pd.DataFrame({"id": "a", "time": ["Week 1", "Week 4", "Week 12"], "x": [1, 2, 3]})
    rows = Panel.from_frame(visits, subject="id", time="time").anchored({"a": 14 * DAY})
    assert data_of(rows).readings("x").times.tolist() == [-1]


@pytest.mark.parametrize("form", [pd.to_datetime, np.array])
def test_a_zone_on_one_side_is_warned_of(form):
    visits = pd.DataFrame(
        {"id": "a", "time": form(["2020-01-01T06:00+09:00", "2020-01-01T15:00+09:00"]), "x": [1, 2]}
    )
    with pytest.warns(DataWarning, match="Only the readings have a time zone"):
        Panel.from_frame(visits, subject="id", time="time").anchored({"a": pd.Timestamp("2020-01-01 08:00")})


def test_an_event_before_the_index_time_is_never_predicted():
    events, stays = export(120)
    rows = Panel.from_frame(events, **ROLES).anchored(stays.set_index("id")["admitted"] + DAY / 2, -365, -30)
    days = stays["days"].mask(stays.index < 10, -10).mask(stays.index < 4, 0)
    y = pd.DataFrame(
        {"followup": stays["admitted"] + DAY * days, "event": stays["event"].mask(stays.index < 10, 1)}
    )
    with pytest.warns(DataWarning, match="Left out 4 rows whose follow-up ends on the day of the index time"):
        assert FSFCSurvival(**QUICK).fit(rows, y).left_out_ == {"with the event by the landmark": 10}
