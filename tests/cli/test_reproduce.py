import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCClassifier, simulate
from pyfsfc.cli import main
from pyfsfc.studies.replications import Task
from tests.r_engine.support import need

SMALL = "reproduce simulation --n 60 --p 8 --active 2,3 --reps 4 --jobs 1"


def study(out, options="", base=SMALL):
    """Later options override earlier ones."""
    return main([*base.split(), *options.split(), "--out", str(out)])


def numbers(out):
    return pd.read_csv(out / "results.csv").drop(columns="seconds")


def contents(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def command(out, options=""):
    return [sys.executable, "-m", "pyfsfc", *SMALL.split(), *options.split(), "--out", out]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("uninterrupted")
    assert study(out) == 0
    return out


@pytest.fixture
def copied(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_a_row_is_what_the_public_interface_gives(finished):
    results = pd.read_csv(finished / "results.csv").set_index(["active", "replication", "method"])
    assert len(results) == 2 * 4 * 2
    data_seed, seed = Task({"n": 60, "p": 8, "active": 3}, 4, (), 0).seeds()
    X, y, X_test, y_test, support = simulate(60, 8, 3, random_state=data_seed)
    for method, recipe in {"fsfc": FSFCClassifier, "fsfc-paper": FSFCClassifier.paper}.items():
        model = recipe(random_state=seed).fit(X, y)
        chosen = model.get_support()
        expected = [model.score(X, y), model.score(X_test, y_test), chosen[support].sum() / chosen.sum()]
        row = results.loc[3, 4, method]
        assert row[["train_accuracy", "test_accuracy", "precision"]].tolist() == pytest.approx(expected)
        assert row["recall"] == pytest.approx(chosen[support].mean())
        assert row["seconds"] > 0
    accuracy = results.loc[3, :, "fsfc"]["test_accuracy"]
    line = (finished / "summary.md").read_text("utf-8").splitlines()[-2]
    printed = [float(number) for number in line.split("|")[7].split("±")]
    assert printed == pytest.approx([accuracy.mean(), accuracy.std() / np.sqrt(4)], abs=0.0006)
    assert (finished / "boxplots.png").read_bytes().startswith(b"\x89PNG")


def test_timings_stand_beside_the_published_ones(tmp_path, capsys):
    assert study(tmp_path, "--n 300 --p 800 --active 5 --n-test 7 --reps 1 --methods fsfc-paper") == 0
    assert pd.read_csv(tmp_path / "timing.csv")["published_seconds"].tolist() == [1.72]
    assert numbers(tmp_path)["test_accuracy"].item() in [pytest.approx(right / 7) for right in range(4, 8)]
    assert "1.72" in capsys.readouterr().out


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
def test_a_study_on_two_workers_that_is_killed_resumes_to_the_same_numbers(finished, tmp_path):
    def saved():
        return {path: path.read_bytes() for path in (tmp_path / "replications").glob("*.json")}

    # With so many replications it cannot end by itself.
    with subprocess.Popen(command(tmp_path, "--jobs 2 --reps 500"), start_new_session=True) as process:
        try:
            deadline = time.monotonic() + 300
            while len(saved()) < 6 and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.01)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    before = saved()
    assert process.returncode == -signal.SIGKILL
    assert len(before) >= 6
    assert not (tmp_path / "results.csv").exists()

    assert study(tmp_path) == 0
    assert before.items() < saved().items()
    resumed = numbers(tmp_path).query("replication <= 4").reset_index(drop=True)
    pd.testing.assert_frame_equal(resumed, numbers(finished), check_exact=True)


def test_a_dask_cluster_gives_the_same_numbers(finished, tmp_path):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster:
        with cluster.get_client() as client, distributed.get_task_stream(client) as stream:
            assert study(tmp_path, f"--reps 1 --jobs -1 --scheduler {cluster.scheduler_address}") == 0
        assert stream.data
    expected = numbers(finished).query("replication == 1").reset_index(drop=True)
    pd.testing.assert_frame_equal(numbers(tmp_path), expected, check_exact=True)


def test_workers_started_after_r_give_the_same_numbers(tmp_path):
    need("kernlab")
    for jobs in "12":
        assert study(tmp_path / jobs, f"--reps 1 --methods fesvm --jobs {jobs}") == 0
    pd.testing.assert_frame_equal(numbers(tmp_path / "1"), numbers(tmp_path / "2"), check_exact=True)


def test_replications_and_methods_can_be_added(finished, tmp_path, capsys):
    need("kernlab")
    assert study(tmp_path, "--reps 1 --methods r-SVM") == 0
    first = contents(tmp_path / "replications")
    assert study(tmp_path, "--reps 2 --active 3 --methods fsfc-paper,rsvm,svm") == 0
    assert "5 fits to run; 1 saved already" in capsys.readouterr().err
    assert first.items() < contents(tmp_path / "replications").items()
    results = numbers(tmp_path)
    assert results["method"].value_counts().to_dict() == {"rsvm": 3, "fsfc-paper": 2, "svm": 2}
    paper = results.query("method == 'fsfc-paper'")
    assert len(paper.merge(numbers(finished))) == 2
    assert (
        results.query("method == 'rsvm' and active == 3")["n_selected"].tolist()
        == paper["n_selected"].tolist()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--seed 1", "seed is 0 there and 1 here"),
        ("--p 9", "does not include n = 60, p = 9"),
        ("--n-test 50", "test size"),
        ("--epochs 5", "epochs"),
        ("--methods svn", "Did you mean 'svm'"),
        ("--active 9", "Lower --active"),
        ("--jobs 0", "number of jobs"),
        ("--n 3", "too few"),
    ],
)
def test_other_settings_are_refused_and_nothing_changes(copied, capsys, options, message):
    before = contents(copied)
    assert study(copied, options) == 1
    assert message in capsys.readouterr().err
    assert contents(copied) == before


