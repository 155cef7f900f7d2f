"""SAS's files, R's matrix columns, and the files that hold an array."""

import gzip
import pickle
from datetime import date

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

from pyfsfc import DataWarning, read_panel
from pyfsfc.io.validation import as_data
from tests.io.support import ROLES, contents, day, refusal
from tests.r_engine.support import need, run

pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning")
X = np.arange(24.0).reshape(4, 2, 3)
HEADER = (
    "# Two classes\n@problemName toy\n@univariate false\n@equalLength true\n@classLabel true up down\n@data\n"
)


def values(panel):
    return np.asarray(as_data(panel))


@pytest.mark.parametrize("version", [5, 8])
def test_a_sas_transport_file(tmp_path, version):
    dates = [date(2020, 1, 31), date(2020, 2, 1), date(2020, 2, 2)]
    frame = pd.DataFrame({"id": "007", "time": dates, "x": [0.0, np.nan, 2.5]})
    pyreadstat.write_xport(frame, str(path := tmp_path / "lb"), file_format_version=version)
    expected = {("007", day(2020, 1, 31)): 0, ("007", day(2020, 2, 2)): 2.5}
    assert contents(read_panel(path, **ROLES)) == {"x": expected}
    path.write_bytes(path.read_bytes()[:-50])
    assert "cut short" in refusal(read_panel, path, **ROLES)


def test_a_damaged_sas_file_is_refused_as_one(read):
    assert "cannot be read as a file of SAS" in refusal(read, bytes(12) + b"\xc2\xea\x81\x60" + bytes(2000))


def test_matrix_columns_of_an_r_data_frame(tmp_path):
    need("stats")
    code = f"""frame <- data.frame(row.names = c("a", "b"))
        frame$nir <- I(matrix(1:4, 2, dimnames = list(NULL, c("900 nm", "902 nm"))))
        frame$cca <- matrix(c(0.5, NA, 1.5, 2.5), 2)
        saveRDS(frame, "{tmp_path / "frame.rds"}")"""
    run(["Rscript", "-e", code])
    assert "`subject='row.names'`" in refusal(read_panel, tmp_path / "frame.rds")
    assert contents(read_panel(tmp_path / "frame.rds", subject="row.names")) == {
        "nir": {("a", 900): 1, ("b", 900): 2, ("a", 902): 3, ("b", 902): 4},
        "cca": {("a", 1): 0.5, ("a", 2): 1.5, ("b", 2): 2.5},
    }


def test_a_ts_file_keeps_its_labels_through_a_split(tmp_path):
    (path := tmp_path / "toy").write_bytes(gzip.compress(f"{HEADER}1,2:3,?:up\r\n5,6:7,8:down\r\n".encode()))
    panel = read_panel(path)
    assert_array_equal(values(panel), [[[1, 2], [3, np.nan]], [[5, 6], [7, 8]]])
    assert list(pickle.loads(pickle.dumps(panel[::-1])).labels) == ["down", "up"]


def test_a_ts_file_with_time_stamps(tmp_path):
    lines = "(2020-01-01 12:00:00,1),(2020-01-03 00:00:00,2):0.5\n(2020-01-02 00:00:00,3):1.5\n"
    (path := tmp_path / "toy.ts").write_text(f"@timeStamps true\n@targetLabel true\n@data\n{lines}")
    panel, start = read_panel(path), day(2020, 1, 1)
    assert contents(panel) == {"x0": {(0, start + 0.5): 1, (0, start + 2): 2, (1, start + 1): 3}}
    assert list(panel.labels) == [0.5, 1.5]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("5,6:7,8", "line 8 does not end in a label"),
        ("5,6:up", "line 8 has 1 feature where 2"),
        ("5,6:7:up", "line 8 has a series of fewer than 2"),
        ("5,1O:7,8:up", "line 8: '1O' is not a finite number"),
    ],
)
def test_a_damaged_ts_file_is_refused_with_its_line(read, line, message):
    assert message in refusal(read, f"{HEADER}1,2:3,4:up\n{line}\n", subject=None, time=None)


def test_an_npy_file_is_mapped_and_takes_the_options_that_apply(tmp_path):
    np.save(path := tmp_path / "x.npy", X)
    assert not as_data(read_panel(path)).array.flags.owndata
    assert_array_equal(values(read_panel(path, exclude="x0", missing=4)), np.where(X == 4, np.nan, X)[:, 1:])
    assert "`time=` is for a table" in refusal(read_panel, path, time="day")
    np.save(path, X[:, 0])
    assert_array_equal(values(read_panel(path)), X[:, :1])
    np.save(path, X.astype(object))
    assert "holds Python objects" in refusal(read_panel, path)


def test_an_npz_file_names_its_axes(tmp_path):
    axes = {"features": ["hr", "bp"], "times": [0, 5, 20], "ids": list("abcd")}
    np.savez(path := tmp_path / "x.npz", X=X, y=[0, 1, 1, 0], site=[1, 1, 2, 2], **axes)
    panel = read_panel(path)
    assert (panel.features, list(panel.subjects), list(panel.labels)) == (
        ["hr", "bp"],
        [*"abcd"],
        [0, 1, 1, 0],
    )
    assert as_data(panel).span() == (0, 20)


def test_an_npz_file_with_a_split_keeps_each_part_with_its_labels(tmp_path):
    np.savez(path := tmp_path / "x.npz", X_train=X[:2], X_test=X[2:], y_train=["a", "b"], y_test=["c", "d"])
    with pytest.warns(DataWarning, match="took 'X_train'"):
        assert list(read_panel(path).labels) == ["a", "b"]
    test = read_panel(path, sheet="X_test")
    assert list(test.labels) == ["c", "d"]
    assert_array_equal(values(test), X[2:])
    np.savez(path, first=X, second=X)
    assert "Choose one with `sheet=`" in refusal(read_panel, path)
