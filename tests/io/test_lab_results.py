"""Limits, comments, words and stray rows, as laboratories and survey tools export them."""

import pandas as pd
import pytest

from pyfsfc import DataWarning, Panel
from pyfsfc.io.validation import as_data
from tests.io.support import LONG, ROLES, contents, refusal, static, words

pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning")


def wide(*cells, name="x"):
    return f"id;time;{name}\n" + "".join(f"a;{time};{cell}\n" for time, cell in enumerate(cells))


def values(panel):
    return {time: value for (_, time), value in contents(panel)["x"].items()}


@pytest.mark.parametrize(
    ("cell", "limit"),
    [
        ("<5", 5),
        ("ND (<2)", 2),
        ("<3 L", 3),
        ("> 200", 200),
        ("≤0,01", 0.01),
        (">=1e3", 1000),
        ("less than 2", 2),
    ],
)
def test_a_limit_is_a_reading_at_that_limit(read, cell, limit):
    with pytest.warns(DataWarning, match="took 2 results beyond a limit.* 2 of 'x'"):
        assert values(read(wide(7, cell, 8, cell))) == {0: 7, 1: limit, 2: 8, 3: limit}


def test_a_flag_after_a_result_is_dropped(read):
    with pytest.warns(DataWarning, match="took 3 results without the flag"):
        assert values(read(wide("5.5 H", "1 (L)", "9*", 4))) == {0: 5.5, 1: 1, 2: 9, 3: 4}


def test_a_missing_code_may_hold_for_one_feature(read):
    tables = [
        ("id,time,age,kg\na,0,99,99\na,1,50,70\n", ROLES),
        ("id,time,feature,value\na,0,age,99\na,0,kg,99\na,1,age,50\na,1,kg,70\n", LONG),
        ("id,age_0,age_1,kg_0,kg_1\na,99,50,99,70\n", {"time": None}),
    ]
    for content, roles in tables:
        for missing in ("Age=99", {"age": [98, 99]}):
            found = contents(read(content, **roles, missing=missing))
            assert found == {"age": {("a", 1): 50}, "kg": {("a", 0): 99, ("a", 1): 70}}
    assert static(read(tables[0][0], static="age", missing="age=99"), "age") == {"a": 50}
    assert "Did you mean 'age'?" in refusal(read, tables[0][0], missing="agee=99")


def test_a_limit_is_missing_only_if_it_is_itself_the_code(read):
    assert values(read(wide(7, "<5"), missing="<5")) == {0: 7}
    with pytest.warns(DataWarning, match="beyond a limit"):
        assert values(read(wide(7, ">999", 999), missing=999)) == {0: 7, 1: 999}


@pytest.mark.parametrize("comment", ["hemolyzed", "see note 2", "QNS", "?", "#DIV/0!"])
def test_a_few_comments_are_missing(read, comment):
    with pytest.warns(DataWarning, match="took 1 comment among numbers as missing") as caught:
        assert values(read(wide(1.5, comment, 2.5, 3.5))) == {0: 1.5, 2: 2.5, 3: 3.5}
    assert comment in str(caught[0].message)


def test_numbers_are_not_lost_among_more_comments(read):
    message = refusal(read, wide(*range(12), *["not detected"] * 20))
    assert "row 14, column 'x': 'not detected' is not a number" in message
    assert "'5 mg' is not a number" in refusal(read, wide(*(f"{dose} mg" for dose in range(5, 30))))


@pytest.mark.parametrize(
    "cells",
    [
        ["POS", "NEG", "POS"],
        ["0", "I", "0", "II", "0"],
        ["neg", "trace", "1+", "2+", "0"],
        ["<50", ">=50"],
        ["0-2", "3-5", ">5"],
    ],
)
def test_words_that_change_are_a_category(read, cells):
    expected = {("a", time): cell for time, cell in enumerate(cells)}
    with pytest.warns(DataWarning, match="categories that change over time: 'x'"):
        assert words(read(wide(*cells)), "x") == expected
    assert words(read(wide(*cells), categorical="x"), "x") == expected


def test_a_category_is_the_same_in_every_layout():
    visits = pd.DataFrame({"id": list("aabb"), "time": [1, 2, 1, 2], "stage": [1, 3, 3, 2]})
    spread = pd.DataFrame({"id": list("ab"), "stage_1": [1, 3], "stage_2": [3, 2]})
    tables = [
        (visits, ROLES),
        (visits.melt(["id", "time"], var_name="feature"), LONG),
        (spread, {"subject": "id"}),
    ]
    for frame, roles in tables:
        panel = Panel.from_frame(frame, **roles, categorical="Stage")
        assert words(panel, "stage") == {("a", 1): "1", ("a", 2): "3", ("b", 1): "3", ("b", 2): "2"}


