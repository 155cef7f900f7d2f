"""What the classifier has, each of the other estimators has too."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score

from pyfsfc import FSFCRegressor, FSFCStatus, FSFCSurvival, SplineSmoother, compare, load, stability_selection
from pyfsfc.cli import main
from pyfsfc.enrolment import study
from tests.outcomes.simulated import SMALL, lifetimes, numbers, panel, statuses

CASES = {
    "number": (FSFCRegressor, {}, numbers, "--outcome number --target score"),
    "survival": (FSFCSurvival, {"landmark": 3}, lifetimes, "--target event --followup followup --landmark 3"),
    "status": (FSFCStatus, {}, statuses, "--outcome status --target ill"),
}


class Case:
    def __init__(self, name):
        self.kind, self.settings, simulate, self.flags = CASES[name]
        self.visits, self.table, _ = simulate(0, 240)
        self.X, self.y = panel(self.visits), panel(self.table) if name == "status" else self.table

    def make(self, **settings):
        return self.kind(**SMALL | self.settings | settings)


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return Case(request.param)


def answers(model, X):
    return model.predict_proba(X, [6, 9]) if isinstance(model, FSFCStatus) else model.predict(X)


@pytest.mark.parametrize("smoother", ["pace", SplineSmoother(grid=9)])
def test_options_reach_the_file_the_pickle_and_the_report(case, smoother, tmp_path):
    people = pd.DataFrame({"age": np.arange(240.0) % 37, "ward": list("xyz") * 80}, case.X.subjects)
    X = panel(case.visits, static=people)
    model = case.make(smoother=smoother, penalty_weights={"age": 0, "ward": 0})
    model.fit(X, case.y, groups=np.arange(240) // 2, sample_weight=1 + np.arange(240) % 2)
    assert {"a", "b", "age", "ward"} <= set(model.selected_features_)
    assert model.converged_
    model.save(tmp_path / "model.fsfc")
    for again in (load(tmp_path / "model.fsfc"), pickle.loads(pickle.dumps(model))):
        assert type(again) is case.kind
        np.testing.assert_array_equal(answers(again, X), answers(model, X))
        assert again.score(X, case.y) == model.score(X, case.y)
    model.report(tmp_path / "report.html", X, case.y)
    features = (tmp_path / "report.html").read_text().partition('class="stacked features"')[2]
    assert '<th scope="row">ward' in features.partition("</table>")[0]


def test_stability_selection_finds_the_true_features(case):
    result = stability_selection(case.X, case.y, 2, estimator=case.make(), n_pairs=5)
    assert set(result.selected_features) >= {"a", "b"}
    # For a true effect the refits vary, lie around the fit, and somewhere agree on its sign.
    for name in ("a", "b"):
        bands = result.bands[result.bands["feature"] == name]
        assert (bands["upper"] - bands["lower"]).min() > 0.01 * bands["coefficient"].abs().mean()
        assert bands["coefficient"].between(bands["lower"], bands["upper"]).mean() > 0.6
        assert (bands["lower"] * bands["upper"] > 0).mean() > 0.3


def test_scikit_learn_splits_and_searches_it(case):
    y = case.X.align(case.y[::-1])
    assert cross_val_score(case.make(n_lambdas=6), case.X, y, cv=2, error_score="raise").min() > 0.6
    search = GridSearchCV(
        case.make(n_lambdas=6), {"penalty_weights": [[np.inf] * 6, None]}, cv=2, error_score="raise"
    )
    assert search.fit(case.X, y).best_params_ == {"penalty_weights": None}


def test_the_commands_give_what_python_gives(case, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    case.visits.to_csv("visits.csv", index=False)
    case.table.to_csv("labels.csv", index=case.table.index.name is not None)
    data = f"visits.csv --labels labels.csv --subject id --time time {case.flags}".split()
    assert main(["inspect", *data]) == main(["fit", *data, "--out", "out"]) == 0
    model = case.kind(**case.settings, random_state=0).fit(case.X, case.y)
    capsys.readouterr()
    assert (
        main(
            [
                "predict",
                "out/model.fsfc",
                "visits.csv",
                *(["--times", "6,9"] if case.kind is FSFCStatus else []),
            ]
        )
        == 0
    )
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    found = table["probability" if case.kind is FSFCStatus else "predicted"]
    np.testing.assert_allclose(found, answers(model, case.X).ravel(), atol=1e-8)
    assert main(["evaluate", *data, "--outer-folds", "2", "--jobs", "1", "--out", "out"]) == 0
    expected = compare(case.X, case.y, estimator=model, cv=2, n_jobs=1).drop(
        columns=["seconds", "n_selected"]
    )
    pd.testing.assert_frame_equal(
        pd.read_csv("out/evaluation.csv")[expected.columns], expected, check_dtype=False
    )


def test_the_columns_of_the_outcome_are_no_features(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    case = Case("survival")
    case.visits.join(case.table.replace({"event": {0: "alive", 1: "dead"}}), on="id").to_csv(
        "all.csv", index=False
    )
    command = f"fit all.csv --subject id --time time {case.flags} --out out".split()
    assert main(command) == 1
    assert "Name it with --event" in capsys.readouterr().err
    assert main([*command, "--positive", "dead"]) == 0
    assert "with the event by the landmark" in capsys.readouterr().out
    assert load("out/model.fsfc").feature_names_in_.tolist() == list("abcdef")
    for extra, message in (
        ("--balanced", "--balanced does not apply"),
        ("--outcome=number", "--followup does not"),
    ):
        assert main([*command, extra]) == 1
        assert message in capsys.readouterr().err


def test_auto_chooses_a_recipe_that_repeats_the_fit(case, tmp_path):
    model = case.kind.auto(**SMALL | case.settings).fit(case.X, case.y)
    assert {"a", "b"} <= set(model.selected_features_)
    repeated = case.make(**model.recipe_).fit(case.X, case.y)
    np.testing.assert_array_equal(answers(repeated, case.X), answers(model, case.X))
    model.report(tmp_path / "report.html")
    assert f"ridge_ratio={model.recipe_['ridge_ratio']}" in (tmp_path / "report.html").read_text()


def test_an_outcome_without_a_presentation_is_scored_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("pyfsfc.presentation._PRESENTATIONS", {})
    case = Case("number")
    model = case.make().fit(case.X, case.y)
    comparison = compare(case.X, case.y, "fsfc", estimator=model, cv=2, n_jobs=1)
    assert comparison["c_index"].between(0.75, 1).all()
    model.report(tmp_path / "report.html", case.X, case.y, comparison=comparison)
    assert "The model predicts better than chance" in (tmp_path / "report.html").read_text()


def test_a_command_enrols_its_cohort_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case, sizes, responses = Case("number"), [], study._responses
    case.visits.to_csv("visits.csv", index=False)
    case.table.to_frame().assign(site=np.arange(240) % 2).to_csv("labels.csv")
    monkeypatch.setattr(study, "_responses", lambda *given: sizes.append(len(given[2])) or responses(*given))
    command = f"fit visits.csv --labels labels.csv --subject id --time time {case.flags} --folds site"
    assert main([*command.split(), "--out", "out", "--no-reweighting"]) == 0
    assert set(sizes) == {120, 240}  # Each outer fold enrols its own half.
    assert sizes.count(240) == 1
