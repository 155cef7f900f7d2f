"""Long gaps in dense records are bridged, and every other curve is the plain spline."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline
from scipy.ndimage import gaussian_filter1d

from pyfsfc import FSFCRegressor, Panel, SplineSmoother
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.pace import fit_pace
from pyfsfc.smoothing.spline_fit import bridged, fit_spline

MINUTES = np.arange(1500.0)
GAPS = {
    "one": (MINUTES > 400) & (MINUTES < 900),
    "several": MINUTES % 300 > 120,
    "brief": MINUTES % 50 > 40,
    "between pairs": MINUTES % 100 > 1,
    "after the first reading": (MINUTES > 0) & (MINUTES < 700),
    "before the last reading": (MINUTES > 800) & (MINUTES < 1499),
    "at both ends": (MINUTES < 400) | (MINUTES > 1000),
    "all but three readings": (MINUTES > 1) & (MINUTES < 1499),
}


def pulses(n=12):
    """Whole numbers that wander within minutes, so that cross-validation takes a light penalty."""
    noise = np.random.default_rng(0).normal(size=(n, len(MINUTES)))
    return (80 + 30 * gaussian_filter1d(noise, 3)).round()


def overshoot(curves, X):
    """Give how far any curve leaves its own readings' range, as a share of that range."""
    low, high = np.nanmin(X, axis=1), np.nanmax(X, axis=1)
    excess = np.maximum(curves.max(axis=1) - high, low - curves.min(axis=1))
    return (excess / np.maximum(high - low, 1e-9)).max()


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("penalty", ["gcv", 0, 1e-9, 50])
def test_a_gap_is_bridged_near_the_range_in_training_and_in_new_data(gaps, penalty):
    whole = pulses()
    X = np.where(GAPS[gaps] & (np.arange(12)[:, None] < 6), np.nan, whole)
    for training in (X, whole):
        smoother = SplineSmoother(penalty=penalty, grid=400).fit(training[:, None])
        assert overshoot(smoother.transform(X[:, None]).values[:, 0], X) <= 0.25


@pytest.mark.parametrize("gaps", GAPS)
def test_a_new_gap_in_an_array_is_bridged_near_the_range(gaps):
    X = np.where(GAPS[gaps], np.nan, pulses())
    assert overshoot(bridged(X.copy(), MINUTES), X) <= 0.25


def test_the_bridge_joins_scipys_spline_on_either_side():
    is_read = ~GAPS["one"]
    times, values = MINUTES[is_read], pulses(3)[2, is_read]
    spline = make_smoothing_spline(times, values, lam=2)
    assert overshoot(spline(MINUTES)[None], values[None]) > 1
    readings = Readings.from_matrix(values[None], times)

    curve = fit_spline(readings, 2, False, "native").curves(readings, MINUTES)[0]

    assert_allclose(curve, np.interp(MINUTES, times, spline(times)), atol=1e-5)


def test_a_spline_that_crosses_a_gap_well_is_kept():
    times = MINUTES[~GAPS["one"]]
    values = np.sin(times / 400) + np.random.default_rng(0).normal(0, 0.02, len(times))
    readings = Readings.from_matrix(values[None], times)
    curve = fit_spline(readings, 1e6, False, "native").curves(readings, MINUTES)[0]
    assert_allclose(curve, make_smoothing_spline(times, values, lam=1e6)(MINUTES), atol=1e-6)
    assert_allclose(curve, np.sin(MINUTES / 400), atol=0.05)


def test_a_sparse_record_keeps_its_spline_however_it_swings():
    times, values, grid = np.array([0, 1, 2, 9, 10.0]), np.array([0, 0, 1, 1, 0.0]), np.linspace(0, 10, 50)
    readings = Readings.from_matrix(values[None], times)
    curves = fit_spline(readings, 0, False, "native").curves(readings, grid)
    assert overshoot(curves, values[None]) > 1
    assert_allclose(curves[0], make_smoothing_spline(times, values, lam=0)(grid), atol=1e-9)


def test_linear_extrapolation_follows_a_trend_and_not_the_slope_of_noise():
    X = np.where(GAPS["at both ends"], np.nan, np.vstack([pulses(), MINUTES / 10]))
    curves = SplineSmoother(penalty=1, grid=MINUTES, extrapolate="linear").fit_transform(X[:, None]).values
    assert overshoot(curves[:-1, 0], X[:-1]) < 1
    assert_allclose(curves[-1, 0], MINUTES / 10, atol=1e-6)


@pytest.mark.parametrize("gaps", ["one", "several", "after the first reading"])
def test_pace_stays_near_the_range_in_a_gap_that_everyone_has(gaps):
    X = np.where(GAPS[gaps], np.nan, pulses())
    readings = Readings.from_matrix(X, MINUTES)
    assert overshoot(fit_pace(readings).curves(readings, MINUTES), X) <= 0.25


@pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning", "ignore:The best λ is the last")
@pytest.mark.parametrize("is_table", [False, True])
def test_a_gap_in_new_data_leaves_the_prediction_near_the_truth(is_table):
    levels = np.linspace(-30, 30, 40)
    whole = pulses(40) + levels[:, None]

    def given(X):
        if not is_table:
            return X[:, None]
        rows = pd.DataFrame({"id": np.arange(40).repeat(1500), "time": np.tile(MINUTES, 40), "x": X.ravel()})
        return Panel.from_frame(rows, subject="id", time="time")

    model = FSFCRegressor(n_lambdas=15, random_state=0, n_jobs=1).fit(given(whole), pd.Series(levels))
    assert_allclose(model.predict(given(np.where(GAPS["one"], np.nan, whole))), levels, atol=10)
