"""The typed layout, the record of it that model files and pickles hold, and the options of reading."""

import inspect
import json
import pickle

import pandas as pd
import pytest

from pyfsfc import Panel, read_panel
from pyfsfc.base.errors import InputError
from pyfsfc.data.keys import natural_order
from pyfsfc.data.layout import Layout
from pyfsfc.io.validation import as_data

VISITS = pd.DataFrame({"id": [*"aabb"], "visit": ["Week 2", "Week 4", "Week 4", "Week 6"], "x": [1, 2, 3, 5]})


def test_the_record_of_a_table_has_the_keys_of_the_model_file():
    layout = as_data(Panel.from_frame(VISITS, subject="id", time="visit", missing=-9)).layout
    assert layout.record() == {
        **{"subject": "id", "time": "visit", "feature": None, "value": None},
        **{"missing": ["-9"], "static": {}, "categorical": [], "undeclared": [], "first_visit": None},
        **{"time_unit": "week", "visits": {"Week 2": 2, "Week 4": 4, "Week 6": 6}},
    }
    assert Layout.from_record(json.loads(json.dumps(layout.record()))) == layout


def test_an_absent_time_unit_differs_from_an_empty_one():
    for record in ({}, {"time_unit": None}):
        assert Layout.from_record(record).record() == record


@pytest.mark.parametrize(
    "record",
    [
        {"subject": 1},
        {"static": ["age"]},
        {"missing": [-9]},
        {"visits": {"Week 2": "2"}},
        {"time_unit": "fortnight"},
        {"followup_from": "entry"},
        {"header_form": "other"},
    ],
)
def test_a_damaged_record_is_refused(record):
    with pytest.raises(InputError, match="record of its columns is damaged"):
        Layout.from_record(record)


@pytest.mark.parametrize(("dates", "clock"), [(False, "number"), (True, "date")])
def test_origins_survive_a_split_and_a_pickle(dates, clock):
    days = pd.Series([10, 12, 30, 31])
    visits = VISITS.assign(visit=pd.to_datetime(days, unit="D") if dates else days)
    panel = Panel.from_frame(visits, subject="id", time="visit", from_first_visit=True)
    data = as_data(pickle.loads(pickle.dumps(panel[[1]])))
    assert (data.origins.clock, data.origins.of(pd.Index(["b", "a"])).tolist()) == (clock, [30, 10])
    assert (data.clock, data.readings("x").times.tolist()) == ("number", [0, 1])


def test_both_readers_take_the_same_options():
    of_files, of_frames = (set(inspect.signature(one).parameters) for one in (read_panel, Panel.from_frame))
    assert (of_files - of_frames, of_frames - of_files) == ({"path", "encoding", "sheet"}, {"frame"})
    with pytest.raises(TypeError, match="unexpected keyword argument 'sheet'"):
        Panel.from_frame(VISITS, subject="id", time="visit", sheet="visits")


def test_digits_sort_as_numbers():
    names = ["s0", "s2", "s007", "s10", "s10a", "t1"]
    assert sorted(set(names), key=natural_order) == names
