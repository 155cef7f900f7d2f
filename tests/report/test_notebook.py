"""What a notebook shows, a panel's frames and plots, and drawing on the user's own axes."""

import html
import pickle

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.base import clone

from pyfsfc import Panel, compare, rank_features
from pyfsfc.drawing.display import first_rows
from pyfsfc.studies.demo_cohort import demo_cohort
from tests.cohorts import quick
from tests.io.support import contents, refusal
from tests.wearables.watches import one_table, wearers

VISITS, PEOPLE = demo_cohort(200)
VISITS, PEOPLE = VISITS.iloc[:, :6], PEOPLE.set_index("id")
ROLES, Y = {"subject": "id", "time": "month"}, PEOPLE["outcome"]
PANEL = Panel.from_frame(VISITS, **ROLES, static=PEOPLE[["age", "sex"]])


@pytest.fixture(scope="module")
def model():
    return quick(penalty_weights={"age": 0, "sex": 0}).fit(PANEL, Y)


def shown(thing, form="text/html"):
    return DisplayFormatter().format(thing)[0][form]


def test_a_panel_gives_its_table_back():
    expected = VISITS.dropna(subset=VISITS.columns[2:], how="all").join(PEOPLE[["age", "sex"]], on="id")
    found = PANEL.to_frame().astype({"sex": str})
    pd.testing.assert_frame_equal(found, expected[found.columns].reset_index(drop=True), check_dtype=False)
    long = PANEL.to_frame(long=True)
    again = Panel.from_frame(long, **ROLES, feature="feature", value="value", static=["age", "sex"])
    assert contents(again) == contents(PANEL)


def test_frames_of_dates_categories_arrays_and_subjects_without_readings():
    dates = pd.to_datetime(["2020-01-01", "2020-02-01", "2020-01-05"])
    table = pd.DataFrame(
        {"id": [7, 7, 8], "on": dates, "smokes": ["never", "daily", None], "x": [1, 2, None]}
    )
    panel = Panel.from_frame(table, subject="id", time="on", categorical="smokes")
    found = panel.to_frame()
    assert found[:2].to_dict("list") == table[:2].to_dict("list")
    assert found["x"].dtype == float
    assert found.iloc[2].dropna().to_dict() == {"id": 8}
    assert panel.anchored(pd.Series(dates[1], [7])).to_frame()["on"].tolist() == [-31, 0]
    X = np.arange(24.0).reshape(2, 3, 4)
    assert_allclose(Panel.from_array(X).to_frame().iloc[:, 2:], X.transpose(0, 2, 1).reshape(8, 3))


