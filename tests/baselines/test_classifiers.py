import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator

from pyfsfc import FSFCClassifier, FSFCError, Panel, SplineSmoother, baselines, simulate
from pyfsfc.io.validation import as_data
from tests.r_engine.support import need

QUICK = FSFCClassifier(n_lambdas=20, adaptive=None, random_state=0)


def cohort(seed, n=60):
    """The ill have a higher marker, and are more often from site c."""
    generator = np.random.default_rng(seed)
    is_ill = np.arange(n) % 2 == 0
    ids = pd.Index([f"{seed}-{number}" for number in range(n)])
    table = pd.DataFrame({"id": ids.repeat(4), "time": (np.arange(4) + generator.random((n, 4))).ravel()})
    table["marker"] = 1e6 * (generator.normal(size=4 * n) + 3 * is_ill.repeat(4))
    table["noise"] = np.where(generator.random(4 * n) < 0.2, np.nan, generator.normal(size=4 * n))
    sites = np.where(is_ill & (generator.random(n) < 0.7), "c", generator.choice(["a", "b"], n))
    static = pd.DataFrame({"site": sites, "age": generator.normal(size=n)}, ids)
    labels = pd.Series(np.where(is_ill, "ill", "well"), ids)
    return Panel.from_frame(table, subject="id", time="time", static=static), labels[::-1]


def rival(name):
    need("kernlab") if name.endswith("SVM") else pytest.importorskip("tensorflow")
    first = clone(QUICK) if name.startswith("Reduced") else SplineSmoother(grid=6)
    return getattr(baselines, name)(first, random_state=0, **({"epochs": 30} if "LSTM" in name else {}))


@pytest.mark.parametrize("kind", ["Curve", "Attribute", "Reduced"])
@pytest.mark.parametrize("model", ["SVM", "LSTM"])
def test_each_rival_learns_from_a_panel_and_survives_clone_and_pickle(kind, model):
    unfitted = rival(kind + model)
    new, new_labels = cohort(seed=1, n=30)
    with pytest.raises(NotFittedError):
        unfitted.predict(new)
    fitted = pickle.loads(pickle.dumps(clone(unfitted).fit(*cohort(seed=0))))
    assert fitted.classes_.tolist() == ["ill", "well"]
    assert fitted.score(new, new_labels) > 0.85


def test_the_reduced_svm_is_transform_and_then_the_svm():
    need("kernlab")
    X, y, X_test, *_ = simulate(n=60, p=6, n_active=2, random_state=0)
    selector = FSFCClassifier.paper(random_state=1).fit(X, y)
    expected = (
        baselines.KernlabSVM(1).fit(selector.transform(X), y).decision_function(selector.transform(X_test))
    )
    for model in (baselines.ReducedSVM(random_state=1), baselines.ReducedSVM(FrozenEstimator(selector), 1)):
        np.testing.assert_allclose(model.fit(X, y).decision_function(X_test), expected)


def test_the_reduced_lstm_keeps_each_features_scores_together():
    panel, labels = cohort(seed=0)
    model = rival("ReducedLSTM").set_params(epochs=1, selector__penalty_weights={"age": 0}).fit(panel, labels)
    sequences, scores = model._inputs(panel), model.selector_.transform(panel)
    names = list(model.selector_.selected_features_)
    assert sequences[:, names.index("age"), 1:].any() == np.False_
    assert abs(
        np.corrcoef(sequences[:, names.index("age"), 0], as_data(panel).variables["age"])[0, 1]
    ) == pytest.approx(1)
    assert np.count_nonzero(sequences) == np.count_nonzero(scores)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["ReducedSVM", "ReducedLSTM"])
def test_an_empty_selection_predicts_the_largest_class(name):
    X, y = np.random.default_rng(0).normal(size=(40, 3, 8)), np.arange(40) % 4 > 0
    model = rival(name).set_params(selector=clone(QUICK).set_params(rule="1se")).fit(X, y)
    assert not len(model.selector_.selected_features_)
    assert model.predict(X).all()


def test_new_data_of_another_shape_is_refused():
    X, y, *_ = simulate(n=30, p=3, n_active=1, random_state=0)
    model = rival("CurveSVM").fit(X, y)
    with pytest.raises(FSFCError, match="same features at the same times"):
        model.predict(X[:, :2])
    with pytest.raises(FSFCError, match="must be an array"):
        model.predict(cohort(seed=0)[0])
