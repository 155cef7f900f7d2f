import numpy as np
import pytest
from scipy.stats import norm, rankdata

from pyfsfc.features.rescaling import RESCALINGS, Logarithm, Ranks

RANDOM = np.random.default_rng(0)
SKEWED = RANDOM.lognormal(0, 2, 2000)
AWKWARD = {
    "mostly zeros": np.r_[np.zeros(500), SKEWED[:40]],
    "both signs": RANDOM.standard_cauchy(300),
    "ties": RANDOM.integers(0, 3, 200).astype(float),
    "two readings": np.array([0.0, 5.0]),
    "tiny": SKEWED * 1e-120,
    "huge": -SKEWED * 1e120,
}


def test_the_logarithm_is_the_natural_one_for_usual_readings():
    usual = SKEWED[np.quantile(SKEWED, 0.01) < SKEWED]
    np.testing.assert_allclose(Logarithm.fit(SKEWED)(usual), np.log(usual), atol=1e-12)


def test_ranks_are_near_the_exact_normal_scores():
    exact = norm.ppf((rankdata(SKEWED) - 0.5) / len(SKEWED))
    assert np.quantile(np.abs(Ranks.fit(SKEWED)(SKEWED) - exact), 0.98) < 0.05


def test_ranks_hold_no_reading():
    knots = Ranks.fit(SKEWED).knots
    assert len(knots) <= 50
    assert not np.isin(knots, SKEWED).any()


@pytest.mark.parametrize("name", RESCALINGS)
@pytest.mark.parametrize("case", AWKWARD)
def test_any_new_value_is_finite_and_in_order(name, case):
    values = AWKWARD[case]
    rescaling = RESCALINGS[name].fit(values)
    scaled = rescaling(np.sort(np.r_[values, -1e150, 0, 1e150]))
    assert np.isfinite(scaled).all()
    assert (np.diff(scaled) >= 0).all()
    assert np.ptp(rescaling(values)) > 0
    assert np.isnan(rescaling(np.array([np.nan]))).all()
