"""A fast rhythm is found at its own frequency, and never taken for a slow one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

from pyfsfc import Panel, load
from pyfsfc.data.access import Lookup
from pyfsfc.data.block import Block
from pyfsfc.data.readings import Readings
from pyfsfc.features.learning import encode
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.sampling import Sampling
from pyfsfc.io.validation import as_data
from tests.cohorts import quick

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")

LABELS = pd.Series(np.arange(24) % 2)


def signals(times, frequency, sizes=LABELS, seed=0):
    """Give unit noise, and a rhythm of each subject's size in any phase."""
    random, sizes = np.random.default_rng(seed), np.asarray(sizes)[:, None]
    rhythms = np.cos(2 * np.pi * (frequency * times + random.random(sizes.shape)))
    return random.normal(size=rhythms.shape) + 1.5 * sizes * rhythms


def table(X, times):
    rows = {"id": np.arange(len(X)).repeat(len(times)), "time": np.tile(times, len(X)), "x": X.ravel()}
    return Panel.from_frame(pd.DataFrame(rows), subject="id", time="time")


def viewed(view, X, times):
    data = as_data(table(X, times))
    encoder = encode(data, FeatureSettings(views=(view,)), 1, False).encoders[0]
    return encoder, encoder.rows(Lookup(data))


@pytest.mark.parametrize(
    ("length", "frequency"), [(200, 0.3), (12_000, 0.45), (25_000, 0.39), (25_000, 0.01)]
)
def test_the_effect_peaks_at_the_true_frequency(length, frequency, tmp_path):
    times = np.arange(length)
    quick(views="spectrum").fit(table(signals(times, frequency), times), LABELS).save(tmp_path / "m.fsfc")
    model = load(tmp_path / "m.fsfc")
    effects = model.coefficient_curves().set_index("point")["coefficient"]
    assert effects.idxmax() == pytest.approx(frequency, rel=0.08)
    assert model.score(table(signals(times, frequency, seed=1), times), LABELS) == 1


def test_variability_and_patterns_see_every_reading_of_a_long_signal():
    times = np.arange(20_000)
    X = signals(times, 0.499, sizes=[0, 1, 2, 3])
    encoder, rows = viewed("variability", X, times)
    assert_allclose(
        np.exp(rows).mean(axis=1) - encoder.view.floor, np.mean(np.diff(X) ** 2, axis=1), rtol=0.02
    )
    assert viewed("patterns", X, times)[0].view.axis.points[0] == pytest.approx(8)


def test_the_rounding_of_dates_does_not_change_the_steps():
    days = 20_000 + np.arange(60_000) / 86_400 / 250
    assert Sampling.fit(Block.from_array(np.ones((1, 1, len(days))), days[None]))[0].length == len(days)


def test_bursts_that_must_be_thinned_show_no_false_rhythm():
    times = np.flatnonzero(np.arange(30_000) % 3000 < 300)
    encoder, rows = viewed("spectrum", signals(times, 0.39), times)
    assert encoder.view.sampling.step > 2
    assert np.abs(rows[1::2].mean(axis=0) - rows[::2].mean(axis=0)).max() < 1


@pytest.mark.parametrize("ratio", [1.5, 2, 4, 25])
def test_thinning_removes_a_fast_rhythm_and_keeps_a_slow_one(ratio):
    times = np.arange(0, 1000, 1 / ratio)
    slow, fast = np.sin(2 * np.pi * 0.05 * times), np.sin(2 * np.pi * 0.7 * times)
    sampling = Sampling(0, 1, 1000)
    values = sampling.signal(Readings.from_matrix((slow + fast)[None], times)).values[0]
    assert_allclose(values[20:-20], np.sin(2 * np.pi * 0.05 * sampling.times)[20:-20], atol=0.03)


def test_thinning_keeps_the_noise_of_a_reading():
    times = np.arange(0, 4000, 0.25)
    readings = Readings.from_matrix(signals(times, 0.9, sizes=[0, 2]), times)
    power = welch(Sampling(0, 1, 4000).signal(readings).values, nperseg=32, detrend=False)[1]
    assert_allclose(power[:, 1:-1], 2, rtol=0.25)  # the one-sided density of unit noise


@pytest.mark.parametrize("view", ["spectrum", "variability", "patterns"])
def test_denser_new_data_is_predicted_by_the_rhythms_that_training_could_see(view):
    times, dense = np.arange(400), np.arange(0, 399.1, 0.25)
    model = quick(views=view).fit(table(signals(times, 0.3), times), LABELS)
    assert model.score(table(signals(dense, 0.3, seed=1), dense), LABELS) == 1
    # At whole times, 1.3 cycles cannot be told from 0.3.
    assert not model.predict(table(signals(dense, 1.3, seed=1), dense)).any()


def test_a_daily_rhythm_is_no_level_on_a_grid_of_whole_days():
    days, levels = np.arange(99 * 24 + 1) / 24, np.array([[5.0], [6], [8]])
    X = levels + np.array([[0], [3], [1]]) * np.cos(2 * np.pi * days)
    assert_allclose(viewed("level", X, days)[1], levels.repeat(100, axis=1), atol=0.2)