def test_another_study_is_refused_and_nothing_changes(copied, capsys):
    before = contents(copied)
    assert study(copied, base="reproduce share --synthetic --engine native") == 1
    assert "study is 'simulation' there" in capsys.readouterr().err
    assert contents(copied) == before


def test_another_seed_gives_other_numbers(finished, tmp_path):
    assert study(tmp_path, "--seed 1 --reps 1") == 0
    assert len(numbers(tmp_path).merge(numbers(finished))) < len(numbers(tmp_path))


@pytest.mark.parametrize(
    "damage", ["", "{}", '{"n": 60, "p": 8, "active": 2, "replication": 1, "method": "fsfc"}']
)
def test_a_damaged_replication_is_named_and_made_again(finished, copied, capsys, damage):
    path = min((copied / "replications").iterdir())
    path.write_text(damage)
    assert study(copied) == 1
    assert path.name in capsys.readouterr().err
    path.unlink()
    assert study(copied) == 0
    pd.testing.assert_frame_equal(numbers(copied), numbers(finished))


def test_a_missing_dependency_is_reported_before_any_work(tmp_path):
    without_r = os.environ | {"R_HOME": str(tmp_path)}
    result = subprocess.run(
        command(tmp_path, "--methods fsfc,svm,rsvm"), env=without_r, capture_output=True, text=True
    )
    assert result.returncode == 1
    assert result.stderr.startswith("error: Cannot run 'rsvm', 'svm'.")
    assert not contents(tmp_path)


@pytest.mark.parametrize("source", ["", "folder --synthetic"])
def test_share_needs_one_source(tmp_path, capsys, source):
    assert study(tmp_path, source, base="reproduce share") == 1
    assert "either the FOLDER" in capsys.readouterr().err


def test_synthetic_share_finds_what_was_planted_and_says_that_it_is_synthetic(tmp_path, capsys):
    pytest.importorskip("pyreadstat")
    options = "--outcome heart_attack --engine native --reps 1 --jobs 1"
    assert study(tmp_path, options, base="reproduce share --synthetic") == 0
    output = capsys.readouterr()
    assert "synthetic" in output.out
    assert "seen in at least 7 waves" in output.err
    assert [path for path, content in contents(tmp_path).items() if b"synthetic" not in content] == []

    affected = pd.read_csv(tmp_path / "cohort.csv")["subjects"].iloc[-1]
    results = numbers(tmp_path).set_index("experiment")
    assert (results["n_train"] + results["n_test"] == 2 * affected).all()
    assert results.loc[1, "n_train"].tolist() == [20] * 2
    assert results.loc[2, "n_test"].tolist() == pytest.approx([affected / 2] * 2, abs=1)
    selected = pd.read_csv(tmp_path / "selected.csv")
    assert "heart_attack" not in set(selected["feature"])
    found = selected.query("experiment == 2 and method == 'fsfc' and stable and planted")
    assert set(found["feature"]) == {"mobility", "recall", "female"}
    assert found["entry_ratio"].between(0.3, 1).all()

    # The same files, named as a download, are the same study. Other files are not.
    before, files = contents(tmp_path), tmp_path / "synthetic-files"
    as_download = ["reproduce", "share", str(files), *options.split(), "--out", str(tmp_path)]
    assert main(as_download) == 0
    assert contents(tmp_path) == before
    (files / "sharew1_rel8-0-0_hc.dta").unlink()
    assert main(as_download) == 1
    assert "checksum" in capsys.readouterr().err
