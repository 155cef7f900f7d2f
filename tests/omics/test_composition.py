"""Shares, log-ratios and the filter by prevalence, and the findings of depth and batches."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gmean
from sklearn.metrics import roc_auc_score

from pyfsfc import DataWarning, FSFCClassifier, FSFCSurvival, Panel, compare, load, rank_features, read_panel
from pyfsfc.estimators.estimator import model_of
from tests.cohorts import quick
from tests.io.support import contents, refusal
from tests.omics.studies import ROLES, lineages, panel_of, study, wide
from tests.report.pages import Page

pytestmark = pytest.mark.filterwarnings("error::pyfsfc.DataWarning")
COUNTS, SHEET, Y = study(spread=2.5, depth=1500)


def matrix(panel, sheet=SHEET):
    visits = list(zip(sheet["id"], sheet["day"], strict=True))
    return np.array([[own[visit] for visit in visits] for own in contents(panel).values()])


def kinds(model):
    return [finding.kind for finding in model.findings_]


def test_without_zeros_it_is_the_textbook_clr():
    counts = COUNTS + 1
    assert_allclose(
        matrix(panel_of(counts, SHEET, composition="clr")), np.log(counts / gmean(counts)), atol=1e-12
    )


def test_the_rules_for_zeros_are_the_stated_ones():
    shares = COUNTS / COUNTS.sum()
    logs = np.log(shares + 4 / COUNTS.sum().quantile(0.1))
    assert_allclose(matrix(panel_of(COUNTS, SHEET, composition="clr")), logs - logs.mean(), atol=1e-12)
    assert_allclose(matrix(panel_of(COUNTS, SHEET, composition="cpm")), 1e6 * shares)


def test_wide_and_long_tables_give_the_same_and_a_row_left_out_is_a_zero(tmp_path):
    counts = COUNTS[COUNTS.any(axis=1)]
    table, expected = wide(counts, SHEET), matrix(panel_of(counts, SHEET, composition="clr"))
    aged = Panel.from_frame(table.assign(age=table["id"].str[1:].astype(int)), composition="clr", **ROLES)
    assert_allclose(matrix(aged)[:-1], expected)
    assert contents(aged)["age"]["p7", 0] == 7
    rows = table.melt(["id", "day"]).query("value > 0")
    assert_allclose(
        matrix(Panel.from_frame(rows, feature="variable", value="value", composition="clr", **ROLES)),
        expected,
    )
    rows.to_parquet(tmp_path / "part-0.parquet")
    from_disk = read_panel(tmp_path, feature="variable", value="value", composition="clr", **ROLES)
    assert_allclose(matrix(from_disk), expected)


def test_what_is_no_composition_is_named():
    assert "'t3' has negative values" in refusal(
        panel_of,
        COUNTS.mul(1 - 2 * (COUNTS.index == "t3"), axis=0).sub(1 * (COUNTS.index == "t3"), axis=0),
        SHEET,
        composition="clr",
    )
    with pytest.warns(DataWarning, match="1 sample in which every count is zero, of subject 'p1'"):
        assert ("p1", 0) not in contents(panel_of(COUNTS.assign(**{"S-3": 0}), SHEET, composition="clr"))[
            "t0"
        ]
    with pytest.warns(DataWarning, match="includes 'bmi'"):
        Panel.from_frame(
            wide(COUNTS, SHEET).assign(bmi=np.linspace(20, 30, len(SHEET))), composition="cpm", **ROLES
        )


@pytest.fixture(scope="module", params=["clr", "cpm"])
def model(request):
    return quick(min_prevalence=0.5).fit(panel_of(COUNTS, SHEET, composition=request.param), Y)


def test_a_prediction_rests_on_the_models_rule_and_on_no_other_sample(model, tmp_path):
    assert "t0" in model.selected_features_
    kind = model_of(model).schema.layout.composition
    expected = model.decision_function(panel_of(COUNTS, SHEET, composition=kind))[:2]
    model.save(tmp_path / "model.fsfc")
    few = COUNTS.iloc[:, :6]
    further = pd.concat([few, few[:1].set_axis(["new"]) + 500]).iloc[::-1]
    for counts, options in ((few, {}), (few, {"composition": kind}), (further, {"composition": "clr"})):
        new = pickle.loads(pickle.dumps(panel_of(counts, SHEET[:6], **options)))
        assert_allclose(load(tmp_path / "model.fsfc").decision_function(new), expected)


def test_new_data_needs_every_part_but_no_rare_feature(model):
    parts = model_of(model).schema.layout.parts
    prevalence = (COUNTS.T > 0).groupby(SHEET["id"].to_numpy()).any().mean()
    assert [*parts] == [*prevalence.index[prevalence >= 0.5]] != [*COUNTS.index]
    assert len(model.predict(panel_of(COUNTS.loc[[*parts]], SHEET))) == len(Y)
    unselected = next(name for name in parts if name not in model.selected_features_)
    assert f"lacks {unselected!r}" in refusal(model.predict, panel_of(COUNTS.drop(unselected), SHEET))


def test_a_model_of_plain_counts_refuses_log_ratios():
    plain = quick().fit(panel_of(COUNTS, SHEET), Y)
    assert "fitted without `composition=`" in refusal(
        plain.predict, panel_of(COUNTS, SHEET, composition="clr")
    )


@pytest.mark.parametrize("composition", [None, "clr"])
def test_each_outer_fold_learns_the_filter_and_the_rule_from_its_own_subjects(composition, tmp_path):
    panel, is_test = panel_of(COUNTS, SHEET, composition=composition), np.arange(len(Y)) >= 30
    estimator = quick(min_prevalence=0.6, silence="all")
    compare(
        panel, Y, "fsfc", estimator=estimator, cv=np.where(is_test, "test", "train"), n_jobs=1, out=tmp_path
    )
    alone = panel_of(COUNTS.iloc[:, :90], SHEET[:90], composition=composition)
    probabilities = (
        quick(min_prevalence=0.6, silence="all").fit(alone, Y[:30]).predict_proba(panel[30:])[:, 1]
    )
    assert_allclose(pd.read_csv(tmp_path / "predictions.csv")["probability"], probabilities, rtol=1e-4)


def test_samples_after_a_landmark_change_nothing():
    rng = np.random.default_rng(0)
    y = pd.DataFrame({"followup": 15 + rng.exponential(30 - 20 * Y), "event": 1}, Y.index)
    later = COUNTS.mask(np.tile(SHEET["day"] > 7, (len(COUNTS), 1)), 1)
    for landmark in (7, [0, 7]):
        estimator = FSFCSurvival(
            landmark=landmark, horizon=20, n_lambdas=15, random_state=0, n_jobs=1, silence="all"
        )
        first, second = (
            estimator.fit(panel := panel_of(counts, SHEET, composition="clr"), y).predict(panel)
            for counts in (COUNTS, later)
        )
        assert np.ptp(first) > 0
        assert_allclose(first, second)


@pytest.mark.parametrize("design", [{"depth": 2000, "spread": 2.5}, {"depth": 600, "spread": 1}])
def test_depth_alone_is_found_and_predicts_nothing_after_clr(design):
    counts, sheet, y = study(n=400, n_taxa=120, effect=0, ratio=4, **design)
    with pytest.warns(DataWarning) as caught:
        plain = quick().fit((panel := panel_of(counts, sheet))[:120], y)
    assert "depth" in kinds(plain)
    assert any("composition='clr'" in str(one.message) for one in caught)
    assert roc_auc_score(y[120:], plain.decision_function(panel[120:])) > 0.95
    panel = panel_of(counts, sheet, composition="clr")
    for estimator in (quick(), FSFCClassifier.auto(random_state=0, n_jobs=1)):
        assert roc_auc_score(y[120:], estimator.fit(panel[:120], y).decision_function(panel[120:])) < 0.6
        assert (rank_features(panel[:120], y, estimator)["q_alone"] <= 0.1).sum() <= 1
    with pytest.warns(DataWarning, match="noisier in shallow samples"):
        quick(rescale="rank", lambda_min_ratio=0.5, adaptive=None).fit(panel[:120], y)


def test_a_strong_marker_that_moves_the_total_is_no_depth():
    counts = COUNTS.copy()
    counts.loc["t0"] += 5000 * SHEET["case"].to_numpy() * (np.arange(len(SHEET)) % 5 > 0)
    with warnings.catch_warnings(action="ignore"):
        assert "depth" not in kinds(quick().fit(panel_of(counts, SHEET), Y))


def test_a_batch_that_goes_with_the_outcome():
    person = SHEET.index // 3
    sheet = SHEET.assign(plate=np.where(person % 10 < 3, person % 4 // 2, SHEET["case"]), lane=person // 20)
    with pytest.warns(DataWarning, match="batches of 'plate' go with the outcome"):
        assert [one.evidence.keys() for one in quick().fit(panel_of(COUNTS, sheet), Y).findings_] == [
            {"plate"}
        ]
    assert (
        not quick(penalty_weights={"plate": 0}).fit(panel_of(COUNTS, sheet, categorical="plate"), Y).findings_
    )
    sheet = SHEET.assign(operator=SHEET["case"])
    assert not quick().fit(panel_of(COUNTS, sheet), Y).findings_
    with pytest.warns(DataWarning, match="No analysis can tell"):
        quick().fit(panel_of(COUNTS, sheet, batch="operator"), Y)


def test_taxonomy_reaches_the_page_and_gives_sets(tmp_path):
    panel = panel_of(COUNTS.assign(taxonomy=lineages(COUNTS)), SHEET, composition="clr")
    ranking = rank_features(panel, Y, model := quick().fit(panel, Y), feature_groups="Genus")
    assert ranking.loc["t0", ["cluster", "description"]].tolist() == ["G0", "F; G0"]
    assert ranking.loc["t0", "q_cluster"] < 0.01
    assert "Did you mean 'genus'?" in refusal(rank_features, panel, Y, feature_groups="genra")
    model.report(tmp_path / "page.html", panel, Y, ranking=ranking)
    text = Page(tmp_path / "page.html").text
    assert all(
        words in text for words in ("F; G0", "centred log-ratios", "under 10% of the training subjects")
    )


def test_a_twofold_depth_is_found_even_if_the_outcomes_have_other_taxa(tmp_path):
    is_case, counts = SHEET["case"].to_numpy() > 0, COUNTS.copy()
    counts.iloc[::2, is_case] *= 12
    counts.iloc[1::2, is_case] //= 2
    counts.iloc[:, 0] = 1 * (np.arange(len(counts)) < 3)
    with pytest.warns(
        DataWarning, match=r"Kept 1 sample with under 1% of the median total count \(the least is 3\)"
    ):
        panel = panel_of(counts, SHEET, composition="clr")
    with warnings.catch_warnings(action="ignore"):
        model = quick(rescale="rank", until=SHEET["day"].min()).fit(panel, Y)
        model.report(tmp_path / "report.html", panel, Y)
    assert "depth" in kinds(model)
    rows = {row[1]: row[2] for row in Page(tmp_path / "report.html").tables["characteristics"]}
    assert rows["number analysed, one for each subject and time"] == f"{len(Y)}"
    assert rows["under 1% of the median total"] == "1"


@pytest.mark.parametrize("n_visits", [1, 3])
def test_a_taxon_whose_log_ratio_only_follows_the_denominator_is_not_related(n_visits):
    counts, sheet, y = study(n=80, effect=2.5, n_visits=n_visits)
    is_case = sheet["case"].to_numpy() > 0
    counts.iloc[1:21, is_case] //= 30  # Cases lose half of their taxa, which raises every other log-ratio.
    counts.iloc[21, is_case] += 1500
    strays = np.random.default_rng(0).random((20, len(sheet))) < 0.15
    strays = pd.DataFrame(1 * strays, [f"stray{number}" for number in range(20)], counts.columns)
    panel = panel_of(pd.concat([counts, strays]), sheet, composition="clr")
    with warnings.catch_warnings(action="ignore"):
        table = rank_features(panel, y, quick(silence="all"))
    related = table.index[table["q_alone"] <= 0.1]
    assert {"t0", "t21"} <= {*related}
    assert related.str.startswith("stray").sum() <= 3
