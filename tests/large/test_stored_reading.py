"""A table on disk means what it does in memory."""

import gc
import pickle
import stat
import subprocess
import sys
import uuid

import dask
import dask.dataframe
import numpy as np
import pandas as pd
import pytest

from pyfsfc import Panel, read_panel
from pyfsfc.base.errors import InputError
from pyfsfc.data.clock import Window
from pyfsfc.data.stored import Stored
from pyfsfc.io.panel import data_of
from tests.cohorts import cohort
from tests.large.support import LONG, assert_same, in_parts, long_cohort, read_warning


def folder_of(parts, folder):
    folder.mkdir()
    for number, part in enumerate(parts):
        part.to_parquet(folder / f"part.{number}.parquet", index=False)
    return folder


def export():
    """A laboratory's file, as text. What settles its meaning comes late, or in another feature."""
    table = long_cohort(n=60)[0]
    random = np.random.default_rng(1)
    table["id"] = table["id"].str[1:].str.zfill(3)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta((table["time"] * 300).round(), "D")
    days = days.where(
        (days.dt.day <= 12) | (table["id"] < "001"), days - pd.to_timedelta(days.dt.day - 1, "D")
    )
    table["time"] = days.dt.strftime("%d/%m/%Y")
    table["result"] = (table["result"] + 9).map("{:.2f}".format).str.replace(".", ",")
    table["unit"] = np.where((table["test"] == "f1") & (table["id"] > "055"), "mmol/L", "mg/dL")
    rows = {name: np.flatnonzero(table["test"] == name) for name in ("f1", "f10", "f2", "f3")}
    table.loc[rows["f1"][-9:], "result"] = ["<5", "<5", "-99", "haemolysed", "", "NA", "77", "7,1 H", "-99"]
    table.loc[rows["f2"], "result"] = [f"1.{number}" for number in random.integers(100, 999, len(rows["f2"]))]
    table.loc[rows["f3"], "result"] = random.choice(["low", "high"], len(rows["f3"]))
    table["test"] = table["test"].replace({"f10": "glucose"})
    table.loc[rows["f10"][:30], "test"] = "GLUCOSE"
    table.loc[rows["f10"][-1], "time"] = ""
    table.loc[len(table) - 20, ["id", "test"]] = ["", "late"]
    table.loc[len(table) - 12, "test"] = "late"
    table.loc[table.duplicated("id", keep="last"), "site"] = ""
    return table.astype(str)


OF_EXPORT = LONG | {"static": ["age", "site"], "missing": ["-99", "f1=77"], "drop_missing_ids": True}


@pytest.mark.parametrize("more", [{}, {"from_first_visit": True, "rename": {"late": "f1"}, "exclude": "f3"}])
def test_a_folder_of_an_awkward_export_is_read_as_one_file_is(more, tmp_path):
    table = export().assign(age=lambda table: table["age"].str[:2])
    table.to_parquet(tmp_path / "one.parquet", index=False)
    held, expected = read_warning(tmp_path / "one.parquet", **OF_EXPORT | more)
    stored, warned = read_warning(in_parts(table, tmp_path / "parts"), **OF_EXPORT | more)
    assert_same(stored, held)
    assert warned == expected
    assert held.readings("f2").values.min() > 1000
    assert "f1" in held.layout.units


@pytest.mark.parametrize(
    ("name", "writing"),
    [
        ("a.csv", {"sep": ";"}),
        ("a.csv.gz", {"lineterminator": "\r"}),
        ("a.txt", {"sep": "\t", "encoding": "utf-16"}),
        ("a.csv", {"encoding": "cp1252"}),
    ],
)
def test_a_large_text_file_is_read_as_a_small_one_is(name, writing, tmp_path, too_large):
    table = export().drop(columns="age").assign(note='two\nlines, "quoted"')
    table.loc[len(table) - 12, "test"] = "protéine"
    table.to_csv(tmp_path / name, index=False, **writing)
    held, expected = read_warning(tmp_path / name, **OF_EXPORT | {"static": "site"})
    too_large()
    stored, warned = read_warning(tmp_path / name, **OF_EXPORT | {"static": "site"})
    assert_same(stored, held)
    assert warned == expected


