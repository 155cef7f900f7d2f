"""A fit to a table on disk is the fit in memory, within a budget."""

import gc
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCRegressor, Panel, compare, load, rank_features, read_panel, stability_selection
from pyfsfc.base.budget import FIXED, Budget
from pyfsfc.base.errors import InputError
from pyfsfc.base.paging import Paged
from pyfsfc.base.scratch import AppendOnlyFile, Scratch
from pyfsfc.cli import main
from pyfsfc.io.panel import data_of
from pyfsfc.solver.dal import PathSolver, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import class_loss
from pyfsfc.solver.storage import PagedColumns
from tests.cohorts import probabilities, quick
from tests.large.support import FLAGS, LONG, in_parts, long_cohort

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
TABLE, LABELS = long_cohort()


@pytest.fixture(autouse=True)
def paged(monkeypatch):
    """Let only one column of scores be in memory."""
    monkeypatch.setattr("pyfsfc.base.paging._SHARE_OF_ROOM", 1e-9)


@pytest.fixture
def folder(tmp_path):
    return in_parts(TABLE, tmp_path / "parts")


@pytest.mark.parametrize(
    "settings",
    [
        {"n_jobs": 2, "until": 8, "penalty_weights": {"age": 0}},
        {"views": ("level", "last", "count"), "smoother": "pace"},
        {"views": "auto", "rescale": "auto"},
    ],
)
def test_the_model_is_that_of_memory(settings, folder):
    stored, held = read_panel(folder, **LONG, static="age"), Panel.from_frame(TABLE, **LONG, static="age")
    found, expected = (quick(**settings).fit(panel, LABELS) for panel in (stored, held))
    assert found.selected_features_ == expected.selected_features_
    assert {"f1", "f10"} <= set(found.selected_features_)
    np.testing.assert_allclose(probabilities(found, stored), probabilities(expected, held), atol=1e-6, rtol=0)


def test_stability_is_that_of_memory(folder):
    panels = read_panel(folder, **LONG), Panel.from_frame(TABLE, **LONG)
    found, expected = (stability_selection(one, LABELS, estimator=quick(), n_pairs=5) for one in panels)
    pd.testing.assert_series_equal(found.frequencies, expected.frequencies)


def test_the_ranking_with_sites_is_that_of_memory(folder):
    panels, sites = (
        (read_panel(folder, **LONG), Panel.from_frame(TABLE, **LONG)),
        LABELS.index.str[-1].astype(int) % 3,
    )
    found, expected = (rank_features(one, LABELS, quick(), pd.Series(sites, LABELS.index)) for one in panels)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3)


def test_one_panel_never_answers_with_the_model_of_another_question(folder):
    stored, held = read_panel(folder, **LONG), Panel.from_frame(TABLE, **LONG)
    other = LABELS.sample(frac=1, random_state=0).set_axis(LABELS.index)
    questions = [
        lambda panel: quick().fit(panel, LABELS),
        lambda panel: quick().fit(panel, other),
        lambda panel: quick().fit(panel, LABELS, sample_weight=1 + other),
        lambda panel: quick(class_weight="balanced").fit(panel, LABELS),
        lambda panel: quick(since=2).fit(panel, LABELS),
        lambda panel: quick(n_components=2).fit(panel, LABELS),
        lambda panel: quick().fit(panel[:70], LABELS),
        lambda panel: FSFCRegressor(n_lambdas=16, random_state=0).fit(panel, LABELS),
    ]
    for ask in questions:
        assert ask(stored).lambda_ == pytest.approx(ask(held).lambda_, rel=1e-6)


