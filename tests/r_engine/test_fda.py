"""The native engine against the real fda: as recorded by data-raw/record_fda.R, and live."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from pyfsfc import FSFCClassifier, Panel, SplineSmoother, r_engine
from pyfsfc.data.readings import Readings
from pyfsfc.r_engine import processes
from pyfsfc.smoothing.fda import FdaEngine
from pyfsfc.smoothing.native import NativeEngine
from pyfsfc.smoothing.spline_fit import fit_spline
from tests.r_engine.support import ROOT, hiding, need, run, run_python, run_r

RECORD = json.loads((ROOT / "tests" / "r_engine" / "fda_record.json").read_text())
each_feature = pytest.mark.parametrize("feature", RECORD["features"].values(), ids=RECORD["features"])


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


def readings_of(times, values):
    return Readings.from_rows(
        np.arange(len(times)).repeat(times.shape[1]), times.ravel(), values.ravel(), len(times)
    )


def crowded(gap, where):
    """Ten readings a curve, some of which follow the one before by ``gap``."""
    rng = np.random.default_rng(0)
    times = np.linspace(0, 1, 10) + rng.uniform(-0.03, 0.03, (4, 10))
    for place in where:
        times[:, place] = times[:, place - 1] + gap
    return readings_of(times, rng.normal(size=times.shape))


def test_curves_and_scores_equal_those_of_a_plain_loop_over_smooth_basis(tmp_path):
    need("fda")
    rng = np.random.default_rng(1)
    times = np.sort(rng.permuted(np.tile(np.linspace(0, 1, 40), (6, 1)), axis=1)[:, :7])[
        [0, 1, 0, 2, 3, 1, 4, 5]
    ]
    values, penalties = rng.normal(size=times.shape), np.array([1e-6, 1e-3, 0.1])
    np.savetxt(tmp_path / "curves", np.c_[times, values])
    code = """
        for (row in asplit(as.matrix(read.table("curves")), 1)) for (penalty in c(1e-6, 1e-3, 0.1)) {
          times <- as.vector(row[1:7]); basis <- fda::create.bspline.basis(range(times), breaks = times)
          fit <- fda::smooth.basis(times, as.vector(row[8:14]), fda::fdPar(basis, 2, penalty))
          inside <- pmin(pmax(0:10 / 10, times[1]), times[7])
          cat(format(c(fit$gcv, fit$df, fda::eval.fd(inside, fit$fd)), digits = 15), fill = 999)
        }
    """
    expected = np.array(run_r(code, cwd=tmp_path).split(), dtype=float).reshape(8, 3, 13)
    engine, readings = FdaEngine(), readings_of(times, values)

    assert_allclose(np.dstack(engine.scores(readings, penalties)), expected[..., :2], rtol=1e-7)
    grids = np.tile(np.linspace(0, 1, 11), (len(penalties), 1))
    for place in range(len(penalties)):
        curves = engine.evaluate(readings, np.full(len(readings), place), penalties, grids, linear=False)
        assert_allclose(curves, expected[:, place, 2:], atol=1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("where", [(1,), (5,), (9,), (4, 5, 6, 7)], ids=str)
@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6, 1e-8, 1e-11, 1e-15])
def test_the_engines_agree_where_readings_nearly_coincide(gap, where):
    need("fda")
    readings, grid = crowded(gap, where), np.linspace(-0.1, 1.1, 31)
    for penalty in (None, 1e-9, 1e-3, 1e8):
        native, fda = (fit_spline(readings, penalty, True, engine) for engine in ("native", "fda"))
        assert fda.penalty == native.penalty
        expected = native.curves(readings, grid)
        assert_allclose(fda.curves(readings, grid), expected, rtol=0, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("engine", ["native", "fda"])
@pytest.mark.parametrize("where", [(1,), (5,), (9,)], ids=str)
@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-8])
def test_a_penalty_of_zero_gives_the_natural_spline_through_the_readings(engine, gap, where):
    if engine == "fda":
        need("fda")
    readings, grid = crowded(gap, where).take(np.array([0])), np.linspace(0.05, 0.85, 31)
    expected = CubicSpline(readings.times, readings.values, bc_type="natural")(grid)

    curves = fit_spline(readings, 0, False, engine).curves(readings, grid)

    assert_allclose(curves[0], expected, rtol=0, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("linear", [False, True])
def test_the_engines_bridge_a_long_gap_alike(linear):
    need("fda")
    times, grid = np.tile(np.r_[0:20, 200:220.0], (5, 1)), np.arange(-50, 270.0)
    readings = readings_of(times, np.random.default_rng(0).uniform(0, 1, times.shape))
    native, fda = (
        fit_spline(readings, 0.01, linear, one).curves(readings, grid) for one in ("native", "fda")
    )
    assert np.abs(fda[:, 50:270] - 0.5).max() < 0.75
    assert_allclose(fda, native, atol=1e-5)


def test_last_times_that_differ_by_rounding_leave_the_slope_sound():
    values, grid = np.array([[1.0, 3, 2, 5, 7]]), np.linspace(0, 0.5, 9)
    both = (readings_of(np.array([[0, 0.1, 0.2, 0.3, last]]), values) for last in (0.1 + 0.2, 0.3 + 1e-7))
    assert_allclose(*(fit_spline(one, 1e-3, True, "native").curves(one, grid) for one in both), rtol=1e-5)


def test_worker_processes_give_the_same_numbers_and_one_job_starts_none(monkeypatch):
    need("fda")
    rng = np.random.default_rng(0)
    readings = readings_of(np.sort(rng.random((150, 8))), rng.normal(size=(150, 8)))
    processes.pool.close()
    monkeypatch.setattr(processes.pool, "seconds_alone", np.inf)
    results = []
    for n_jobs, n_workers in [(1, 0), (2, 2)]:
        with processes.r_jobs(n_jobs):
            arguments = np.zeros(len(readings), int), np.array([1e-3]), np.linspace(0, 1, 5)[None]
            results.append(FdaEngine().evaluate(readings, *arguments, linear=True))
        assert len(processes.pool.idle) == n_workers
    assert_allclose(*results, rtol=1e-12)
    with processes.r_jobs(2), pytest.raises(r_engine.RError, match="fda_scores"):
        list(processes.call_each("fda_scores", [{}, {}]))
    processes.pool.close()


def test_ctrl_c_stops_the_engine_and_r_goes_on():
    need("fda")
    code = """
        import os, signal, threading
        import numpy as np
        from pyfsfc import r_engine
        from pyfsfc.data.readings import Readings
        from pyfsfc.r_engine import processes
        from pyfsfc.smoothing.fda import FdaEngine

        signal.signal(signal.SIGINT, signal.default_int_handler)
        times, engine = np.sort(np.random.default_rng(0).random((20_000, 8))).ravel(), FdaEngine()
        readings = Readings(np.arange(20_001) * 8, times, times)
        processes.pool.seconds_alone = np.inf
        for n_jobs in (1, 2):
            threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                with processes.r_jobs(n_jobs):
                    engine.evaluate(readings, np.zeros(len(readings), int), [1e-3], times[None, :8], False)
            except KeyboardInterrupt:
                print("stopped", r_engine.require("fda") > "")
    """
    assert run_python(code).splitlines() == ["stopped True"] * 2


def test_asking_for_an_absent_fda_is_an_error(tmp_path):
    need("kernlab")
    code = """
        import numpy as np
        from pyfsfc import FSFCError, SplineSmoother
        try:
            SplineSmoother(engine="fda").fit(np.ones((4, 1, 5)))
        except FSFCError as error:
            print(error)
    """
    assert 'install.packages("fda")' in run_python(code, **hiding("fda", tmp_path))
