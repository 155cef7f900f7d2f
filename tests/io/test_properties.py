"""Invariants of reading, on seeded random tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyfsfc import FSFCError, Panel, read_panel
from tests.io.support import FORMS, LONG, ROLES, contents, expected_contents, seeded

IDS = ["007", "7", "7.0", "1234567890123456789", "1234567890123456788", "Zoë", "a,b", "c;d", 'e "f"', "1e3"]
VALUES = st.just(np.nan) | st.integers(-(10**10), 10**10).map(lambda number: number / 1000)


@st.composite
def tables(draw, unique=True):
    visit = st.tuples(st.sampled_from(IDS), st.integers(-4, 8).map(lambda number: number / 4))
    visits = draw(st.lists(visit, min_size=1, max_size=12, unique=unique))
    rows = [(*visit, draw(VALUES), draw(VALUES), draw(VALUES)) for visit in visits]
    return pd.DataFrame(rows, columns=["id", "time", "f1", "f10", "größe"])


@pytest.mark.filterwarnings("error::pyfsfc.DataWarning")
@pytest.mark.parametrize("form", FORMS)
@seeded(6)
@given(frame=tables())
def test_what_is_written_is_read(form, frame, tmp_path):
    FORMS[form](frame, tmp_path / "table")
    panel = read_panel(tmp_path / "table", **ROLES)
    assert contents(panel) == expected_contents(frame)
    assert list(panel.subjects) == list(dict.fromkeys(frame["id"]))


@pytest.mark.filterwarnings("ignore:.*repeat a subject and a time")
@seeded(25)
@given(frame=tables(unique=False), random=st.randoms(use_true_random=False))
def test_order_of_rows_and_columns_changes_no_bit(frame, random):
    frame = pd.concat([frame, frame.assign(f1=frame["f1"] / 3), frame.assign(f1=0.1)], ignore_index=True)
    rows, columns = (random.sample(range(size), size) for size in frame.shape)
    shuffled = Panel.from_frame(frame.iloc[rows, columns], **ROLES)
    assert contents(shuffled) == contents(Panel.from_frame(frame, **ROLES))
    means = expected_contents(frame.groupby(["id", "time"], as_index=False).mean())
    assert contents(shuffled)["f1"] == pytest.approx(means["f1"], abs=1e-6)


@seeded(25)
@given(frame=tables())
def test_the_three_layouts_agree(frame):
    frame = pd.concat([frame, frame.iloc[:1].assign(time=9.0)])
    long = frame.melt(["id", "time"], var_name="feature")
    spread = frame.pivot(index="id", columns="time")
    spread.columns = [f"{name}_{time}" for name, time in spread.columns]
    assert contents(Panel.from_frame(frame, **ROLES)) == expected_contents(frame)
    has_values = long.groupby("feature")["value"].count() > 0  # The rows of the others would be codes.
    from_long, expected = contents(Panel.from_frame(long, **LONG)), expected_contents(frame)
    assert [*from_long] == [*expected]
    assert all(from_long[name] == expected[name] for name in has_values.index[has_values])
    assert contents(Panel.from_frame(spread, subject="id")) == expected_contents(frame)


PIECES = [*',,,;\t\n\n\r". -e\0é', "1", "2.5", "1,234", "NA", "inf", "2020-01-31", "3/4/20", "10:30", "id"]


@pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
@seeded(150)
@given(cells=st.lists(st.lists(st.sampled_from(PIECES), max_size=2).map("".join), min_size=3, max_size=3))
def test_any_text_gives_finite_readings_or_our_own_error(cells, read):
    try:
        panel = read("id,time,x\na,1,2\n" + ",".join(cells))
    except FSFCError as error:
        message = str(error)
    else:
        assert np.isfinite([(time, value) for (_, time), value in contents(panel)["x"].items()]).all()
        return
    assert "visits.csv" in message
