"""rank_features, on outcomes whose truth is known."""

import gzip
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from pyfsfc import DataWarning, FSFCClassifier, FSFCRegressor, Panel, rank_features
from pyfsfc.base.errors import InputError
from tests.inference.designs import OUTCOMES, QUICK, curves, found, planted


def study(kind="number", n=200, n_features=20, seed=0, **settings):
    """Only "x0" and "x1" matter, and "x2" mirrors "x0"."""
    random = np.random.default_rng(seed)
    levels = random.normal(size=(n, n_features))
    levels[:, 2] = 0.6 * levels[:, 0] + 0.8 * levels[:, 2]
    estimator, y = planted(kind, 1.6 * levels[:, 0] - 1.1 * levels[:, 1], random, **settings)
    return curves(levels, random), y, estimator


@pytest.mark.parametrize("kind", OUTCOMES)
def test_a_mirror_goes_with_the_outcome_but_adds_nothing(kind):
    X, y, estimator = study(kind, 500, views=("level", "last"))
    table = rank_features(X, y, estimator, np.arange(500) // 2, sample_weight=1 + np.arange(500) % 3)
    assert set(table.index[:2]) == {"x0", "x1"}
    assert (table["q_added"][:2] < 0.01).all()
    assert table.at["x2", "q_alone"] < 0.1
    assert table.at["x2", "q_added"] > 0.1
    assert table["p_added"][table["q_alone"] > 0.1].is_monotonic_increasing
    for question in ("alone", "added"):
        np.testing.assert_allclose(table[f"q_{question}"], false_discovery_control(table[f"p_{question}"]))
    assert not hasattr(estimator, "selected_features_")


def test_false_discoveries_are_few_among_more_correlated_features_than_subjects():
    shares, powers = [], []
    for seed in range(25):
        random = np.random.default_rng(seed)
        levels = random.normal(size=(100, 150)) + 0.8 * random.normal(size=(100, 15)).repeat(10, axis=1)
        estimator, y = planted("number", 0.6 * levels[:, :50:10].sum(axis=1), random, n_components=2)
        chosen, true = (
            found(rank_features(curves(levels, random), y, estimator)),
            {f"x{10 * k}" for k in range(5)},
        )
        shares.append(len(chosen - true) / max(1, len(chosen)))
        powers.append(len(chosen & true) / 5)
    assert np.mean(shares) < 0.14
    assert np.mean(powers) > 0.6


def test_composites_of_the_true_features_add_nothing():
    random = np.random.default_rng(7)
    true, mixing = random.normal(size=(600, 8)), random.uniform(0, 0.6, (8, 20))
    X = curves(np.hstack([true, true @ mixing + 0.5 * random.normal(size=(600, 20))]), random)
    estimator, y = planted("number", X[:, :8].mean(axis=2).sum(axis=1), random, n_components=2)
    chosen, names = found(rank_features(X, y, estimator)), {f"x{place}" for place in range(8)}
    assert names <= chosen
    assert len(chosen - names) <= 2


@pytest.mark.parametrize("weights", [None, {"x0": 0}])
def test_a_mirror_of_a_bend_in_a_true_feature_adds_nothing(weights):
    random = np.random.default_rng(8)
    levels = random.normal(size=(400, 10))
    estimator, y = planted("number", 2 * levels[:, 0], random, penalty_weights=weights)
    levels[:, 1] += 0.5 * levels[:, 0]
    levels[:, 0] = np.exp(levels[:, 0])
    assert found(rank_features(levels[:, :, None] * np.ones(4), y, estimator)) == {"x0"}


def test_a_covariate_that_many_lack_is_named():
    X, y, estimator = study(penalty_weights={"x0": 0})
    X[::3, 0] = np.nan
    with pytest.warns(DataWarning, match="lack 'x0' and were given the mean"):
        rank_features(X, y, estimator)


def test_a_kept_confounder_explains_a_feature_away_and_is_a_family_apart():
    X, y, estimator = study(penalty_weights={"x0": 0})
    table = rank_features(X, y, estimator)
    assert table.at["x2", "p_alone"] > 0.05
    assert list(table.index[table["kept"]]) == ["x0"]
    assert table.at["x0", "q_added"] == table.at["x0", "p_added"] < 1e-10
    others = table.drop("x0")
    np.testing.assert_allclose(others["q_added"], false_discovery_control(others["p_added"]))


@pytest.mark.parametrize("n_groups", [4, 25])
def test_what_a_group_shares_is_no_evidence(n_groups):
    random, groups = np.random.default_rng(1), np.arange(300) % n_groups
    levels = random.normal(size=(300, 30)) + random.normal(size=(n_groups, 30))[groups]
    own = levels[:, 0] - pd.Series(levels[:, 0]).groupby(groups).transform("mean").to_numpy()
    estimator, y = planted("number", 2 * own + 3 * (-1) ** groups, random)
    X = curves(levels, random)
    assert len(found(rank_features(X, y, estimator), "q_alone")) > 5
    table = rank_features(X, y, estimator, groups)
    assert found(table, "q_alone") == found(table) == {"x0"}
    assert ("taken as sites" if n_groups == 4 else "25 groups count as one") in table.attrs["notes"][0]


def test_a_few_people_with_one_label_each_give_no_evidence_and_say_so():
    random, people = np.random.default_rng(2), np.arange(120) // 20
    X = curves(random.normal(size=(6, 10))[people], random)
    with pytest.warns(DataWarning) as caught:
        table = rank_features(X, people % 2, FSFCClassifier(**QUICK), people)
    assert any("does not vary within any of the 6 groups" in str(one.message) for one in caught)
    assert (table[["p_alone", "p_added", "p_cluster"]] == 1).all(axis=None)


def test_a_small_cohort_is_told_that_its_p_values_are_rough():
    with pytest.warns(DataWarning, match="only 15 subjects, the p-values are rough"):
        assert "rough" in rank_features(*study(n=15)).attrs["notes"][0]


@pytest.mark.parametrize(("n_copies", "noise"), [(30, 0.4), (2, 0)])
def test_near_copies_are_confirmed_together_and_not_singly(n_copies, noise):
    random = np.random.default_rng(3)
    X = curves(levels := random.normal(size=(120, 300)), random)
    X[:, :n_copies] = X[:, :1] * random.choice([-1, 1], (n_copies, 1)) + noise * X[:, -n_copies:][:, ::-1]
    estimator, y = planted("number", 1.5 * levels[:, 0], random)
    table, members = rank_features(X[:, :-30], y, estimator), {f"x{place}" for place in range(n_copies)}
    cluster = table[table["cluster"] == table.at["x0", "cluster"]]
    assert set(cluster.index) == members <= set(table.index[: n_copies + 2])
    assert (cluster["cluster_size"] == n_copies).all()
    assert (cluster[["q_cluster", "q_alone"]] < 0.001).all(axis=None)
    assert not found(table) & members


def test_near_copies_that_act_through_a_component_that_the_lasso_overlooks_are_not_confirmed():
    random = np.random.default_rng(3)
    X, slopes = curves(3 * random.normal(size=(120, 300)), random), random.normal(size=120)
    X[:, :30] += X[:, :1].mean(axis=2, keepdims=True) - X[:, :30].mean(axis=2, keepdims=True)
    X[:, :30] += slopes[:, None, None] * np.linspace(-0.6, 0.6, 4)
    estimator, y = planted("number", 0.9 * slopes, random)
    members = rank_features(X, y, estimator).loc[[f"x{place}" for place in range(30)]]
    assert (members[["q_cluster", "q_alone"]] < 0.05).all(axis=None)
    assert len(found(members)) <= 1


def test_every_feature_has_a_row():
    X, y, estimator = study(penalty_weights={"x0": np.inf}, count_readings=True)
    X[:, 5] = 7
    X[::2, 6, 1] = np.nan
    with pytest.warns(DataWarning, match="x5"):
        table = rank_features(X, y, estimator)
    assert set(table.index) == {*(f"x{place}" for place in range(20)), "x6 (readings)"}
    assert table.loc["x0", ["p_alone", "q_added", "q_cluster"]].isna().all()
    assert (table.loc["x5", ["p_alone", "q_added", "q_cluster"]] == 1).all()
    assert "x2" in found(table)  # What is left out cannot explain it away.
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)


