"""pyarrow reads regular text. It must give what the standard library and the careful parser of numbers do."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyfsfc import FSFCError, read_panel
from pyfsfc.io.files import delimited, regular_text
from pyfsfc.io.tables.number_cells import NumberCells
from pyfsfc.io.validation import as_data
from tests.io.support import ROLES, contents, expected_contents, seeded

NUMBERS = [
    ["1", "-2", "007", "+5", "1e3", "", "NA", "."],
    ["1.5", "0.125", "-.5", "3.", "2.5E-3", " 4.25", "", "nan"],
    ["1.234", "-12.500", "999.000", "7", "1.234e2"],
    ["1,234", "-12,500", "3", "NA"],
    ["1,5", "0,125", ",5", "2", "", "."],
]
ODD = [
    "<5",
    "inf",
    "NAN",
    "nan(1)",
    "1e999",
    "1_0",
    "0x1F",
    "1.234,5",
    "1 234",
    "yes",
    "a\nb",
    'a"b',
    '"a"b',
    ' "1"',
    '"',
    "é",
]


@st.composite
def files(draw):
    separator, end = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    pools = [draw(st.sampled_from(NUMBERS)) for _ in range(3)]
    rows = [
        [f"s{number // 3}", str(number % 3), *(draw(st.sampled_from(pool)) for pool in pools)]
        for number in range(draw(st.integers(1, 12)))
    ]
    quotes_all = draw(st.booleans())
    rows = [[f'"{cell}"' if quotes_all or separator in cell else cell for cell in row] for row in rows]
    for _ in range(draw(st.integers(0, 1))):
        odd = draw(st.sampled_from(ODD))
        draw(st.sampled_from(rows))[draw(st.integers(0, 4))] = draw(st.sampled_from([odd, f'"{odd}"']))
    for _ in range(draw(st.integers(0, 1))):
        rows.insert(
            draw(st.integers(0, len(rows))), draw(st.sampled_from([[], [" "], [""] * 5, ["s9", "1"]]))
        )
    title = draw(st.sampled_from([[], [["Étude"]], [['"two\nlines"']]]))
    lines = [separator.join(row) for row in [*title, ["id", "time", "a", "b", "c"], *rows]]
    return end.join(lines) + end * draw(st.integers(0, 2))


def outcome(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            panel = read_panel(path, **ROLES, **options)
        except FSFCError as error:
            return str(error)
    data = as_data(panel)
    return contents(panel), data.variables.to_csv(), data.layout, [str(one.message) for one in caught]


@seeded(500)
@given(
    files(),
    st.sampled_from(
        [
            {},
            {},
            {"decimal": ","},
            {"decimal": "."},
            {"categorical": "a"},
            {"missing": 7},
            {"missing": ["1,5", "a=1,234"]},
        ]
    ),
)
def test_both_readers_give_the_same_panel_or_the_same_refusal(tmp_path, text, options):
    (path := tmp_path / "visits.csv").write_bytes(text.encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regular_text, "_LEAST_PIECE", 20)
        patch.setattr(regular_text, "_PIECE_A_COLUMN", 1)
        quick = outcome(path, **options)
        patch.setattr(delimited, "regular_columns", lambda *_: None)
        assert quick == outcome(path, **options)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "encoding": "utf-16"},
        {"decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
        {"quoting": 1, "na_rep": "NA"},
    ],
)
def test_every_digit_survives_any_separator_mark_or_encoding(tmp_path, form):
    random = np.random.default_rng(0)
    values = random.normal(size=(1200, 4)) * [1, 1e-9, 1e17, 1000]
    frame = pd.DataFrame(np.where(random.random(values.shape) < 0.1, np.nan, values), columns=list("abcé"))
    frame = frame.assign(id=[f"s{number // 4}" for number in range(1200)], time=np.arange(1200) % 4)
    frame.to_csv(path := tmp_path / "visits.csv", index=False, **form)
    assert contents(read_panel(path, **ROLES)) == expected_contents(frame)
    columns = delimited.read_delimited(path.read_bytes(), "", ["id", "time"], None).columns
    assert [isinstance(column.cells, NumberCells) for column in columns] == [True] * 4 + [False, True]


def test_a_header_is_found_below_long_rows_of_notes(tmp_path):
    notes = [",".join(["a long description of the sample"] * 400)] * 60
    names = ",".join(["id", "time", *(f"g{number}" for number in range(398))])
    rows = [",".join([f"s{row // 2}", str(row % 2), *["1.5"] * 398]) for row in range(6)]
    (path := tmp_path / "visits.csv").write_text("\n".join([*notes, names, *rows]))
    assert read_panel(path, **ROLES).shape == (3, 398)
