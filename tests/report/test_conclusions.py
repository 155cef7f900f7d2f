"""The page, the terminal and the plots lead with the evidence."""

import shlex

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCRegressor, Panel, rank_features, stability_selection
from pyfsfc.base.errors import InputError
from pyfsfc.cli import main
from tests.inference.designs import QUICK, curves, planted
from tests.report.pages import Page

RANDOM = np.random.default_rng(0)
LEVELS = RANDOM.normal(size=(150, 50))
# "x0" matters. So does the module of "x20" to "x49", and "x1" mirrors "x0".
LEVELS[:, 1] = 0.6 * LEVELS[:, 0] + 0.8 * LEVELS[:, 1]
LEVELS[:, 20:] = LEVELS[:, [20]] + 0.1 * LEVELS[:, 20:]
X = curves(LEVELS, RANDOM)
Y = planted("number", 1.5 * LEVELS[:, 0] + LEVELS[:, 20], RANDOM)[1]
FIT = "fit visits.csv --subject id --time time --target y --outcome number --out out"


@pytest.fixture
def visits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(X.transpose(0, 2, 1).reshape(600, 50)).add_prefix("x")
    table = table.assign(id=np.arange(600) // 4, time=np.arange(600) % 4)
    table.assign(y=Y.repeat(4)).to_csv("visits.csv", index=False)
    return table


def test_the_command_writes_pythons_tables_and_leads_with_them(visits, tmp_path, capsys):
    (tmp_path / "sets.gmt").write_text("pathway\tabout\tx0\tx5\n")
    assert main(shlex.split(f"{FIT} --feature-groups sets.gmt --max-features 2")) == 0
    panel, y = Panel.from_frame(visits, subject="id", time="time"), pd.Series(Y)
    model = FSFCRegressor(max_features=2, random_state=0).fit(panel, y)
    expected = rank_features(panel, y, model, feature_groups="sets.gmt").reset_index()
    pd.testing.assert_frame_equal(pd.read_csv("out/features.csv"), expected, check_dtype=False, rtol=1e-3)
    pd.testing.assert_frame_equal(pd.read_csv("out/effects.csv"), model.effects(panel, y), check_dtype=False)
    assert pd.read_csv("out/feature_groups.csv").at[0, "members"] == "x0; x5"
    printed, page = " ".join(capsys.readouterr().out.split()), Page(tmp_path / "out" / "report.html")
    assert printed.startswith(page.by_id["evidence"])
    assert page.by_id["evidence"] == "1 of 50 features is confirmed at a false discovery rate of 10%."
    for text in (printed, page.by_id["tiers"]):
        assert "pathway: of its 2, confirmed: x0." in text
        assert "At least one of these 30 matters, and the data cannot tell which" in text
        assert text.index("Selected, but not confirmed") < text.index("Goes with the outcome")
        assert "more, in features.csv" in text
    assert page.by_id["sizes"].partition(" Every outer")[0] in printed
    assert "allow for selection" in page.text


def test_a_users_own_features_csv_is_left_alone(visits, tmp_path, capsys):
    (tmp_path / "visits.csv").rename("features.csv")
    before = (tmp_path / "features.csv").read_bytes()
    assert main(shlex.split(f"{FIT} --no-evaluate --out .".replace("visits", "features"))) == 0
    assert (tmp_path / "features.csv").read_bytes() == before
    assert len(pd.read_csv("fit_features.csv")) == 50
    printed = capsys.readouterr().out
    assert "fit_features.csv" in printed
    assert "Selected, but not confirmed" in printed  # Nothing has shown that they help to predict.


def test_a_page_without_a_discovery_says_what_that_means(tmp_path):
    model, y = planted("classes", np.zeros(150), np.random.default_rng(1))
    model.fit(X, y).report(tmp_path / "page.html", X, y)
    page = Page(tmp_path / "page.html")
    assert page.by_id["evidence"].startswith("None of the 50 features is confirmed")
    assert page.by_id["nothing-confirmed"].startswith("Features can matter though none is confirmed.")


def test_a_page_and_a_plot_take_a_ranking_and_refuse_a_part_of_one(tmp_path):
    model = FSFCRegressor(**QUICK).fit(X, Y)
    table = rank_features(X, Y, model, feature_groups={"module": [f"x{place}" for place in range(20, 50)]})
    model.report(tmp_path / "page.html", ranking=table)
    assert "module: at least one of these 30 matters" in Page(tmp_path / "page.html").by_id["tiers"]
    for drawing in (model.plot("ranking", table), model.plot("ranking", X, Y)):
        assert drawing.axes[0].get_yticklabels()[0].get_text() == "x0"
        np.testing.assert_allclose(drawing.axes[0].lines[0].get_xdata(), table["q_added"][:15].clip(1e-12))
    with pytest.raises(InputError, match="has no row for"):
        model.report(tmp_path / "page.html", ranking=table.head(5))
    with pytest.raises(InputError, match="needs X and y"):
        model.plot("ranking")


def test_stability_selection_says_when_its_limit_is_what_keeps_features_out():
    estimator, y = planted("number", LEVELS[:, 2:10] @ np.linspace(2, 1, 8), np.random.default_rng(2))
    strict, loose = (
        stability_selection(X[:, :20], y, most, estimator=estimator, n_pairs=10) for most in (1, 4)
    )
    kept_out = set(loose.selected_features) - set(strict.selected_features)
    assert kept_out
    assert all(repr(name) in strict.note for name in kept_out)
    assert "`max_false=4`" in repr(strict)
    assert len(strict.plot().axes[0].patches) == 15
    assert not stability_selection(
        X[:, :20], LEVELS[:, 5] + 0.01 * y, estimator=estimator.set_params(max_features=1), n_pairs=10
    ).note