@pytest.mark.parametrize("times", ["visits", "years", "months", "stamps", "floats"])
def test_times_have_one_meaning_in_all_features(times, tmp_path):
    table = long_cohort(n=40)[0].sort_values(["test", "id", "time"], ignore_index=True)
    step = table["time"].astype(int)
    table["time"] = {
        "visits": np.where(table["test"] == "f3", "Day " + step.astype(str), "Week " + step.astype(str)),
        "years": ((95 + step) % 100).astype(str).str.zfill(2),
        "months": 201901 + step,
        "stamps": pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(table["time"], "D"),
        "floats": table["time"],
    }[times]
    table.to_parquet(tmp_path / "one.parquet")
    assert_same(
        *(
            read_warning(path, **LONG)[0]
            for path in (in_parts(table, tmp_path / "p"), tmp_path / "one.parquet")
        )
    )


@pytest.mark.parametrize("by", [["test"], ["id"], ["site", "test"]])
def test_hive_folders_give_their_column_as_typed(by, tmp_path):
    table = long_cohort(n=12)[0].replace({"test": {"f3": "Na+/K+ ratio"}})
    table["id"] = table["id"].str[1:].str.zfill(3)
    table.to_parquet(tmp_path / "hive", partition_cols=by)
    (tmp_path / "hive" / "_SUCCESS").touch()
    (tmp_path / "hive" / "README.md").write_text("An export.")
    stored = data_of(read_panel(tmp_path / "hive", **LONG, static="site"))
    held = data_of(Panel.from_frame(table, **LONG, static="site"))
    stored = stored.take(stored.subjects.get_indexer(held.subjects))
    assert sorted(stored.features) == sorted(held.features)
    assert list(stored.static("site")) == list(held.static("site"))
    for name in held.series:
        np.testing.assert_equal(vars(stored.readings(name)), vars(held.readings(name)))


@pytest.mark.parametrize("shape", ["wide", "spread"])
def test_other_layouts_stay_on_disk_too(shape, tmp_path):
    visits, people, _ = cohort(n=200)
    table, options = visits.join(people, on="id").astype({"site": "category"}), {"time": "time"}
    table.loc[len(table)] = None
    if shape == "spread":
        table = visits.assign(time=visits.groupby("id").cumcount()).pivot(index="id", columns="time")
        table, options = table.set_axis([f"{name}_{at}" for name, at in table], axis=1).reset_index(), {}
    table.to_parquet(tmp_path / "one.parquet", index=False)
    held, expected = read_warning(tmp_path / "one.parquet", subject="id", **options)
    stored, warned = read_warning(in_parts(table, tmp_path / "parts"), subject="id", **options)
    assert_same(stored, held)
    assert warned == expected


def test_a_dask_frame_is_computed_once_and_keeps_its_ids():
    table, computed = long_cohort()[0], []
    table["id"] = table["id"].str[1:].astype(int)

    def part(rows):
        computed.append(rows[0])
        return table.iloc[rows]

    frame = dask.dataframe.from_map(part, np.array_split(np.arange(len(table)), 3), meta=table[:0])
    computed.clear()
    stored, held = (data_of(Panel.from_frame(one, **LONG, static="age")) for one in (frame, table))
    assert_same(stored, held)
    assert len(computed) == 3
    assert isinstance(data_of(read_panel(frame, **LONG)), Stored)


