import numpy as np
import pytest

from pyfsfc import FSFCError, simulate, stability_selection
from pyfsfc.selection.stability import choose_thresholds, error_bound
from tests.cohorts import cohort, panel_of, quick

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")


@pytest.mark.parametrize(("threshold", "factor"), [(0.6, 1 / 0.38), (0.75, 1 / 0.98), (0.9, 0.44 / 1.02)])
def test_the_bound_is_shah_and_samworths(threshold, factor):
    assert error_bound(20, threshold, 800, 50) == pytest.approx(factor * 20**2 / 800)


@pytest.mark.parametrize("n_features", [2, 5, 37, 800])
@pytest.mark.parametrize("max_false", [0.1, 1, 5])
def test_a_plan_keeps_within_the_bound(max_false, n_features):
    plan = choose_thresholds(max_false, n_features, 50)
    assert plan.bound == error_bound(plan.size, plan.threshold, n_features, 50) <= max_false
    assert 0.6 <= plan.threshold <= 1


def test_true_features_are_stable_and_noise_is_not():
    X, y, _, _, support = simulate(200, 60, 2, 0, random_state=1)
    result = stability_selection(X, y, estimator=quick(), n_pairs=25)
    assert sorted(result.selected_features) == sorted(f"x{feature}" for feature in support)
    assert result.frequencies.index.tolist() == [f"x{feature}" for feature in range(60)]
    assert result.frequencies.sum() == pytest.approx(choose_thresholds(1, 60, 25).size, abs=0.2)
    np.testing.assert_array_equal(result.model.predict_proba(X), quick().fit(X, y).predict_proba(X))
    shuffled = np.random.default_rng(0).permutation(y)
    assert len(stability_selection(X, shuffled, estimator=quick(), n_pairs=25).selected_features) <= 1


def test_bands_lie_around_the_coefficients_and_kept_features_are_stable():
    visits, people, labels = cohort(n=150)
    estimator = quick(penalty_weights={"site": 0})
    result = stability_selection(
        panel_of(visits, people), labels, estimator=estimator, groups=np.arange(150) // 2
    )
    bands = result.bands
    assert (bands["lower"] < bands["upper"]).all()
    assert bands["coefficient"].between(bands["lower"], bands["upper"]).mean() > 0.95
    assert result.frequencies["site"] == 1
    assert not hasattr(estimator, "classes_")


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        (1, {}, "at least two penalised features"),
        (3, {"max_false": 0}, "max_false must be"),
        (3, {"max_false": 1e-6}, "max_false cannot be below"),
        (3, {"n_pairs": 1}, "n_pairs"),
    ],
)
def test_what_cannot_be_bounded_is_refused(p, options, message):
    with pytest.raises(FSFCError, match=message):
        stability_selection(*simulate(40, p, 1, 0, random_state=0)[:2], estimator=quick(), **options)