def test_units_threads_the_models_penalty_and_the_scale_of_the_weights_change_nothing():
    X, y, estimator = study()
    expected = rank_features(X, y, estimator)
    estimator.set_params(n_jobs=2, ridge_ratio=100, max_features=1)
    table = rank_features(1000 * X + 5, 3 * y, estimator, sample_weight=np.full(200, 7.0))
    pd.testing.assert_frame_equal(table, expected, rtol=2e-3, atol=0)


def test_a_large_cohort_conditions_on_a_shortlist(monkeypatch):
    monkeypatch.setattr("pyfsfc.inference.feature_tests.LARGEST_INVERSE", 60)
    table = rank_features(*study(n=500, n_features=100))
    assert set(table.index[:2]) == {"x0", "x1"}
    assert table.at["x2", "q_added"] > 0.1
    assert "nearly selects" in table.attrs["notes"][0]


def test_no_matrix_of_all_scores_or_of_all_features_is_made():
    X, y, estimator = study(n=40, n_features=6000)
    tracemalloc.start()
    table = rank_features(X, y, estimator, feature_groups={"most": [f"x{place}" for place in range(5000)]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(table) == 6000
    assert peak < 4 * 6000**2


SETS = {"one member": ["x1", "x7", "x8"], "noise": ["x9", "x10", "x8"]}
PAIRS = [(member, name) for name, members in SETS.items() for member in members]


@pytest.fixture(scope="module")
def by_sets():
    return rank_features(*study(), feature_groups=SETS)


def test_the_users_sets_are_tested_as_wholes_and_may_overlap(by_sets):
    sets = {one["cluster"]: one for one in by_sets.attrs["feature_groups"]}
    assert sets["one member"]["q_cluster"] < 1e-6
    assert sets["noise"]["q_cluster"] > 0.1
    assert list(by_sets.loc[["x8", "x9", "x0"], "cluster"]) == ["one member", "noise", "x0"]
    assert by_sets["q_cluster"].notna().all()


def test_a_set_that_cuts_through_a_cluster_does_not_hide_it():
    X, y, estimator = study()
    X[:, 3] = X[:, 0]
    table = rank_features(X, y, estimator, feature_groups={"x5": ["x0"], "x6": ["x0"], "x7": ["x0"]})
    assert table.at["x0", "cluster"] == "x5"
    assert table.at["x3", "cluster_size"] == 2
    assert table.at["x3", "q_cluster"] < 1e-6


def test_a_set_is_found_where_few_of_its_members_are():
    random = np.random.default_rng(5)
    levels = random.normal(size=(150, 200))
    levels[:, :40] += 0.6 * random.normal(size=(150, 1))
    estimator, y = planted("number", 0.5 * levels[:, :40].mean(axis=1), random)
    sets = {f"x{place}": f"set {place // 40}" for place in range(200)}
    table = rank_features(curves(levels, random), y, estimator, feature_groups=sets)
    assert set(table.loc[table["q_cluster"] <= 0.1, "cluster"]) == {"set 0"}
    assert len(found(table)) < 8


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("sets.csv", "gene,pathway\n" + "".join(f"{member},{name}\n" for member, name in PAIRS)),
        ("sets.tsv", "".join(f"{name}\t{member.upper()}\n" for member, name in PAIRS)),
        ("sets.gmt.gz", "".join("\t".join([name, "", *own, "TP53"]) + "\r\n" for name, own in SETS.items())),
        ("frame", pd.DataFrame(PAIRS)),
        ("series", pd.Series(*zip(*[pair[::-1] for pair in PAIRS], strict=True))),
    ],
)
def test_every_form_of_the_sets_gives_the_same(name, content, by_sets, tmp_path):
    if isinstance(content, str):
        (tmp_path / name).write_bytes((gzip.compress if name.endswith("gz") else bytes)(content.encode()))
        content = tmp_path / name
    pd.testing.assert_frame_equal(rank_features(*study(), feature_groups=content), by_sets)