def test_subsets_and_windows_are_those_of_memory(tmp_path):
    table = export().drop(columns="age")
    table.loc[table["test"] == "late", "test"] = "f1"
    table.loc[(table["test"] == "f2") & (table["id"] != "003"), "result"] = "1.111"
    table.to_parquet(tmp_path / "one.parquet")
    options = OF_EXPORT | {"static": "site"}
    pair = [
        read_warning(path, **options)[0]
        for path in (in_parts(table, tmp_path / "p"), tmp_path / "one.parquet")
    ]
    steps = [
        lambda data: data.take(np.flatnonzero(data.subjects != "003")[::-1]),
        lambda data: data.joined_by(["new"]),
        lambda data: data.take([5, 5, 7, -1, 20]),
        lambda data: data.within(Window(until=18_700)),
        lambda data: data.take([0, 3]).without(["f1"]),
    ]
    for step in steps:
        assert_same(*(pair := [step(data) for data in pair]))
    assert_same(pair[0], pickle.loads(pickle.dumps(pair[0])))


def test_parts_may_differ_in_types_that_have_a_common_one(tmp_path):
    table = long_cohort()[0].assign(result=lambda table: (table["result"] * 100).round() + 2000)
    folder = in_parts(table, tmp_path / "parts")
    for number, kind in ((0, int), (3, str)):
        part = pd.read_parquet(path := folder / f"part-{number}.parquet")
        part.astype({"result": kind})[part.columns[::-1]].to_parquet(path)
    assert_same(data_of(read_panel(folder, **LONG)), data_of(Panel.from_frame(table, **LONG)))


@pytest.mark.parametrize("is_dask", [False, True])
def test_numbers_beside_text_keep_their_meaning(is_dask, tmp_path):
    numbers = pd.DataFrame({"id": [1e10, 12345678901.0], "time": 0, "test": "a", "result": [1.234, -20.125]})
    parts = [numbers, numbers.assign(id=["10000000000", "12345678901"], time=1, result="<5")]
    table = pd.concat(parts, ignore_index=True)
    with dask.config.set({"dataframe.convert-string": False}):
        source = dask.dataframe.from_pandas(table, 1) if is_dask else folder_of(parts, tmp_path / "parts")
    data = read_warning(source, **LONG)[0]
    assert list(data.subjects) == ["10000000000", "12345678901"]
    assert list(data.readings("a").values) == [1.234, 5, -20.125, 5]


def test_parts_are_read_in_the_order_of_their_numbers(tmp_path):
    table = long_cohort(n=24)[0]
    folder = in_parts(table, tmp_path / "parts", count=12)
    assert list(read_panel(folder, **LONG).subjects) == list(table["id"].unique())


@pytest.mark.parametrize("empty", [{}, {"id": [], "time": [], "a": [], "ill": []}])
def test_what_is_empty_in_a_part_may_have_any_type(empty, tmp_path):
    days = pd.date_range("2020-01-01", periods=3)
    one = pd.DataFrame({"id": 10**17, "time": days, "a": [1, 2, 4], "ill": [True, False, True]})
    parts = [one.assign(id=7, ill=np.nan), one]
    pd.concat(parts).to_parquet(tmp_path / "one.parquet", index=False)
    folder = folder_of([pd.DataFrame(empty), *parts], tmp_path / "parts")
    paths = folder, tmp_path / "one.parquet"
    assert_same(*(read_warning(path, subject="id", time="time")[0] for path in paths))
    with pytest.raises(InputError, match="no rows of data"):
        read_panel(folder_of([pd.DataFrame(empty)], tmp_path / "none"), subject="id", time="time")


def test_an_index_of_consecutive_ids_is_a_column(tmp_path):
    table = pd.DataFrame(np.arange(1800.0).reshape(-1, 3), columns=["a_1", "a_2", "a_3"]).rename_axis("id")
    table.to_parquet(tmp_path / "one.parquet")
    (folder := tmp_path / "parts").mkdir()
    table[:400].to_parquet(folder / "a.parquet")
    table[400:].to_parquet(folder / "b.parquet", index=True)
    assert_same(*(read_warning(path, subject="id")[0] for path in (folder, tmp_path / "one.parquet")))


