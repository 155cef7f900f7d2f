import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from pyfsfc import FSFCClassifier, FSFCError, FSFCRegressor
from tests.outcomes.simulated import SMALL, numbers, panel

VISITS, Y, _ = numbers(0, 200)
PANEL = panel(VISITS)


@pytest.fixture(scope="module")
def model():
    return FSFCRegressor(**SMALL).fit(PANEL, Y[::-1])


def test_the_true_features_are_found_with_their_effects(model):
    visits, y, mean = numbers(1, 500)
    sizes = model.summary().set_index("feature")["effect_size"]
    assert sizes.index[sizes > 0.1 * sizes.max()].tolist() == ["a", "b"]
    assert np.abs(model.predict(panel(visits)) - mean).mean() < 0.6
    assert model.score(panel(visits), y[::-1]) > 0.8
    curves = model.coefficient_curves().groupby("feature")["coefficient"].mean() * 4
    np.testing.assert_allclose([curves["a"], curves["b"], model.intercept_], [4, -3, Y.mean()], atol=0.4)


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e6), (-3, 7)])
def test_the_unit_and_the_offset_change_nothing(model, unit, offset):
    other = FSFCRegressor(**SMALL).fit(PANEL, unit * Y + offset)
    np.testing.assert_allclose((other.predict(PANEL) - offset) / unit, model.predict(PANEL), atol=1e-5)
    np.testing.assert_allclose(
        other.summary()["effect_size"], abs(unit) * model.summary()["effect_size"], rtol=1e-5
    )


def test_without_a_penalty_it_is_weighted_least_squares():
    random = np.random.default_rng(0)
    X, weights = random.normal(size=(50, 3)), random.uniform(0.1, 3, 50)
    y = X @ [1, 2, 3] + random.normal(size=50)
    model = FSFCRegressor(penalty_weights=[0] * 3, random_state=0).fit(
        X[:, :, None], y, sample_weight=weights
    )
    np.testing.assert_allclose(
        model.predict(X[:, :, None]), LinearRegression().fit(X, y, weights).predict(X), atol=1e-6
    )


def test_a_scorer_sees_the_outcome_in_its_own_unit():
    plain, named = (
        FSFCRegressor(**SMALL, scoring=name, adaptive=None, early_stopping=False)
        .fit(PANEL, Y)
        .cv_results_["score"]
        for name in ("deviance", "neg_mean_squared_error")
    )
    np.testing.assert_allclose(-named, plain * Y.var(ddof=0), rtol=1e-2)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (Y * 0 + 3, "is 3 for every subject"),
        (Y.where(Y > 45, np.inf), "finite numbers, not 'inf'"),
        ((Y > 50).map({True: "ill", False: "well"}), "use FSFCClassifier"),
    ],
)
def test_what_is_no_varying_number_is_refused(y, message):
    with pytest.raises(FSFCError, match=message):
        FSFCRegressor().fit(PANEL, y)


@pytest.mark.parametrize("y", [Y, Y.round()])
def test_the_classifier_points_a_number_to_the_regressor(y):
    with pytest.raises(FSFCError, match="use FSFCRegressor"):
        FSFCClassifier().fit(PANEL, y)
