"""Features are learnt in blocks. No feature's scores may depend on its neighbours, or on a shortcut."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import SplineSmoother
from pyfsfc.data.access import Lookup
from pyfsfc.estimators import overlaps
from pyfsfc.estimators.estimator import model_of, settings_of
from pyfsfc.features import score_store
from pyfsfc.features.encoding import rows_of
from pyfsfc.features.learning import encode
from pyfsfc.io.validation import as_data
from pyfsfc.smoothing.spline_fit import candidate_penalties, make_engine
from tests.cohorts import panel_of, quick
from tests.features.signals import EVERY_VIEW

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")

N = 70
SCHEDULES = {
    "shared": [0, 1, 3, 6, 12],
    "two": [0, 9],
    "even": range(20),
    "dense, with a gap": [0, 1, 2, 3, 4, 90],
}
RECIPES = {
    "default": {},
    "all views": {"views": EVERY_VIEW, "rescale": "rank", "clip": 0.02},
    "linear": {
        "smoother": SplineSmoother(penalty=0.01, extrapolate="linear"),
        "rescale": "log",
        "n_components": 0.9,
    },
}


def mixed_table():
    """Give three features on each schedule, and others that are irregular, rare, constant or words."""
    random, parts = np.random.default_rng(0), []
    for name, times in SCHEDULES.items():
        for copy, share in enumerate([1, 1, 1, 0.7]):
            index = pd.MultiIndex.from_product([np.flatnonzero(random.random(N) < share), times])
            values = random.lognormal(0, 0.3 + copy / 3, len(index)).cumsum() % 7
            parts.append(pd.DataFrame({"feature": f"{name} {copy}", "value": values}, index))
    for name, size in {"own": 900, "few": 150, "rare": 12, "word": 200, "constant": 99}.items():
        index = pd.MultiIndex.from_arrays([random.integers(N, size=size), random.uniform(0, 9, size)])
        values = {"word": random.choice(["a", "b", "c"], size), "constant": 5.0}.get(
            name, random.random(size)
        )
        parts.append(pd.DataFrame({"feature": name, "value": values}, index))
    table = pd.concat(parts).rename_axis(["id", "time"]).reset_index()
    return as_data(panel_of(table, feature="feature", value="value", categorical="word"))


DATA = mixed_table()


def scores_of(data, recipe):
    encoded = encode(data, settings_of(quick(**recipe)).features, 1, False)
    columns = encoded.columns.dense(np.arange(len(encoded.columns)))
    ends = np.cumsum([1, *(encoder.size for encoder in encoded.encoders)])
    return dict(zip(encoded.encoders, np.split(columns, ends)[1:-1], strict=True))


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_feature_has_the_same_scores_alone_as_in_a_block(recipe):
    together = {encoder.name: scores for encoder, scores in scores_of(DATA, RECIPES[recipe]).items()}
    alone = [scores_of(DATA.only([name]), RECIPES[recipe]) for name in sorted(DATA.features)]
    alone = {encoder.name: scores for found in alone for encoder, scores in found.items()}
    assert list(alone) == list(together)
    assert len(together) >= len(DATA.features) - 1
    for name, scores in together.items():
        assert_allclose(scores, alone[name], atol=1e-6, err_msg=name)


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_training_subjects_get_their_training_scores_as_new_data(recipe):
    """New data never takes the shortcut of a shared smoother."""
    trained = scores_of(DATA, RECIPES[recipe])
    for encoder, rows in rows_of(list(trained), Lookup(DATA)):
        assert_allclose(encoder.scores(rows).T, trained[encoder], atol=1e-9, err_msg=encoder.name)


@pytest.mark.parametrize("name", ["shared 0", "shared 3", "even 1", "even 3"])
def test_shared_times_get_the_penalty_with_the_lowest_mean_gcv_of_all_curves(name):
    (encoder,) = scores_of(DATA.only([name]), {})
    records = DATA.block([name]).records
    records = type(records)(records.offsets, records.times / records.times.max(), records.values)
    penalties = candidate_penalties(records.counts.mean())
    gcv = make_engine("native").scores(records, penalties)[0].mean(axis=0)
    assert encoder.preparation.smoother.penalty == penalties[gcv.argmin()]


def test_subjects_can_be_repeated_reordered_and_unknown():
    positions = np.array([5, 5, -1, 69, 0, 5, 3])
    taken = DATA.series.take(positions)
    for name in DATA.features:
        np.testing.assert_equal(vars(taken[name]), vars(DATA.readings(name).take(positions)))


def test_a_worker_is_sent_only_its_own_features():
    part = DATA.only(["rare", "word"])
    assert len(pickle.dumps(part.series)) < len(pickle.dumps(DATA.series)) / 10
    np.testing.assert_equal(
        vars(pickle.loads(pickle.dumps(part)).readings("word")), vars(DATA.readings("word"))
    )


def sparse_study(n_subjects, n_features, size):
    random = np.random.default_rng(0)
    subjects = np.concatenate([random.choice(n_subjects, size, replace=False) for _ in range(n_features)])
    features, levels = np.arange(n_features).repeat(size), random.normal(size=len(subjects))
    rows = {"id": subjects, "feature": [f"f{number}" for number in features], "value": levels}
    table = pd.concat([pd.DataFrame(rows)] * 3, ignore_index=True)
    table = table.assign(
        time=random.random(len(table)), value=table["value"] + random.normal(0, 0.3, len(table))
    )
    y = 6 * np.bincount(subjects, levels * (features < 3), n_subjects) > random.logistic(size=n_subjects)
    return table, pd.Series(y)


def test_sparse_scores_give_the_model_of_dense_ones(monkeypatch):
    table, y = sparse_study(600, 40, 50)
    panel = panel_of(table, feature="feature", value="value")
    assert len(encode(as_data(panel), settings_of(quick()).features, 1, False).columns.parts[1]) > 40
    models = [quick(penalty_weights={"f9": 0}).fit(panel, y)]
    monkeypatch.setattr(score_store, "_SPARSE_SHARE", 0)
    models.append(quick(penalty_weights={"f9": 0}).fit(panel, y))
    assert {"f0", "f1", "f2", "f9"} <= set(models[0].selected_features_)
    assert_allclose(*(model.predict_proba(panel) for model in models), atol=1e-5)


def test_memory_grows_with_the_readings_and_not_with_subjects_times_features():
    table, y = sparse_study(20_000, 1000, 20)
    quick().fit(DATA, np.arange(N) % 2)  # loads the compiled code
    tracemalloc.start()
    quick(cv=2, n_lambdas=4, adaptive=None).fit(panel_of(table, feature="feature", value="value"), y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 20_000 * 1000 / 2


def test_proxies_are_the_same_when_sought_a_few_at_a_time(monkeypatch):
    random = np.random.default_rng(0)
    X = random.normal(size=(200, 6, 4)).repeat(3, axis=1) + random.normal(0, 0.2, (200, 18, 4))
    y = X[:, ::3].sum(axis=(1, 2)) > random.normal(size=200)
    at_once = model_of(quick().fit(X, y)).proxies
    monkeypatch.setattr(overlaps, "_VALUES_AT_ONCE", 1)
    in_turn = model_of(quick().fit(X, y)).proxies
    assert len(at_once) >= 6
    for name, others in at_once.items():
        assert {int(other[1:]) // 3 for other in others} == {int(name[1:]) // 3}
        assert in_turn[name] == pytest.approx(others)


@pytest.mark.parametrize("view", ["spectrum", "course"])
def test_one_long_record_does_not_make_a_block_of_signals_large(view):
    times = np.r_[np.arange(1000), np.tile(np.arange(12), 49)]
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 150))).add_prefix("f")
    data = as_data(panel_of(values.assign(id=np.arange(50).repeat([1000, *[12] * 49]), time=times)))
    scores_of(data.only(["f0"]), {"views": view})  # loads the compiled code
    tracemalloc.start()
    encoders = list(scores_of(data, {"views": view}))
    assert sum(1 for _ in rows_of(encoders, Lookup(data))) == 150
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_encoders_get_their_own_rows_in_any_order():
    encoders = list(scores_of(DATA, {"views": ["level", "last"]}))
    expected = dict(rows_of(encoders, Lookup(DATA)))
    for encoder, rows in rows_of(np.random.default_rng(0).permutation(encoders).tolist(), Lookup(DATA)):
        assert_allclose(rows, expected[encoder], atol=1e-12)


def test_static_variables_of_any_name_and_type_form_one_block():
    people = pd.DataFrame({"self": ["b", None, "a"], "age": [np.nan, 40, 50]}, ["x", "y", "z"])
    visits = pd.DataFrame({"id": list("xxyz"), "time": [0, 1, 0, 0], "height": [1.5, 1.5, np.nan, 1.8]})
    block = (
        as_data(panel_of(visits, people)).with_invariant_as_static().static_block(["age", "height", "self"])
    )
    assert block.subjects.tolist() == [1, 2, 0, 2, 0, 2]
    assert block.values.tolist() == [40, 50, 1.5, 1.8, 1, 0]
    assert block.levels == [(), (), ("a", "b")]
