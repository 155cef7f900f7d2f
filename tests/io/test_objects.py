"""Arrays with names, and the objects of other libraries, each held to a plain array or frame."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import skfda
import xarray as xr
from sklearn.model_selection import cross_val_score

from pyfsfc import FSFCError, Panel, SplineSmoother, load, simulate
from tests.cohorts import cohort, panel_of, quick
from tests.io.support import contents, static

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")

X, Y, *_ = simulate(80, 4, 2, 0, random_state=0)
X = X[:, :, ::5]
NAMES, TIMES, IDS = ["crp", "bmi", "hr", "gfr"], np.linspace(10, 48, 20), [f"s{row}" for row in range(80)]
LABELS = pd.Series(Y, IDS)
PLAIN = quick().fit(X, Y)
EXPECTED = PLAIN.predict_proba(X)


def labelled(dims=("subject", "feature", "time")):
    return xr.DataArray(X, dict(zip(dims, (IDS, NAMES, TIMES), strict=True)), dims)


def assert_as_plain(model, new):
    np.testing.assert_allclose(model.predict_proba(new), EXPECTED, atol=1e-6)
    assert model.selected_features_ == np.array(NAMES)[PLAIN.get_support()].tolist()
    assert model.coefficient_curves()["time"].agg(["min", "max"]).tolist() == [10, 48]


def test_an_array_takes_names_times_and_ids_without_a_copy(tmp_path):
    values = X.copy()
    panel = Panel.from_array(values, features=NAMES, times=TIMES, subjects=IDS)
    quick().fit(panel, LABELS[::-1]).save(tmp_path / "model.fsfc")
    model = load(tmp_path / "model.fsfc")
    for new in (panel, X, Panel.from_array(X[:, ::-1], features=NAMES[::-1]), labelled()):
        assert_as_plain(model, new)
    values[:] = values[::-1].copy()
    np.testing.assert_allclose(model.predict_proba(panel), EXPECTED[::-1], atol=1e-6)
    assert (panel[2:4].subjects.tolist(), panel.shape) == (["s2", "s3"], (80, 4))


def test_a_named_array_and_a_table_can_stand_for_each_other():
    frame = labelled().to_dataframe("value").reset_index()
    table = Panel.from_frame(frame, subject="subject", time="time", feature="feature", value="value")
    assert_as_plain(quick().fit(labelled(), Y), table)
    model = quick().fit(table, LABELS)
    np.testing.assert_allclose(model.predict_proba(labelled()), model.predict_proba(table))
    with pytest.raises(FSFCError, match="without names"):
        model.predict(X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"features": NAMES[:3]}, "3 values, but the array has 4 features"),
        ({"features": ["a", "a", "b", "c"]}, "'a' is repeated"),
        ({"times": TIMES[::-1]}, "increase"),
        ({"times": ["a"] * 20}, "numbers, dates or durations"),
        ({"times": np.tile(TIMES, (3, 1))}, "3 rows"),
        ({"subjects": [None, *IDS[1:]]}, "missing value"),
    ],
)
def test_labels_that_do_not_fit_the_axes_are_refused(arguments, message):
    with pytest.raises(FSFCError, match=message):
        Panel.from_array(X, **arguments)


def test_an_array_may_have_dates():
    dates = pd.date_range("2020-01-01", periods=20, freq="W")
    times = quick().fit(Panel.from_array(X, times=dates), Y).coefficient_curves()["time"]
    assert (times.min(), times.max()) == (dates[0], dates[-1])


@pytest.mark.parametrize("dims", [("subject", "feature", "time"), ("patient_id", "Channels", "x")])
def test_xarray_is_read_by_name(dims):
    array = labelled(dims)
    model = quick().fit(array.transpose(*dims[::-1]), LABELS[::-1])
    shuffled = array.isel({dims[1]: [2, 0, 3, 1], dims[2]: slice(None, None, -1)}).transpose(
        *dims[1:], dims[0]
    )
    for new in (
        array,
        shuffled,
        array.chunk(),
        array.to_dataset(dims[1]),
        array.sel({dims[1]: model.selected_features_}),
    ):
        assert_as_plain(model, new)
    with pytest.raises(FSFCError, match="lacks"):
        model.predict(array.drop_sel({dims[1]: model.selected_features_[0]}))
    with pytest.raises(FSFCError, match="same times"):
        model.predict(array.assign_coords({dims[2]: TIMES * 7}))


def test_axes_that_do_not_say_what_they_are_must_keep_their_order():
    array = labelled(("a", "b", "c"))
    model = quick().fit(array, xr.DataArray(Y, {"a": IDS}, "a")[::-1])
    assert_as_plain(model, array)
    with pytest.raises(FSFCError, match="transpose"):
        model.predict(array.transpose("a", "c", "b"))


def test_what_was_matched_by_position_still_is():
    np.testing.assert_array_equal(PLAIN.predict_proba(labelled()), EXPECTED)
    assert_as_plain(quick().fit(labelled(), pd.Series(Y)), X)
    assert cross_val_score(quick(), labelled(), pd.Series(Y), cv=2).mean() > 0.8


def test_labels_in_another_order_cannot_be_split_beside_xarray():
    with pytest.raises(FSFCError, match="different orders"):
        cross_val_score(quick(), labelled(), LABELS.sample(frac=1, random_state=0), error_score="raise")


def test_scikit_fda_has_its_times_before_its_features():
    grid = skfda.FDataGrid(X.transpose(0, 2, 1), TIMES, coordinate_names=NAMES, sample_names=IDS)
    assert_as_plain(quick().fit(grid, LABELS[::-1]), grid)
    unnamed = skfda.FDataGrid(X.transpose(0, 2, 1), TIMES)
    np.testing.assert_allclose(quick().fit(unnamed, Y).predict_proba(unnamed), EXPECTED, atol=1e-6)
    irregular = skfda.FDataIrregular.from_fdatagrid(unnamed)
    assert quick().fit(irregular, Y).selected_features_ == PLAIN.selected_features_
    with pytest.raises(FSFCError, match="functions of 2 arguments"):
        quick().fit(skfda.FDataGrid(X), Y)


def test_subjects_of_different_lengths_are_an_array_with_gaps():
    ragged = [subject[:, : 20 - row % 4] for row, subject in enumerate(X)]
    padded = np.where(np.arange(20) < 20 - np.arange(80)[:, None, None] % 4, X, np.nan)
    model, expected = quick().fit(ragged, Y), quick().fit(padded, Y).predict_proba(padded)
    np.testing.assert_array_equal(model.predict_proba(ragged), expected)
    np.testing.assert_allclose(model.predict_proba(ragged[3:4]), expected[3:4])
    assert cross_val_score(quick(), ragged, Y, cv=2).mean() > 0.8
    with pytest.raises(FSFCError, match="transpose each"):
        quick().fit([subject.T for subject in ragged], Y)
    with pytest.raises(FSFCError, match="same times"):
        PLAIN.predict(list(X[:, :, :10]))


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, lambda frame: pl.from_pandas(frame).lazy()]
)
def test_tables_of_polars_and_pyarrow(convert):
    visits, people, labels = cohort()
    visits = visits.assign(
        time=pd.to_datetime(visits["time"].round(), unit="D").dt.date, f1=visits["f1"].mask(visits["f1"] > 2)
    )
    people = people.astype({"site": "category"}).rename_axis("id").reset_index()
    expected, panel = panel_of(visits, people), panel_of(convert(visits), convert(people))
    assert (contents(panel), static(panel, "site")) == (contents(expected), static(expected, "site"))
    table = convert(labels[::-1].rename_axis("id").rename("y").reset_index())
    assert panel.align(table).tolist() == labels.tolist()
    with pytest.raises(FSFCError, match=r"Panel\.from_frame"):
        quick().fit(convert(visits), labels)


@pytest.mark.parametrize("convert", [pl.Series, pa.array])
def test_labels_of_polars_and_pyarrow_go_by_position(convert):
    np.testing.assert_array_equal(quick().fit(X, convert(Y)).predict_proba(X), EXPECTED)


@pytest.mark.parametrize(
    "grid", [TIMES, np.linspace(0, 1, 20), np.linspace(850, 1050, 7), np.linspace(0, 730, 50)]
)
def test_a_grid_that_misses_the_times_of_an_array_is_refused(grid):
    for step in (SplineSmoother(grid=grid), quick(smoother=SplineSmoother(grid=grid))):
        with pytest.raises(FSFCError, match=r"times from 0 to 19.*Panel.from_array"):
            step.fit(X, Y)


def test_a_grid_is_on_the_clock_of_the_data():
    panel = Panel.from_array(X, times=TIMES)
    np.testing.assert_allclose(
        SplineSmoother(grid=TIMES, penalty=0).fit_transform(panel).values, X, atol=1e-8
    )
    with pytest.raises(FSFCError, match="the data's unit"):
        SplineSmoother(grid=TIMES * 365).fit(panel)
