"""The native engine against the real fda: as recorded by data-raw/record_fda.R, and live."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import FSFCClassifier, Panel, SplineSmoother, r_engine
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.native import NativeEngine
from tests.r_engine.support import ROOT, need, run, run_python, run_r

RECORD = json.loads((ROOT / "tests" / "r_engine" / "fda_record.json").read_text())
each_feature = pytest.mark.parametrize("feature", RECORD["features"].values(), ids=RECORD["features"])
pytestmark = pytest.mark.filterwarnings("ignore:.*while trying the largest penalties")


def rows_of(feature):
    return pd.concat(pd.DataFrame(curve).assign(id=id_) for id_, curve in enumerate(feature["curves"]))


def panel_of(rows):
    return Panel.from_frame(rows.reset_index(drop=True), subject="id", time="times")


@each_feature
@pytest.mark.parametrize("extrapolate", ["constant", "linear"])
@pytest.mark.parametrize("engine", ["native", "fda"])
def test_each_engine_gives_the_recorded_penalty_and_curves(feature, extrapolate, engine):
    if engine == "fda":
        need("fda")
    rows = rows_of(feature)
    smoother = SplineSmoother(engine=engine, grid=RECORD["grid"], extrapolate=extrapolate)

    curves = smoother.fit_transform(panel_of(rows))

    assert smoother.penalties_["values"] == pytest.approx(feature["chosen"], rel=1e-10)
    assert_allclose(curves.values[:, 0], feature[extrapolate], rtol=0, atol=1e-6 * rows["values"].std())


@each_feature
def test_the_native_engine_gives_the_recorded_df_and_gcv(feature):
    rows, span = rows_of(feature), RECORD["grid"][-1]
    columns = rows["id"].to_numpy(), rows["times"].to_numpy() / span, rows["values"].to_numpy()
    readings = Readings.from_rows(*columns, len(feature["curves"]))
    # Beyond this penalty fda's normal equations lose digits, and then it lowers the penalty.
    penalties = np.array(feature["penalties"]) / span**3
    is_sound = penalties < 0.02

    gcv, df = NativeEngine().scores(readings, penalties[is_sound])

    assert_allclose(df, np.array(feature["df"])[:, is_sound], rtol=1e-6)
    assert_allclose(gcv, np.array(feature["gcv"])[:, is_sound], rtol=1e-5)


def test_the_script_still_gives_the_record(tmp_path):
    need("fda")
    run(["Rscript", ROOT / "data-raw" / "record_fda.R", tmp_path / "record.json"])
    for name, feature in json.loads((tmp_path / "record.json").read_text())["features"].items():
        assert feature["curves"] == RECORD["features"][name]["curves"]
        assert_allclose(feature["linear"], RECORD["features"][name]["linear"], rtol=1e-7, atol=1e-7)


def test_both_engines_give_one_model_on_short_and_shared_curves():
    need("fda")
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    X = rng.normal(size=(60, 3, 6)) + np.outer(y, [0, 1, 0])[:, :, None]
    for subject in range(6):  # From no readings to five.
        X[subject, :, subject:] = np.nan
    native, fda = (
        FSFCClassifier(smoother=SplineSmoother(engine=engine), n_lambdas=20, random_state=0).fit(X, y)
        for engine in ("native", "fda")
    )
    assert "x1" in fda.selected_features_
    assert fda.selected_features_ == native.selected_features_
    assert_allclose(fda.predict_proba(X[1:]), native.predict_proba(X[1:]), atol=1e-6)


def test_where_fda_lowers_the_penalty_it_says_so_once_and_the_native_engine_is_right():
    need("fda")
    rng = np.random.default_rng(0)
    times = np.c_[np.zeros(5), rng.uniform(1e-6, 1e-5, 5), np.sort(rng.random((5, 7))), np.ones(5)]
    values = rng.normal(size=times.shape)
    panel = panel_of(
        pd.DataFrame({"id": np.arange(5).repeat(10), "times": times.ravel(), "v": values.ravel()})
    )

    with pytest.warns(r_engine.RWarning, match="rougher than the chosen penalty") as caught:
        SplineSmoother(engine="fda", penalty=1e8).fit(panel)

    assert len(caught) == 1
    curves = SplineSmoother(penalty=1e8).fit_transform(panel)
    assert_allclose(
        curves.values[0, 0], np.polyval(np.polyfit(times[0], values[0], 1), curves.times[0]), atol=1e-6
    )


def test_asking_for_an_absent_fda_is_an_error(tmp_path):
    need("kernlab")
    if run_r('cat(dir.exists(file.path(.Library, "fda")))') == "TRUE":
        pytest.skip("fda is in R's own library, where it cannot be hidden")
    (tmp_path / "profile").write_text(".libPaths(character(), include.site = FALSE)\n")
    code = """
        import numpy as np
        from pyfsfc import FSFCError, SplineSmoother
        try:
            SplineSmoother(engine="fda").fit(np.ones((4, 1, 5)))
        except FSFCError as error:
            print(error)
    """
    assert 'install.packages("fda")' in run_python(code, R_PROFILE_USER=tmp_path / "profile")
