import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

from pyfsfc import DataWarning, Panel, load, stability_selection
from pyfsfc.base.errors import InputError
from pyfsfc.data.access import Lookup
from pyfsfc.estimators.estimator import model_of, scored_cohort
from pyfsfc.features.filters import RAISED, TAPS, WEIGHTS, count_matches
from pyfsfc.features.learning import encode
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.views import VIEWS
from pyfsfc.io.validation import as_data
from pyfsfc.report.words import sentences
from tests.cohorts import cohort, panel_of, quick
from tests.features.signals import EVERY_VIEW, planted

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")


def viewed(view, X):
    data = as_data(X)
    encoder = encode(data, FeatureSettings(views=(view,)), 1, False).encoders[0]
    return encoder, encoder.rows(Lookup(data))


def as_table(X, random=None):
    """With a generator, drop a tenth of the readings and jitter the times."""
    subjects, times = np.indices((len(X), X.shape[2])).reshape(2, -1)
    table = pd.DataFrame(
        {"id": subjects, "time": times} | {f"x{j}": X[:, j].ravel() for j in range(X.shape[1])}
    )
    if random is not None:
        table["time"] += random.uniform(-0.1, 0.1, len(table))
        table = table[random.random(len(table)) > 0.1]
    return panel_of(table)


def test_the_spectrum_is_that_of_welch():
    X = planted("rhythm", length=64)[0][:, 1:2]
    encoder, rows = viewed("spectrum", X)
    centred = X[:, 0] - X[:, 0].mean(axis=1, keepdims=True)
    frequencies, power = welch(
        centred, window=np.hanning(34)[1:-1] ** 0.5, noverlap=24, detrend=False, return_onesided=False
    )
    np.testing.assert_allclose(encoder.view.axis.points, np.abs(frequencies[1:17]))
    np.testing.assert_allclose(rows, np.log(power[:, 1:17] + encoder.view.floor))


def test_the_distribution_is_each_subjects_quantiles():
    X = planted("spread")[0][:, :1]
    X[np.random.default_rng(0).random(X.shape) < 0.3] = np.nan
    encoder, rows = viewed("distribution", X)
    np.testing.assert_allclose(rows, np.nanquantile(X[:, 0], encoder.view.axis.points, axis=1).T)


def test_the_compiled_filters_match_a_correlation():
    random, gap = np.random.default_rng(0), 3
    signals = random.integers(-50, 50, (4, 60)).astype(np.int32)
    starts, stops = np.array([0, 0, 5, 9]), np.array([36, 20, 36, 9])
    bars = np.sort(random.integers(-200, 200, (len(RAISED), 4))).astype(np.int32)
    counts = np.empty((4, len(RAISED), 4), np.int32)
    count_matches(signals, starts, stops, gap, RAISED, bars, counts)
    for subject, place in np.ndindex(4, len(RAISED)):
        kernel = np.kron(WEIGHTS[place], [1, 0, 0])[: (TAPS - 1) * gap + 1]
        response = np.correlate(signals[subject], kernel)[starts[subject] : stops[subject], None]
        expected = np.r_[(response < bars[place, :2]).sum(axis=0), (response > bars[place, 2:]).sum(axis=0)]
        assert counts[subject, place].tolist() == expected.tolist()


def test_the_course_ignores_the_pace():
    times = np.linspace(0, 1, 400)
    X = np.array([size * np.sin(7 * times**power) for size in (1, 2) for power in (1, 2)])[:, None]
    rows = viewed("course", X)[1]
    assert np.abs(X[0] - X[1]).max() > 1
    assert np.abs(rows[0] - rows[1]).max() < 0.1


@pytest.mark.parametrize("is_table", [False, True])
@pytest.mark.parametrize(
    ("trait", "view", "words"),
    [
        ("rhythm", "spectrum", "rhythms"),
        ("spread", "distribution", "a wider spread of values goes with higher"),
        ("spread", "variability", "Faster changes, on average"),
        ("peak", "patterns", "More time in"),
    ],
)
def test_a_view_finds_its_trait_and_says_so(trait, view, words, is_table):
    (X, y), (new, truth) = planted(trait), planted(trait, seed=1)
    if is_table:
        X, new = (as_table(one, np.random.default_rng(0)) for one in (X, new))
        y, truth = pd.Series(y), pd.Series(truth)
    model = quick(views=view).fit(X, y)
    assert model.summary().loc[0, ["feature", "views"]].tolist() == ["x1", view]
    assert model.score(new, truth) > 0.8
    assert words in str(sentences(model_of(model), scored_cohort(model, X, y))[f"x1 ({view})"])