@pytest.mark.parametrize("is_dask", [False, True])
def test_periods_and_uuids_are_read_as_in_memory(is_dask, tmp_path):
    table = long_cohort(n=12)[0]
    table["id"] = [uuid.UUID(int=2**127 + int(one[1:])) for one in table["id"]]
    table["time"] = pd.period_range("2020-01", periods=99, freq="M")[table["time"].astype(int)]
    table.loc[3, "time"] = None
    table.to_parquet(tmp_path / "one.parquet")
    with dask.config.set({"dataframe.convert-string": False}):
        source = dask.dataframe.from_pandas(table, 2) if is_dask else in_parts(table, tmp_path / "parts")
    assert_same(*(read_warning(one, **LONG)[0] for one in (source, tmp_path / "one.parquet")))


@pytest.mark.parametrize("name", ["", "one.parquet"])
def test_periods_are_dates_in_a_process_that_has_written_none(name, tmp_path):
    table = pd.DataFrame({"id": 1, "time": pd.period_range("2020-01", periods=3, freq="M"), "a": [1, 2, 4]})
    (folder := tmp_path / "parts").mkdir()
    table.to_parquet(folder / "one.parquet")
    reading = "pyfsfc.read_panel(sys.argv[1], subject='id', time='time')"
    script = f"import pyfsfc, sys; assert {reading}._data.clock == 'date'"
    subprocess.run([sys.executable, "-c", script, folder / name], check=True)


def spoil(path, how):
    part, content = pd.read_parquet(path), path.read_bytes()
    if how in ("cut", "empty", "overwritten"):
        path.write_bytes(
            {"cut": content[:-100], "empty": b""}.get(how, content[:4] + bytes(900) + content[904:])
        )
    elif how == "columns":
        part.rename(columns={"result": "value"}).to_parquet(path)
    elif how == "types":
        part.assign(time=pd.Timestamp("2020-01-01")).to_parquet(path)
    else:
        column, cell = {"cell": ("result", np.inf), "id": ("id", None), "static": ("age", 1.0)}[how]
        part.loc[200, column] = cell
        part.to_parquet(path)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("cut", r"part-2.parquet cannot be read .* damaged"),
        ("empty", r"part-2.parquet cannot be read .* damaged"),
        ("overwritten", r"part-2.parquet cannot be read .* damaged"),
        (
            "columns",
            r"part-2.parquet has other columns than .*part-0.parquet: it lacks 'result' and has 'value'",
        ),
        ("types", r"part-2.parquet, column 'time' holds timestamp"),
        ("cell", r"part-2.parquet, row 201, column 'result': 'inf' is infinite"),
        ("id", r"part-2.parquet, row 201, column 'id': the empty cell names no subject"),
        ("static", r"column 'age': subject 's\d+' has .* but '1'"),
    ],
)
def test_an_error_names_the_part(how, message, tmp_path):
    folder = in_parts(long_cohort()[0], tmp_path / "parts")
    spoil(folder / "part-2.parquet", how)
    with pytest.raises(InputError, match=message):
        read_panel(folder, **LONG, static="age")


def test_a_short_row_of_a_large_file_is_refused_by_its_number(tmp_path, too_large):
    table = long_cohort()[0]
    (tmp_path / "a.csv").write_text(table.to_csv(index=False) + "s1,3")
    too_large()
    with pytest.raises(InputError, match=f"row {len(table) + 2} has 2 cells"):
        read_panel(tmp_path / "a.csv", **LONG)


def test_scratch_files_are_private_and_go_with_the_last_panel(tmp_path, scratch):
    folder = in_parts(long_cohort()[0], tmp_path / "parts")
    some, other = read_panel(folder, **LONG)[:5], read_panel(folder, **LONG, include="f1")
    modes = {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in scratch.rglob("*")}
    assert modes == {(True, 0o700), (False, 0o600)}
    del other
    gc.collect()
    assert len(data_of(some).readings("f2").values) > 0
    del some
    gc.collect()
    assert not list(scratch.iterdir())