def test_two_categories_at_one_time_have_no_mean(read):
    content = "id,time,x\na,0,low\na,0,top\na,1,mid\na,1,mid\na,2,low\na,3,top\n"
    with pytest.warns(DataWarning, match="different categories for one subject at one time.* 1 visit"):
        assert words(read(content, categorical="x"), "x") == {
            ("a", 1): "mid",
            ("a", 2): "low",
            ("a", 3): "top",
        }


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("said", [f"patient felt well, visit {number}" for number in range(5)]),
        ("Comments", ["late", "ok", "ok", "ok"]),
        ("drawn", ["2020-01-01 10:00", "2020-02-01 09:30", "[not completed]"]),
        ("tube", [f"T{number}X" for number in range(60)]),
    ],
)
def test_free_text_is_left_out(name, cells):
    frame = pd.DataFrame({"id": "a", "time": range(len(cells)), "x": 1.0, name: cells})
    with pytest.warns(DataWarning, match=f"left out '{name}': free text"):
        assert Panel.from_frame(frame, **ROLES).features == ["x"]


def test_redcaps_own_columns_are_left_out(read):
    content = "id,redcap_event_name,x,form_complete\na,baseline_arm_1,1,2\na,week_2_arm_1,3,0\n"
    with pytest.warns(DataWarning, match="REDCap's own columns: 'form_complete'"):
        assert contents(read(content, time="redcap_event_name")) == {"x": {("a", 0): 1, ("a", 2): 3}}
    assert "form_complete" in read(content, time="redcap_event_name", categorical="form_complete").features


def test_dates_of_birth_are_no_category(read):
    rows = [f"{number},0,1,19{50 + number % 12}-03-04" for number in range(40)]
    with pytest.warns(DataWarning, match="left out 'dob'"):
        assert read("\n".join(["id,time,x,dob", *rows])).features == ["x"]


def test_a_static_number_may_be_at_a_limit(read):
    with pytest.warns(DataWarning, match="1 of 'age' \\('>89'\\)"):
        assert static(read("id,time,x,age\na,0,1,>89\nb,0,2,50\n", static="age"), "age") == {"a": 89, "b": 50}


def test_two_spellings_are_merged_in_every_layout(read):
    tables = [
        ("id,time,crea,creat.\na,0,1,\na,1,,2\n", ROLES),
        ("id,time,feature,value\na,0,crea,1\na,1,creat.,2\n", LONG),
        ("id,crea_0,crea_2,creat._1,creat._3\na,1,,2,\n", {"time": None}),
    ]
    for content, roles in tables:
        panel = read(content, **roles, rename={"Creat.": "crea"})
        assert contents(panel) == {"crea": {("a", 0): 1, ("a", 1): 2}}
    assert "Did you mean 'crea'?" in refusal(read, tables[0][0], rename={"craa": "other"})


def test_units_are_noted_only_where_they_differ(read):
    rows = ["a,0,crp,1,mg/L", "a,1,crp,2,µg/mL", "a,0,glu,5,mmol/L", "a,1,glu,90,mg/dL", "a,2,glu,,g"]
    panel = read("id,time,feature,LBORRES,LBORRESU\n" + "\n".join(rows), feature="feature", value="LBORRES")
    assert as_data(panel).layout.units == {"glu": {"mg/dL": 1, "mmol/L": 1}}


def test_rows_without_an_id_can_be_left_out(read):
    content = "id,time,x\na,0,1\n,0,control\nNA,1,5\na,1,2\n"
    assert "`drop_missing_ids=True`" in refusal(read, content)
    assert contents(read(content, drop_missing_ids=True)) == {"x": {("a", 0): 1, ("a", 1): 2}}


@pytest.mark.parametrize(
    "extra",
    [
        [",days,kg,bpm"],
        ["-,d,kg,1/min"],
        ["Response ID,When?,What do you weigh?,Your pulse", "{id},{time},{x},{z}"],
    ],
)
def test_further_header_rows_are_passed_over(read, extra):
    rows = ["P1,0,70,60", "P1,1,71,61", "P2,0,80,62"]
    with pytest.warns(DataWarning, match="passed over row") as caught:
        panel = read("\n".join(["id,time,x,z", *extra, *rows]))
    assert len(caught) == len(extra)
    assert contents(panel) == contents(read("\n".join(["id,time,x,z", *rows])))


@pytest.mark.parametrize(
    "content", ["1,0,5.5\n1,1,6\n", "P01,Week 1,hr,60\nP01,Week 2,hr,61\nP02,Week 1,hr,5\n"]
)
def test_a_file_without_a_header_is_refused_as_such(read, content):
    assert "There is no header" in refusal(read, content)


def test_a_first_subject_with_an_odd_id_is_no_header(read):
    assert list(read("id,time,x\ncontrol,0,2\n1,,\n").subjects) == ["control", "1"]


@pytest.mark.parametrize("slip", ["never.", "ｎｅｖｅｒ", "Never"])
def test_a_level_typed_in_another_way_is_the_same(read, slip):
    with pytest.warns(DataWarning, match="counts as 'never'"):
        panel = read(wide("never", "never", slip, "often"), categorical="x")
    assert as_data(panel).levels("x") == ("never", "often")


@pytest.mark.parametrize("form", ["({})", "{}-"])
def test_numbers_in_an_unknown_form_are_no_free_text(read, form):
    cells = [*range(20), *(form.format(number) for number in range(1, 70))]
    assert f"{form.format(1)!r} is not a number" in refusal(read, wide(*cells))