def test_trajectories_have_each_outcomes_median():
    table = VISITS.assign(month=VISITS["month"] // 21).groupby(["id", "month"], as_index=False).mean()
    (axes,) = Panel.from_frame(table, **ROLES).plot(Y[::-1], features="GLUCOSE").axes
    medians = table.groupby([table["id"].map(Y), "month"])["glucose"].median()
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    for name in ("no", "yes"):
        assert_allclose(lines[name], medians[name])
    assert len(axes.lines) > 20


@pytest.mark.parametrize(
    ("y", "groups"),
    [
        (None, 0),
        ("sex", 2),
        (PEOPLE["age"], 3),
        (1013 + PEOPLE["age"] / 100, 3),
        (PEOPLE["age"].clip(lower=69), 2),
        (pd.DataFrame({"Event": Y == "yes", "followup": PEOPLE["age"]}), 2),
        ((Y == "yes").to_numpy(), 2),
    ],
)
def test_every_kind_of_outcome_groups_the_trajectories(y, groups):
    drawing = PANEL.plot(y)
    assert [axes.get_title("left") for axes in drawing.axes] == PANEL.features
    assert len(legend.texts if (legend := drawing.axes[0].get_legend()) else []) == groups
    assert shown(drawing, "image/png")


def test_trajectories_are_folded_onto_a_period():
    frames, y = wearers(n=20, days=2, step="30min")
    (axes,) = (
        Panel.from_frame(one_table(frames), subject="id", time="timestamp", period="24h")
        .plot(y, features="pulse")
        .axes
    )
    assert axes.get_xticklabels()[1].get_text() == "06:00"
    assert max(line.get_xdata().max() for line in axes.lines) < 1


def test_a_panel_and_a_model_are_displayed(model):
    assert f"<td>{VISITS['glucose'].count():,}</td>" in shown(PANEL)
    assert all(f"<td>{name}</td>" in shown(model) for name in model.selected_features_)
    assert "sk-container" in shown(clone(model))
    assert "<b>" not in shown(Panel.from_frame(VISITS.rename(columns={"crp": "<b>"}), **ROLES))


def test_a_ranking_is_displayed_and_stays_a_data_frame(model):
    ranking = rank_features(PANEL, Y, model)
    assert f"{(ranking['q_added'][~ranking['kept']] <= 0.1).sum()} of 4 features" in shown(ranking)
    assert type(ranking) is pd.DataFrame
    for other in (ranking.head(2), pickle.loads(pickle.dumps(ranking))):
        assert "confirmed" not in shown(other)
    ranking["q_added"] = ranking["q_added"].map("{:.2g}".format)
    assert "p_added" in shown(ranking)


def test_a_comparison_is_displayed_as_its_means(model):
    scores = compare(PANEL, Y, ["fsfc", "last-value"], estimator=model, cv=2, n_jobs=1)
    assert "Held-out AUC" in shown(scores)
    assert f"{scores['auc'][:2].mean():.3f} ±" in shown(scores)


def test_the_report_is_shown_inline(model, tmp_path):
    report = model.report(tmp_path / "report.html", PANEL, Y)
    assert html.escape((tmp_path / "report.html").read_text(encoding="utf-8")) in shown(report)
    assert 'alt="Forest plot"' in report.html
    assert "<h3>Static variables and other single values</h3>" in model.report().html
    assert "report(X=" in refusal(model.report, PANEL, Y)


def test_the_forest_plot_has_the_effects_and_their_intervals(model):
    effects = model.effects(PANEL, Y)
    for drawing in (model.plot("effects", PANEL, Y), model.plot("effects", effects)):
        (axes,) = drawing.axes
        assert_allclose(axes.lines[1].get_xdata(), effects["ratio"])
        assert_allclose(
            np.array(axes.collections[0].get_segments())[:, :, 0], effects[["ratio_lower", "ratio_upper"]]
        )
    assert len(model.plot("effects", effects, features="age").axes[0].get_yticks()) == 1


def test_static_variables_share_a_panel_with_the_models_own_ratios(model):
    axes = model.plot().axes[-1]
    drawn = dict(
        zip((one.get_text() for one in axes.get_yticklabels()), axes.lines[1].get_xdata(), strict=True)
    )
    older = Panel.from_frame(VISITS, **ROLES, static=PEOPLE[["sex"]].assign(age=PEOPLE["age"] + 1))
    per_year = (model.decision_function(older) - model.decision_function(PANEL))[0]
    assert np.log(drawn["age: per SD"]) == pytest.approx(per_year * PEOPLE["age"].std(), rel=0.01)
    assert {"sex: female", "sex: male"} < drawn.keys()


@pytest.mark.parametrize("kind", ["coefficients", "classes", "effects", "ranking", "path", "tuning"])
def test_plots_go_on_the_users_axes(model, kind):
    left, right = (drawing := Figure((7, 3))).subplots(1, 2)
    assert model.plot(kind, PANEL, Y, features=None if kind == "tuning" else "crp", ax=right) is drawing
    assert right.lines
    assert not left.lines
    assert (drawing.get_figheight(), drawing.legends) == (3, [])


def test_what_cannot_be_drawn_is_refused(model):
    assert "Give a list" in refusal(model.plot, ax=Figure().subplots())
    assert "Did you mean 'glucose'?" in refusal(model.plot, features=["glucos"])
    assert "Leave out" in refusal(model.plot, "tuning", features="crp")
    assert "needs X and y" in refusal(model.plot, "effects")


def test_a_category_of_many_levels_crowds_out_no_other_variable():
    static = PEOPLE[["age"]].assign(ward="w" + (Y.groupby(Y).cumcount() % 36).astype(str))
    panel = Panel.from_frame(VISITS, **ROLES, static=static)
    axes = quick(penalty_weights={"age": 0, "ward": 0}).fit(panel, Y).plot(features=["ward", "age"]).axes[0]
    assert axes.get_yticklabels()[-1].get_text() == "age: per SD"
    assert "30 of 37 rows" in axes.get_xlabel()


def test_with_three_classes_a_ratio_is_for_one_against_another():
    classes = pd.qcut(
        PEOPLE["age"] + np.random.default_rng(0).normal(0, 9, len(Y)), 3, ["a", "b", "c"]
    ).astype(str)
    model = quick(penalty_weights={"age": 0}).fit(PANEL, classes)
    older = Panel.from_frame(
        VISITS, **ROLES, static=PEOPLE[["sex"]].assign(age=PEOPLE["age"] + PEOPLE["age"].std())
    )
    change = np.log(model.predict_proba(older)[0] / model.predict_proba(PANEL)[0])
    assert_allclose(
        np.log(model.plot(features="age").axes[0].lines[1].get_xdata()), change[1:] - change[0], 0.01
    )


def test_only_a_long_name_may_break_anywhere():
    html = first_rows(pd.DataFrame({"feature": ["k__Bacteria;" * 5, "age"], "q": [0.01, 0.5]}))
    assert html.count("overflow-wrap") == 1
    assert 'anywhere">k__Bacteria' in html
