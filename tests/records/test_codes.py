"""Dated codes, and whether a lab was measured."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from pyfsfc import DataWarning, FSFCClassifier, FSFCRegressor, Panel, load, rank_features, read_panel
from pyfsfc.estimators.estimator import model_of, study_of
from pyfsfc.features import score_store
from tests.records.exports import QUICK

LONG = {"subject": "id", "time": "day", "feature": "code"}
pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning")


def histories(n=900, n_codes=12, rate=1.0, seed=0):
    random = np.random.default_rng(seed)
    size = int(rate * n * n_codes)
    table = pd.DataFrame({"id": random.integers(n, size=size), "day": random.integers(365, size=size)})
    table["code"] = np.char.add("c", random.integers(n_codes, size=size).astype(str))
    return table.drop_duplicates(), random


def of_code(table, name, summary, n=900):
    return table[table["code"] == name].groupby("id")["day"].agg(summary).reindex(pd.RangeIndex(n, name="id"))


TABLE, RANDOM = histories()
HAS, COUNT, LAST = (
    of_code(TABLE, "c0", "size").notna(),
    of_code(TABLE, "c1", "size"),
    of_code(TABLE, "c2", "max"),
)
Y = 1.5 * HAS + np.log2(COUNT).fillna(0.6) + (LAST.fillna(220) / 120) + RANDOM.normal(size=900)
PANEL = Panel.from_frame(TABLE, **LONG)


@pytest.fixture(scope="module")
def model():
    return FSFCRegressor(**QUICK).fit(PANEL, Y)


def test_whether_how_often_and_how_lately_are_each_found_and_named(model, tmp_path):
    assert {"c0", "c1", "c2"} <= set(model.selected_features_)
    effects = model.effects(PANEL, Y).set_index("feature")
    assert [effects.at[name, "per"].split()[:2] for name in ("c0", "c1", "c2")] == [
        ["against", "not"],
        ["for", "twice"],
        ["for", "a"],
    ]
    assert effects.at["c0", "lower"] < 1.5 < effects.at["c0", "upper"]
    assert effects.at["c1", "lower"] < 1 < effects.at["c1", "upper"]
    assert set(rank_features(PANEL, Y, model).query("q_added <= 0.01").index) == {"c0", "c1", "c2"}
    model.report(tmp_path / "page.html", PANEL, Y)
    page = (tmp_path / "page.html").read_text()
    assert all(words in page for words in ("Having this code goes", "more records go", "a later last record"))


def test_unpenalised_codes_have_the_coefficients_of_a_logistic_regression():
    table = TABLE.drop_duplicates(["id", "code"]).assign(day=0).query("code in ['c0', 'c1', 'c2']")
    flags = pd.crosstab(table["id"], table["code"]).reindex(range(900), fill_value=0)
    y, kept = Y.median() < Y, dict.fromkeys(flags, 0)
    fitted = FSFCClassifier(penalty_weights=kept, **QUICK).fit(Panel.from_frame(table, **LONG), y)
    found = (
        fitted.coefficient_curves().query("level == 'recorded at all'").set_index("feature")["coefficient"]
    )
    expected = LogisticRegression(C=np.inf, tol=1e-10).fit(flags, y).coef_[0]
    assert_allclose(found[flags.columns], expected, atol=1e-4)


@pytest.mark.parametrize("value", [np.nan, 1])
def test_every_way_to_write_codes_gives_one_model(model, value, tmp_path):
    TABLE.assign(value=value).to_csv(tmp_path / "codes.csv", index=False)
    panel = read_panel(tmp_path / "codes.csv", **LONG, value="value")
    assert "12 codes" in repr(panel)
    found = FSFCRegressor(**QUICK).fit(panel, Y)
    assert_allclose(found.predict(PANEL), model.predict(PANEL), atol=1e-9)
    assert_allclose(found.predict(panel), model.predict(PANEL), atol=1e-9)


def test_a_folder_without_values_is_read_as_codes(model, tmp_path):
    TABLE.assign(part=TABLE["id"] % 2).to_parquet(tmp_path / "codes", partition_cols=["part"])
    found = FSFCRegressor(**QUICK).fit(read_panel(tmp_path / "codes", **LONG, scratch=tmp_path), Y)
    assert_allclose(found.predict(PANEL), model.predict(PANEL), atol=1e-6)


def test_not_having_a_code_is_a_zero_in_new_data_too(model, tmp_path):
    model.save(tmp_path / "model.fsfc")
    loaded, expected = load(tmp_path / "model.fsfc"), pd.Series(model.predict(PANEL), PANEL.subjects)
    for subject in HAS.index[~HAS][:5]:
        alone = Panel.from_frame(TABLE[TABLE["id"] == subject], **LONG)
        assert "c0" not in alone.features
        assert_allclose(loaded.predict(alone), expected[subject])
    wide = pd.crosstab([TABLE["id"], TABLE["day"]], TABLE["code"]).reset_index()
    panel = Panel.from_frame(wide, subject="id", time="day")
    assert_allclose(loaded.predict(panel), expected[panel.subjects])
    with pytest.warns(DataWarning, match="No new subject has the code 'c0'"):
        loaded.predict(Panel.from_frame(TABLE.replace("c0", "C-0"), **LONG))


def with_lab(is_measured, values):
    ids = np.flatnonzero(is_measured).repeat(3)
    lab = pd.DataFrame({"id": ids, "day": np.tile([9, 99, 199], len(ids) // 3), "code": "lactate"})
    return pd.concat(
        [TABLE, lab.assign(value=values[ids] + np.random.default_rng(0).normal(0, 0.1, len(ids)))]
    )


def test_an_empty_lab_is_a_gap_and_not_a_code():
    table = with_lab(np.ones(900), Y.to_numpy() + RANDOM.normal(size=900))
    fitted = FSFCRegressor(**QUICK).fit(Panel.from_frame(table, **LONG, value="value"), Y)
    with pytest.warns(DataWarning, match="no usable value of 'lactate'"):
        added = fitted.explain(Panel.from_frame(table.assign(value=np.nan), **LONG, value="value"))
    assert (added["lactate"] == 0).all()
    assert added["c0"].std() > 0.1


def test_an_empty_or_constant_column_of_a_melted_table_is_no_code():
    wide = pd.DataFrame({"id": np.arange(90) // 3, "day": np.arange(90) % 3, "x": RANDOM.normal(size=90)})
    wide = wide.assign(empty=np.nan, one=1, flag=np.where(np.arange(90) % 4, np.nan, 1))
    for panel in (
        Panel.from_frame(wide, subject="id", time="day"),
        Panel.from_frame(wide.melt(["id", "day"], var_name="code"), **LONG, value="value"),
    ):
        assert study_of(FSFCRegressor(), panel, Y[:30]).schema.codes == ["flag"]


def test_a_value_after_the_window_does_not_stop_a_feature_from_being_a_code(model):
    table = pd.concat([TABLE, pd.DataFrame({"id": [0], "day": 500, "code": "c0", "value": 40.0})])
    found = FSFCRegressor(until=400, **QUICK).fit(Panel.from_frame(table, **LONG, value="value"), Y)
    assert_allclose(found.predict(PANEL), model.predict(PANEL), atol=1e-9)


def test_a_column_of_values_that_was_not_named_gets_a_warning():
    with pytest.warns(DataWarning, match="column 'result' is not read"):
        Panel.from_frame(TABLE.assign(result=2.5), **LONG)


def test_rare_codes_are_left_out_with_one_note():
    rare = pd.DataFrame({"id": range(60), "day": 5, "code": [f"r{place // 2}" for place in range(60)]})
    fitted = FSFCRegressor(**QUICK).fit(Panel.from_frame(pd.concat([TABLE, rare]), **LONG), Y)
    assert model_of(fitted).notes == [
        "Left out 30 codes that fewer than 5 subjects have. To pool rare codes, give them one name."
    ]


@pytest.mark.parametrize(("in_cases", "in_others"), [(1, 0), (0.97, 0.02), (0.3, 0)])
def test_a_code_that_is_the_outcome_gets_the_finding(in_cases, in_others):
    y = Y.quantile(0.7) < Y
    ids = y.index[np.random.default_rng(1).random(900) < np.where(y, in_cases, in_others)]
    table = pd.concat([TABLE, pd.DataFrame({"id": ids, "day": 100, "code": "hospice"})])
    with pytest.warns(DataWarning, match="'hospice' alone gives the outcome: it is recorded"):
        (finding,) = FSFCClassifier(**QUICK).fit(Panel.from_frame(table, **LONG), y).findings_
    assert (finding.kind, finding.features) == ("outcome_copy", ("hospice",))


def test_subjects_without_any_row_count_in_the_effects():
    table, random = histories(n_codes=3, rate=0.7)
    y = 2.0 * of_code(table, "c0", "size").notna() + random.normal(size=900)
    panel = Panel.from_frame(table, **LONG)
    effects = FSFCRegressor(**QUICK).fit(panel, y).effects(panel, y)
    assert len(panel) < effects["n_measured"][0] == 900


def test_whether_a_lab_was_measured_is_a_view_with_a_caution(tmp_path):
    is_measured = RANDOM.random(900) < 0.4
    y = RANDOM.random(900) < expit(2 * is_measured - 1)
    panel = Panel.from_frame(with_lab(is_measured, RANDOM.normal(size=900)), **LONG, value="value")
    fitted = FSFCClassifier(views=("level", "measured"), **QUICK).fit(panel, y := pd.Series(y, Y.index))
    assert fitted.summary()["views"][0] == "measured"
    effect = fitted.effects(panel, y).iloc[0]
    assert effect["lower"] < 2 < effect["upper"]
    fitted.report(tmp_path / "page.html", panel, y)
    assert "reflects practice" in (tmp_path / "page.html").read_text()


def test_many_codes_stay_sparse_and_give_the_model_of_dense_scores(monkeypatch):
    table, random = histories(n=4000, n_codes=1500, rate=0.01)
    y = sum(of_code(table, f"c{place}", "size", 4000).notna() for place in range(5)) * 2 + random.normal(
        size=4000
    )
    panel = Panel.from_frame(table, **LONG, static=pd.DataFrame({"age": random.normal(size=4000)}, y.index))
    FSFCRegressor(**QUICK).fit(PANEL, Y)
    tracemalloc.start()
    sparse = FSFCRegressor(**QUICK).fit(panel, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 1500 * 8
    assert {f"c{place}" for place in range(5)} <= set(sparse.selected_features_)
    monkeypatch.setattr(score_store, "_SPARSE_SHARE", 0)
    assert_allclose(FSFCRegressor(**QUICK).fit(panel, y).predict(panel), sparse.predict(panel), atol=1e-5)


def long_panel(table, **options):
    return Panel.from_frame(table, **LONG, value="value", **options)


def test_a_code_has_its_records_in_both_forms(model):
    expected, half = model.predict(PANEL), TABLE.assign(value=np.where(TABLE["id"] % 2, 1, np.nan))
    mixed = FSFCRegressor(**QUICK).fit(long_panel(half), Y)
    assert_allclose(mixed.predict(long_panel(half)), expected)
    ones = FSFCRegressor(**QUICK).fit(long_panel(TABLE.assign(value=1)), Y)
    with pytest.warns(DataWarning, match="Now some rows have no value, and they count as records too"):
        assert_allclose(ones.predict(long_panel(half)), expected)


def test_the_empty_cells_of_a_melted_table_are_no_records():
    wide = TABLE.assign(value=1.0).pivot(index=["id", "day"], columns="code", values="value")
    wide["late"] = np.where(wide.index.get_level_values("day") > 300, RANDOM.normal(size=len(wide)), np.nan)
    wide["lab"] = np.random.default_rng(0).normal(size=len(wide))
    panels = (
        Panel.from_frame(wide.reset_index(), subject="id", time="day"),
        long_panel(wide.melt(ignore_index=False).reset_index()),
    )
    found = []
    for panel in panels:
        with pytest.warns(DataWarning, match="Left out 1 feature.*'late'"):
            found.append(FSFCRegressor(**QUICK, until=300, silence="all").fit(panel, Y).predict(panel))
    assert_allclose(*found)


def test_free_text_after_the_window_leaves_a_code_as_it_was():
    notes = pd.DataFrame(
        {"id": range(200), "day": 400, "code": "c0", "value": [f"seen by team {k}x" for k in range(200)]}
    )
    with pytest.warns(DataWarning):
        fitted = FSFCRegressor(**QUICK, until=365).fit(long_panel(pd.concat([TABLE, notes])), Y)
    assert "c0" in fitted.selected_features_


def test_labels_of_other_subjects_add_nobody_to_a_score():
    first = PANEL[:450]
    fitted = FSFCRegressor(**QUICK).fit(
        Panel.from_frame(TABLE[TABLE["id"].isin(first.subjects)], **LONG), Y[first.subjects]
    )
    others = Panel.from_frame(TABLE[~TABLE["id"].isin(first.subjects)], **LONG)
    with pytest.warns(DataWarning, match="Not scored: 450 subjects"):
        assert fitted.score(others, Y) == fitted.score(others, Y[others.subjects])


def test_a_code_that_lost_its_dot_is_named():
    dotted = TABLE.replace({"code": {"c0": "I50.9"}})
    half = dotted.assign(
        code=dotted["code"].mask((dotted["code"] == "I50.9") & (dotted["id"] % 2 == 0), "I509")
    )
    fitted = FSFCRegressor(**QUICK).fit(Panel.from_frame(dotted, **LONG), Y).set_params(silence="all")
    for step in (fitted.predict, lambda panel: FSFCRegressor(**QUICK).fit(panel, Y)):
        with pytest.warns(DataWarning, match="'I50.9' are also written without their dot.*rename="):
            step(Panel.from_frame(half, **LONG))