def test_faulty_input_is_refused_or_named(tmp_path):
    X, y, estimator = study(n=40)
    (tmp_path / "bad.gmt").write_text("name x1 x2\n")
    for sets, message in (
        (["x1", "x2"], "must map each set"),
        ({"set": ["y1"]}, "No member of"),
        (pd.DataFrame([["x1", "a", "b"]]), "has 3 columns"),
        (tmp_path / "bad.gmt", "line 1 is not"),
        (tmp_path / "absent.csv", "There is no file"),
    ):
        with pytest.raises(InputError, match=message):
            rank_features(X, y, estimator, feature_groups=sets)
    with pytest.warns(DataWarning, match="1 feature that the data lacks: 'x99'"):
        rank_features(X, y, estimator, feature_groups={"set": ["x1", "x99"]})
    with pytest.raises(InputError, match="leaves out every feature"):
        rank_features(X, y, FSFCRegressor(penalty_weights=[np.inf] * 20))
    with pytest.raises(InputError, match="estimator must be"):
        rank_features(X, y, "number")


def test_rare_features_in_a_sparse_table_are_ranked_with_sites():
    random = np.random.default_rng(6)
    ids, codes = np.nonzero(random.random((600, 60)) < 0.06)
    values = random.normal(size=len(ids))
    table = pd.DataFrame({"id": ids, "test": [f"t{code}" for code in codes], "time": 0, "value": values})
    table = pd.concat([table, table.assign(time=1, value=values + 0.1 * random.normal(size=len(ids)))])
    panel = Panel.from_frame(table, subject="id", time="time", feature="test", value="value")
    y = pd.Series(3 * np.bincount(ids, values * (codes == 4), 600) + random.normal(size=600)).loc[
        np.unique(ids)
    ]
    assert rank_features(panel, y, FSFCRegressor(**QUICK), y.index.to_series() % 3).index[0] == "t4"
