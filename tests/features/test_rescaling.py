import numpy as np
import pytest
from scipy.stats import norm, rankdata

from pyfsfc.base.runs import Runs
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


def fitted(kind, values):
    return kind.fit(values, Runs.of(np.array([len(values)])))[0]


def test_the_logarithm_is_the_natural_one_for_usual_readings():
    usual = SKEWED[np.quantile(SKEWED, 0.01) < SKEWED]
    np.testing.assert_allclose(fitted(Logarithm, SKEWED)(usual), np.log(usual), atol=1e-12)


def test_ranks_are_near_the_exact_normal_scores():
    exact = norm.ppf((rankdata(SKEWED) - 0.5) / len(SKEWED))
    assert np.quantile(np.abs(fitted(Ranks, SKEWED)(SKEWED) - exact), 0.98) < 0.05


def test_ranks_hold_no_reading():
    knots = fitted(Ranks, SKEWED).knots
    assert len(knots) <= 50
    assert not np.isin(knots, SKEWED).any()


@pytest.mark.parametrize("name", RESCALINGS)
@pytest.mark.parametrize("case", AWKWARD)
def test_any_new_value_is_finite_and_in_order(name, case):
    values = AWKWARD[case]
    rescaling = fitted(RESCALINGS[name], values)
    scaled = rescaling(np.sort(np.r_[values, -1e150, 0, 1e150]))
    assert np.isfinite(scaled).all()
    assert (np.diff(scaled) >= 0).all()
    assert np.ptp(rescaling(values)) > 0
    assert np.isnan(rescaling(np.array([np.nan]))).all()


@pytest.mark.parametrize("kind", RESCALINGS.values())
def test_features_in_one_block_get_the_scales_that_they_would_alone(kind):
    features = [*AWKWARD.values()]
    together = kind.fit(np.concatenate(features), Runs.of(np.array([*map(len, features)])))
    for values, rescaling in zip(features, together, strict=True):
        np.testing.assert_equal(vars(rescaling), vars(fitted(kind, values)))
