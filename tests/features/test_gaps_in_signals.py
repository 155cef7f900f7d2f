"""A long gap in a signal is missing time, and not a calm stretch."""

import numpy as np
import pytest
from scipy.signal import lfilter

from pyfsfc import FSFCRegressor

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning", "ignore:The best λ is the last")

STEPS = np.arange(1000)
GAPS = {"one": (STEPS > 300) & (STEPS < 750), "several": STEPS % 200 > 130}


def signals(seed, memory):
    """Give autoregressive noise, and the logarithm of each subject's spread."""
    random = np.random.default_rng(seed)
    truth = random.uniform(-0.5, 0.5, 60)
    noise = lfilter([1], [1, -memory], random.normal(size=(60, 1, len(STEPS))))
    return 100 + noise * np.exp(truth)[:, None, None], truth


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("memory", [0, 0.95])
@pytest.mark.parametrize("view", ["spectrum", "variability", "patterns"])
def test_a_gap_does_not_lower_the_predicted_spread(view, memory, gaps):
    model = FSFCRegressor(views=view, n_lambdas=15, random_state=0, n_jobs=1).fit(*signals(0, memory))
    new, truth = signals(1, memory)
    errors = model.predict(np.where(GAPS[gaps], np.nan, new)) - truth
    assert abs(errors.mean()) < 0.04
    assert errors.std() < 0.08
