import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_smoothing_spline

from pyfsfc import DataWarning, FSFCError, SplineSmoother
from pyfsfc.base import limits
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.native import NativeEngine
from pyfsfc.smoothing.spline_fit import candidate_penalties
from tests.cohorts import panel_of


def one_feature(**subjects):
    rows = [
        (name, *reading) for name, readings in subjects.items() for reading in zip(*readings, strict=True)
    ]
    return panel_of(pd.DataFrame(rows, columns=["id", "time", "x"]))


def noisy_curve(seed, count):
    random = np.random.default_rng(seed)
    times = np.sort(random.choice(np.arange(0, 60, 0.25), count, replace=False))
    return times, np.sin(times / 6 + seed) + random.normal(0, 0.2, count)


def hat_matrix(times, penalty):
    return make_smoothing_spline(times, np.eye(len(times)), lam=penalty)(times)


@pytest.mark.parametrize("penalty", [0, 1e-2, 10, 1e4])
@pytest.mark.parametrize("count", [5, 12, 150])
def test_curves_match_scipy(count, penalty):
    times, values = noisy_curve(0, count)
    grid = np.linspace(times[0], times[-1], 77)
    curves = SplineSmoother(penalty=penalty, grid=grid).fit_transform(one_feature(a=(times, values)))
    np.testing.assert_allclose(
        curves.values[0, 0], make_smoothing_spline(times, values, lam=penalty)(grid), atol=1e-7
    )


def test_the_penalty_has_the_lowest_mean_gcv():
    curves = {f"s{seed}": noisy_curve(seed, 8 + seed) for seed in range(9)}
    panel = one_feature(**curves, short=([0, 60], [5, -5]))

    def mean_gcv(penalty):
        hats = [(hat_matrix(times, penalty), values) for times, values in curves.values()]
        return np.mean([np.mean((y - hat @ y) ** 2) / (1 - hat.trace() / len(y)) ** 2 for hat, y in hats])

    candidates = candidate_penalties(12) * 60**3
    best = min(candidates, key=mean_gcv)
    assert candidates[0] < best < candidates[-1]
    assert SplineSmoother().fit(panel).penalties_["x"] == pytest.approx(best)


def test_degrees_of_freedom_are_the_trace_of_the_hat_matrix():
    times, values = noisy_curve(1, 15)
    _, df = NativeEngine().scores(Readings.from_matrix(values[None], times / 60), np.array([1e-6, 1e-3, 1e6]))
    np.testing.assert_allclose(
        df[0], [*(hat_matrix(times / 60, one).trace() for one in (1e-6, 1e-3)), 2], rtol=1e-6
    )


def test_readings_a_moment_apart_act_as_one_of_double_weight():
    times, values = noisy_curve(2, 9)
    doubled = np.r_[times, times[4] + 1e-9], np.r_[values[:4], values[4] - 1, values[5:], values[4] + 1]
    curves = SplineSmoother(penalty=3, grid=times).fit_transform(one_feature(a=doubled))
    expected = make_smoothing_spline(times, values, w=1.0 + (np.arange(9) == 4), lam=3)(times)
    np.testing.assert_allclose(curves.values[0, 0], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("extrapolate", "line"), [("constant", [1, 1, 2, 3, 3]), ("linear", [0, 1, 2, 3, 4])]
)
def test_short_curves_are_a_line_a_constant_or_the_mean(extrapolate, line):
    panel = one_feature(
        three=([1, 2, 3], [1, 2, 3]), two=([1, 3], [1, 3]), one=([4], [8]), none=([0], [np.nan])
    )
    values = SplineSmoother(grid=np.arange(5), extrapolate=extrapolate).fit_transform(panel).values[:, 0]
    np.testing.assert_allclose(values, [line, line, [8] * 5, (2 * np.array(line) + 8) / 3], atol=1e-9)


def test_linear_extrapolation_follows_the_end_slopes():
    times, values = noisy_curve(3, 10)
    spline, ends = make_smoothing_spline(times, values, lam=5), times[[0, -1]]
    smoother = SplineSmoother(penalty=5, grid=np.add(ends, [-4, 4]), extrapolate="linear")
    expected = spline(ends) + [-4, 4] * spline(ends, 1)
    np.testing.assert_allclose(smoother.fit_transform(one_feature(a=(times, values))).values[0, 0], expected)


def test_each_feature_has_its_own_range_and_new_subjects_get_the_training_mean():
    frame = pd.DataFrame(
        {"id": list("aaabbb"), "time": [0, 5, 10] * 2, "x": range(6), "z": [1, 2, None, 3, 4, None]}
    )
    smoother = SplineSmoother(grid=3).fit(panel_of(frame))
    curves = smoother.transform(panel_of(frame.assign(z=[9, 9, 9, None, None, None])))
    np.testing.assert_allclose(curves.times, [[0, 5, 10], [0, 2.5, 5]])
    np.testing.assert_allclose(curves.values[:, 1], [[9, 9, 9], [2, 2.5, 3]])


def test_a_feature_without_readings_is_named():
    frame = pd.DataFrame({"id": list("aab"), "time": [0, 1, 0], "x": [1, 2, 3], "empty": np.nan})
    with pytest.warns(DataWarning, match="No subject has a reading of 'empty'"):
        assert np.isnan(SplineSmoother().fit_transform(panel_of(frame)).values[:, 1]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"engine": "r"}, "engine must be one of 'native', 'fda'"),
        ({"penalty": -1}, "penalty"),
        ({"grid": [2, 1]}, "increasing"),
        ({"grid": limits.GRID_POINTS + 1}, "the limit is 10,000"),
        ({"extrapolate": None}, "extrapolate"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(FSFCError, match=message):
        SplineSmoother(**settings).fit(one_feature(a=([0, 1], [0, 1])))


def test_curves_too_large_for_memory_are_refused_at_once():
    with pytest.raises(FSFCError, match="coarser grid"):
        SplineSmoother(grid=10_000).fit(np.broadcast_to(0.0, (2000, 100, 5)))
