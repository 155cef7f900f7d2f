"""Seeded properties of the parsers of visit names, headers, limits and .ts files."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pyfsfc import FSFCError, Panel
from pyfsfc.io.validation import as_data
from tests.io.support import ROLES, contents, seeded

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
DAYS = {"day": 1, "d": 1, "week": 7, "wk": 7, "month": 30.4375, "year": 365.25}
NAME_FORMS = ["{unit} {count}", "{unit}{count:02}", "{count} {unit}", "{unit}_{count}_arm_1"]
CASES = st.sampled_from([str.lower, str.upper, str.title])
PIECES = [
    *"0123-+._ :,()<>=≤?*{}@\n",
    "week",
    "m",
    "V",
    "Q",
    "2019",
    "bl",
    "r",
    "é",
    "{time}",
    "{feature}",
    "1e9",
]
NOISE = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
NUMBERS = st.integers(-(10**6), 10**6).map(lambda number: number / 100)


def frame_of(times, cells):
    return pd.DataFrame({"id": range(len(cells)), "time": times, "x": cells})


def is_finite(panel):
    return all(
        np.isfinite([(time, value) for (_, time), value in one.items()]).all()
        for one in contents(panel).values()
    )


@seeded(60)
@given(
    st.lists(st.tuples(st.sampled_from([*DAYS]), st.integers(0, 400)), min_size=1, max_size=6),
    st.sampled_from(NAME_FORMS),
    CASES,
)
def test_named_visits_are_counted_in_their_smallest_unit(visits, form, case):
    names = [case(form.format(unit=unit, count=count)) for unit, count in visits]
    smallest = min(DAYS[unit] for unit, _ in visits)
    found = contents(Panel.from_frame(frame_of(names, [1.0] * len(names)), **ROLES))["x"]
    assert [time for _, time in found] == pytest.approx([DAYS[unit] * n / smallest for unit, n in visits])


@seeded(40)
@given(
    st.lists(st.sampled_from(["bmi", "il6", "heart rate", "a_b", "größe"]), min_size=1, unique=True),
    st.lists(st.integers(0, 40), min_size=1, max_size=4, unique=True),
    st.sampled_from(
        ["{feature}[{time}]", "t{time}.{feature}", "{feature} (wave {time})", "{time}|{feature}$"]
    ),
)
def test_headers_written_by_a_pattern_are_read_by_it(features, times, pattern):
    cells = {(name, time): 100.0 * place + time for place, name in enumerate(features) for time in times}
    row = {pattern.format(feature=name, time=time): [cell] for (name, time), cell in cells.items()}
    panel = Panel.from_frame(pd.DataFrame({"id": "a", **row}), subject="id", header_pattern=pattern)
    assert contents(panel) == {name: {("a", time): cells[name, time] for time in times} for name in features}


@seeded(40)
@given(
    st.lists(st.tuples(st.sampled_from(["", "<", "> ", "≤", ">="]), NUMBERS), max_size=6),
    st.sampled_from(".,"),
)
def test_a_limit_reads_as_its_number_alone(results, mark):
    results = [("", 0.25), *results]
    cells = [f"{sign}{number:.2f}".replace(".", mark) for sign, number in results]
    found = contents(Panel.from_frame(frame_of(0, cells), **ROLES))["x"]
    assert list(found.values()) == [number for _, number in results]


@seeded(40)
@given(st.integers(1, 3), st.data())
def test_a_ts_file_gives_what_was_written(read, n_features, data):
    series = st.lists(NUMBERS | st.just(np.nan), min_size=1, max_size=4)
    rows = data.draw(
        st.lists(st.lists(series, min_size=n_features, max_size=n_features), min_size=1, max_size=4)
    )
    lines = [":".join(",".join(map(str, one)) for one in row).replace("nan", "?") + ":a" for row in rows]
    array = np.asarray(
        as_data(read("\n".join(["@classLabel true a", "@data", *lines]), subject=None, time=None))
    )
    for subject, row in zip(array, rows, strict=True):
        assert_array_equal(subject, [one + [np.nan] * (array.shape[2] - len(one)) for one in row])


@seeded(120)
@given(st.lists(NOISE, min_size=3, max_size=3))
def test_any_text_gives_finite_readings_or_our_own_error(read, texts):
    header = pd.DataFrame([["a", 1, 2, 3]], columns=["id", *texts])
    attempts = [
        lambda: Panel.from_frame(frame_of(texts, [1, 2, 3]), **ROLES),
        lambda: Panel.from_frame(frame_of(0, texts), **ROLES),
        lambda: Panel.from_frame(header, subject="id"),
        lambda: Panel.from_frame(header, subject="id", header_pattern=texts[0] + "{time}"),
        lambda: read("@timeStamps true\n@data\n({},{}){}".format(*texts), subject=None, time=None),
    ]
    for attempt in attempts:
        with suppress(FSFCError):
            assert is_finite(attempt())