@pytest.fixture(scope="module", params=[None, "log", "rank"])
def full(request):
    """A fit in which every view is selected."""
    X, y = planted("peak", n_features=2, length=40)
    X = np.exp(X / 2)
    X[np.random.default_rng(0).random(X.shape) < 0.05] = np.nan
    X[10:14, 0] = np.nan
    weights = {f"x1 ({name})": 0.01 for name in ("last", "readings", "course", "extremes", "variability")}
    weights["x0 (measured)"] = 0.01
    model = quick(
        views=EVERY_VIEW, rescale=request.param, adaptive=None, ridge_ratio=100, penalty_weights=weights
    )
    return model.fit(X, y), X, y


@pytest.mark.filterwarnings("ignore:The new .* lies far outside")
def test_every_view_and_scale_survives_the_file(full, tmp_path):
    model, X, _ = full
    assert set(model.coefficient_curves()["view"]) == set(EVERY_VIEW) - {"irregularity"}  # It needs a period.
    model.save(tmp_path / "model.fsfc")
    loaded = load(tmp_path / "model.fsfc")
    np.testing.assert_array_equal(loaded.predict_proba(3 * X - 1), model.predict_proba(3 * X - 1))
    pd.testing.assert_frame_equal(loaded.summary(), model.summary())
    assert set(loaded.summary()["scale"]) == {model.rescale or "original"}


def test_a_prediction_does_not_depend_on_the_other_subjects(full):
    model, X, _ = full
    np.testing.assert_allclose(model.predict_proba(X[5:7]), model.predict_proba(X)[5:7])


def test_a_summary_has_one_row_a_feature_with_its_whole_effect(full):
    model, X, _ = full
    summary = model.summary().set_index("feature")
    assert sorted(summary.index) == model.selected_features_
    is_own = np.array([name.startswith("x1") for name in model.get_feature_names_out()])
    coef = np.vstack([term.coef for term in model_of(model).terms])[is_own]
    added = model.transform(X)[:, is_own] @ (coef[:, 1] - coef[:, 0])
    assert summary.loc["x1", "effect_size"] == pytest.approx(added.std())


def test_every_view_is_drawn(full):
    model, X, y = full
    for kind in ("coefficients", "classes"):
        titles = {axes.get_title("left") for axes in model.plot(kind, X, y).axes}
        assert {"x1", "x1 (spectrum)", "x1 (patterns)"} <= titles


def test_units_and_the_order_of_subjects_change_no_view():
    X = planted("rhythm", n=30, n_features=2)[0]
    for view in set(EVERY_VIEW) - {"count"}:
        settings = FeatureSettings(views=(view,))
        first, second = (
            encode(as_data(one), settings, 1, False).columns.array for one in (X, 1e6 * X[::-1] + 3e6)
        )
        np.testing.assert_allclose(first, second[:, ::-1], atol=1e-3, err_msg=view)


def test_a_view_that_makes_no_sense_is_left_out_with_a_note():
    visits, people, labels = cohort()
    with pytest.warns(DataWarning, match="'spectrum' needs 8 readings"):
        model = quick(views=["level", "spectrum"]).fit(panel_of(visits, people), labels)
    assert model.selected_features_ == quick().fit(panel_of(visits, people), labels).selected_features_
    assert any("'spectrum' needs" in note for note in model_of(model).notes)
    with pytest.raises(InputError, match=r"nothing to learn from.*'patterns' needs"):
        quick(views="patterns").fit(panel_of(visits), labels)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_rounding_of_age_at_each_visit_is_no_power(precision):
    ages = np.random.default_rng(0).uniform(40, 90, (30, 1, 1)) + np.arange(12) / 12
    settings = FeatureSettings(views=("level", "spectrum", "variability"))
    encoders = encode(as_data(ages.astype(precision)), settings, 1, False).encoders
    assert [encoder.view.name for encoder in encoders] == ["level"]


def test_the_last_value_is_not_smoothed():
    visits, _, labels = cohort()
    terms = model_of(quick(views="last").fit(panel_of(visits), labels)).terms
    assert terms
    assert all(term.encoder.preparation.smoother is None for term in terms)


def test_a_feature_is_kept_or_dropped_whatever_its_views():
    X, y = planted("rhythm")
    model = quick(views=["spectrum", "variability"], penalty_weights={"x0": 0, "x1": np.inf}).fit(X, y)
    assert "x0" in model.selected_features_
    assert "x1" not in model.selected_features_


def test_stability_counts_features_and_not_views():
    X, y = planted("spread", n_features=8, length=48)
    estimator = quick(views=["distribution", "variability"])
    result = stability_selection(Panel.from_array(X), y, estimator=estimator, n_pairs=10)
    assert list(result.frequencies.index) == [f"x{j}" for j in range(8)]
    assert result.selected_features == ["x1"]


def test_every_view_that_can_be_chosen_says_what_it_means():
    assert all(view.meaning for view in VIEWS.values() if view.is_choice)
