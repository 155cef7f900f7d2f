"""What is special to the files of Excel, Parquet, Stata, SPSS and R."""

import os
import shutil
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pyfsfc import DataWarning, read_panel
from tests.io.support import BINARY_FORMS, ROLES, contents, day, refusal, static

pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning")

DATED = {("a", day(2020, 3, 4)): 1.234, ("b", day(2021, 1, 31)): 2}


@pytest.fixture
def visits():
    return pd.DataFrame({"id": ["a", "b"], "time": [date(2020, 3, 4), date(2021, 1, 31)], "x": [1.234, 2]})


@pytest.mark.parametrize("form", ["xlsx", "parquet", "sav"])
def test_stored_dates(visits, form, tmp_path):
    BINARY_FORMS[form](visits, tmp_path / "table")
    assert contents(read_panel(tmp_path / "table", **ROLES))["x"] == DATED


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_dates_and_value_labels(visits, version, tmp_path):
    frame = visits.assign(time=pd.to_datetime(visits["time"]), sex=pd.Categorical(["male", "female"]))
    frame.to_stata(tmp_path / "a.dta", convert_dates={"time": "td"}, write_index=False, version=version)
    panel = read_panel(tmp_path / "a.dta", **ROLES, static=["sex"])
    assert contents(panel) == {"x": DATED}
    assert static(panel, "sex") == {"a": "male", "b": "female"}


def test_a_missing_code_finds_its_single_precision_twin(visits, tmp_path):
    frame = visits.assign(time=0, x=np.float32([-99.9, 2]))
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    assert contents(read_panel(tmp_path / "a.dta", **ROLES, missing=[-99.9]))["x"] == {("b", 0): 2}


def test_spss_user_missing_values_and_labelled_refusals(visits, tmp_path):
    frame, path = visits.assign(time=0, x=[-9.0, 2]), tmp_path / "a.sav"
    pyreadstat.write_sav(frame, str(path), missing_ranges={"x": [-9]})
    assert contents(read_panel(path, **ROLES))["x"] == {("b", 0): 2}
    pyreadstat.write_sav(frame, str(path), variable_value_labels={"x": {-9: "Refused"}})
    with pytest.warns(DataWarning, match="'-9 = Refused' counts as a measurement"):
        read_panel(path, **ROLES)


def test_parquet_keeps_an_index_and_long_ids(tmp_path):
    for ids in (pd.Index([1234567890123456789, 1234567890123456788]), pd.RangeIndex(1, 3)):
        pd.DataFrame({"time": 0, "x": 1}, index=ids.rename("id")).to_parquet(tmp_path / "a.parquet")
        assert list(read_panel(tmp_path / "a.parquet", **ROLES).subjects) == [*map(str, ids)]


def test_sheets_that_could_both_be_meant_are_refused_until_one_is_named(visits, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        visits.to_excel(book, sheet_name="Raw", index=False)
        visits.assign(x=[1, "high"]).to_excel(book, sheet_name="Edited", index=False, startrow=3)
    assert "'Raw', 'Edited'. Choose one with `sheet=`" in refusal(read_panel, path, **ROLES)
    assert contents(read_panel(path, **ROLES, sheet="raw"))["x"] == DATED
    assert "(sheet 'Edited'), row 6, column 'x': 'high'" in refusal(read_panel, path, **ROLES, sheet="Edited")
    assert "Did you mean 'Edited'?" in refusal(read_panel, path, **ROLES, sheet="Editted")


def test_a_formula_without_a_stored_result_is_no_gap(visits, tmp_path):
    visits.assign(x=[1, "=C2*2"]).to_excel(tmp_path / "a.xlsx", index=False)
    assert "cell C3 is a formula" in refusal(read_panel, tmp_path / "a.xlsx", **ROLES)


@pytest.mark.parametrize("form", BINARY_FORMS)
def test_a_file_that_is_cut_short_is_refused(form, tmp_path):
    path = tmp_path / "table"
    BINARY_FORMS[form](pd.DataFrame({"id": "a", "time": np.arange(200.0), "x": 1.5}), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    assert "cut short" in refusal(read_panel, path, **ROLES)


def test_a_missing_library_is_named_with_its_extra(visits, tmp_path, monkeypatch):
    visits.to_excel(tmp_path / "a.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "openpyxl. Install the extra 'formats'" in refusal(read_panel, tmp_path / "a.xlsx", **ROLES)


R_SCRIPT = r"""
visits <- data.frame(
  id = factor(c("a", "b")), time = as.Date(c("2020-03-04", "2021-01-31")), x = c(1.234, 2),
  count = c(NA, 3L), flag = c(TRUE, NA), sex = factor(c("f", NA), levels = c("m", "f")),
  town = c("K\u00f6ln", NA)
)
saveRDS(visits, "plain.rds")
saveRDS(visits, "old.rds", version = 2, compress = "bzip2")
saveRDS(structure(visits, class = c("tbl_df", "tbl", "data.frame")), "tibble.rds")
saveRDS(transform(visits, time = as.POSIXct(format(time), tz = "UTC")), "instants.rds")
saveRDS(visits[2:1, ], "reordered.rds")
people <- data.frame(id = "a", y = 1)
note <- "no table"
save(people, visits, note, file = "workspace.rda")
saveRDS(note, "note.rds")
write.csv(visits, "comma.csv", fileEncoding = "UTF-8")
write.csv2(transform(visits, extra = 0.5), "semicolon.csv", fileEncoding = "UTF-8")
write.table(visits[2:1, ], "space.txt", fileEncoding = "UTF-8")
write.table(visits, "table.csv", sep = ",", fileEncoding = "UTF-8")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(R_SCRIPT)
    subprocess.run(
        ["Rscript", "--vanilla", "write.R"], cwd=folder, check=True, env={**os.environ, "LC_ALL": "C.UTF-8"}
    )
    return folder


@pytest.mark.parametrize(
    "name",
    [
        *("plain.rds", "old.rds", "tibble.rds", "instants.rds", "reordered.rds", "workspace.rda"),
        *("comma.csv", "semicolon.csv", "space.txt", "table.csv"),
    ],
)
def test_files_that_r_wrote(from_r, name):
    panel = read_panel(from_r / name, **ROLES, static=["sex", "town"], include=["x", "count", "flag"])
    first, second = DATED
    assert contents(panel) == {"x": DATED, "count": {second: 3}, "flag": {first: 1}}
    assert static(panel, "sex") == {"a": "f"}
    assert static(panel, "town") == {"a": "Köln"}


def test_an_r_file_without_a_data_frame(from_r):
    assert "There is no table in" in refusal(read_panel, from_r / "note.rds", **ROLES)