OUTCOMES = {
    "class": ["--target=y", "--static=age", "--groups=family", "--folds=site"],
    "number": ["--target=dose", "--outcome=number", "--no-evaluate"],
    "survival": ["--target=y", "--followup=end", "--landmark=9", "--no-evaluate"],
    "status": ["--target=ill", "--outcome=status", "--no-evaluate"],
}


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_the_commands_write_the_same_files(outcome, tmp_path, scratch, capsys):
    number = TABLE["id"].str[1:].astype(int)
    table = TABLE.assign(family=number // 2, end=11 + number % 7, ill=TABLE["y"] * (TABLE["time"] > 4))
    table = table.assign(site=number // 2 % 2, dose=10 * table["y"] + number % 11)
    table.to_parquet(tmp_path / "one")
    printed = {}
    for data in (in_parts(table, tmp_path / "parts"), tmp_path / "one"):
        out, options = Path(f"{data}-out"), [str(data), *FLAGS, *OUTCOMES[outcome]]
        assert main(["fit", *options, "--out", str(out), "--cv=3", "--no-reweighting", "--components=2"]) == 0
        assert main(["predict", str(out / "model.fsfc"), str(data), "--out", str(out / "new.csv")]) == 0
        capsys.readouterr()
        assert main(["inspect", *(word for word in options if word != "--no-evaluate")]) == 0
        printed[data.name] = capsys.readouterr().out.split("\n\n", 1)[1]
    assert printed["parts"] == printed["one"]
    assert not list(scratch.iterdir())
    assert load(tmp_path / "parts-out" / "model.fsfc").selected_features_
    for path in (tmp_path / "one-out").glob("*.csv"):
        found = pd.read_csv(tmp_path / "parts-out" / path.name)
        pd.testing.assert_frame_equal(found, pd.read_csv(path), atol=1e-6, rtol=0)


@pytest.mark.parametrize("is_long", [True, False])
def test_prediction_passes_over_the_other_features(is_long, tmp_path, capsys):
    table = TABLE[TABLE["test"] != "f2"]
    model = quick(penalty_weights={"f3": np.inf}).fit(panel := Panel.from_frame(table, **LONG), LABELS)
    model.save(tmp_path / "model.fsfc")
    table = table.assign(result=table["result"].where(table["test"] != "f3", np.inf))
    if not is_long:
        table = table.pivot_table("result", ["id", "time"], "test", aggfunc="first").reset_index()
    command = ["predict", str(tmp_path / "model.fsfc"), str(in_parts(table, tmp_path / "new"))]
    assert main([*command, "--out", str(tmp_path / "new.csv")]) == 0
    found = pd.read_csv(tmp_path / "new.csv", index_col="subject").sort_index()["probability"]
    np.testing.assert_allclose(found, probabilities(model, panel))


def test_a_job_that_cannot_fit_is_refused_with_a_budget_that_will_do(folder, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("pyfsfc.base.budget._CURVE_COPIES", 10_000)
    command = ["fit", str(folder), *FLAGS, "--target=y", "--no-evaluate", "--out", str(tmp_path / "out")]
    assert main([*command, "--memory=100MB"]) == 1
    assert re.search(r"Reading .* needs 480 MB of memory, and the budget is 100 MB", capsys.readouterr().err)
    assert main([*command, "--memory=0.5gb"]) == 1
    enough = re.search(r"A fit to 90 subjects.* Give --memory (\S+) or more", capsys.readouterr().err)[1]
    assert enough == "1.2GB"
    assert main([*command, "--memory", enough]) == 0


def test_the_budget_decides_whether_a_file_stays_on_disk(tmp_path):
    TABLE.assign(note="x" * 2500).to_csv(tmp_path / "a.csv", index=False)
    assert data_of(read_panel(tmp_path / "a.csv", **LONG)).scratch is None
    panel = read_panel(tmp_path / "a.csv", **LONG, memory=FIXED + 31e6, scratch=tmp_path / "mine")
    assert data_of(panel).scratch.folder.parent == tmp_path / "mine"


@pytest.mark.parametrize("memory", ["4", "lots", -1, True, "GB", np.inf])
def test_a_budget_needs_a_size(memory, folder):
    with pytest.raises(InputError, match="must be a size such as 4GB"):
        read_panel(folder, **LONG, memory=memory)


def resident_bytes(path):
    found = re.findall(
        rf"{re.escape(str(path))}\n(?:.*\n)*?Rss: +(\d+) kB", Path("/proc/self/smaps").read_text()
    )
    return 1024 * sum(map(int, found))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_solver_holds_only_some_of_the_scores_on_disk(monkeypatch):
    monkeypatch.setattr("pyfsfc.base.paging._SHARE_OF_ROOM", 0.1)
    random = np.random.default_rng(0)
    columns = np.vstack([np.ones(20_000), random.normal(size=(400, 20_000))])
    loss = class_loss((columns[1:61].sum(axis=0) > random.logistic(size=20_000)) * 1, np.ones(20_000), 2)
    (tape := AppendOnlyFile(Scratch("scores", Budget(FIXED)), "scores")).append(columns.data)
    paged, sizes, weights = Paged(tape, 20_000), np.r_[1, np.full(200, 2)], np.r_[0, np.ones(200)]
    kept = Design(PagedColumns(paged), sizes)
    solvers = [
        PathSolver(design, loss, weights, SolverSettings()) for design in (Design(columns, sizes), kept)
    ]
    for share in (0.9, 0.5):
        expected, found = (solver.solve(share * solver.lambda_max, 1e-12) for solver in solvers)
        np.testing.assert_allclose(found.predictor, expected.predictor, atol=1e-6)
        assert resident_bytes(tape.path) < columns.nbytes / 4
    assert len(found.columns) > paged.most_rows
    paged.array.sum()
    assert resident_bytes(tape.path) >= columns.nbytes
    del solvers, kept
    gc.collect()
    assert resident_bytes(tape.path) == 0


def test_a_rival_that_holds_all_curves_is_held_to_the_budget(folder, monkeypatch):
    monkeypatch.setattr("pyfsfc.evaluation.outer_folds._CURVE_BYTES", 10**7)
    with pytest.raises(InputError, match=r"'svm' can be left out .* needs 4.05 GB"):
        compare(read_panel(folder, **LONG, memory="1GB"), LABELS, "fsfc,svm")
