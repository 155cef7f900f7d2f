"""Tables in parts, and what it is for a panel on disk to equal one in memory."""

import warnings

import numpy as np
import pandas as pd

from pyfsfc import read_panel
from pyfsfc.data.stored import Stored
from pyfsfc.io.panel import data_of
from tests.cohorts import cohort

LONG = {"subject": "id", "time": "time", "feature": "test", "value": "result"}
FLAGS = [f"--{role}={column}" for role, column in LONG.items()]


def long_cohort(seed=0, n=90):
    """Give a long table that holds the label and two static variables, and the labels."""
    visits, people, labels = cohort(seed, n)
    table = visits.melt(["id", "time"], var_name="test", value_name="result").sort_values("id", kind="stable")
    table = table.join(people.assign(y=labels), on="id").reset_index(drop=True)
    return table, labels


def in_parts(table, folder, count=4):
    folder.mkdir(parents=True, exist_ok=True)
    for number, rows in enumerate(np.array_split(np.arange(len(table)), count)):
        table.iloc[rows].to_parquet(folder / f"part-{number}.parquet", index=False)
    return folder


def read_warning(path, **options):
    """Give the data, and the warnings without the name of the source."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = data_of(read_panel(path, **options))
    return data, sorted({str(one.message).replace(str(path), "") for one in caught})


def assert_same(stored, held):
    assert isinstance(stored, Stored)
    assert not isinstance(held, Stored)
    for fact in ("features", "clock", "layout"):
        np.testing.assert_equal(getattr(stored, fact), getattr(held, fact))
    assert list(stored.subjects) == list(held.subjects)
    pd.testing.assert_frame_equal(stored.variables, held.variables)
    for name in held.series:
        np.testing.assert_equal(vars(stored.readings(name)), vars(held.readings(name)))
        assert stored.levels(name) == held.levels(name)
    np.testing.assert_array_equal(stored.last_times(), held.last_times())
    assert (stored.span(), stored.unmeasured()) == (held.span(), held.unmeasured())
    assert stored.with_invariant_as_static().time_invariant == held.with_invariant_as_static().time_invariant
