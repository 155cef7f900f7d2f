"""Runs that are killed, disks that fill, and workers that die."""

import gc
import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time

import dask.dataframe
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from pyfsfc import DataWarning, Panel, read_panel
from pyfsfc.base.errors import InputError, OutputError
from pyfsfc.base.workers import progress_bar
from pyfsfc.cli import main
from pyfsfc.features import learning
from pyfsfc.features.score_store import Scores
from pyfsfc.io.files.sources import ParquetSource
from tests.cohorts import probabilities, quick
from tests.large.support import FLAGS, LONG, in_parts, long_cohort

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
TABLE, LABELS = long_cohort()
NOISE = TABLE[TABLE["test"] == "f2"]
TABLE = pd.concat(
    [
        TABLE,
        *(
            NOISE.assign(test=f"g{k}", result=NOISE["result"].sample(frac=1, random_state=k).array)
            for k in range(8)
        ),
    ]
).sort_values("id", kind="stable", ignore_index=True)
# It is killed as it starts on a feature, in the first outer fold.
DOOMED = """
import os, sys
from pyfsfc.base import scratch
from pyfsfc.cli import main
from pyfsfc.features import learning

scratch._WORK_PER_SAVE, learning.BLOCK_VALUES, learn, begun = 0, 1, learning._learn_part, []

def doomed(settings, part):
    begun.extend(part.features if part.scratch else [])
    if len(begun) == 12 + 8:
        os.kill(os.getpid(), 9)
    return learn(settings, part)

learning._learn_part = doomed
main(sys.argv[1:])
"""


@pytest.fixture
def folder(tmp_path):
    return in_parts(TABLE, tmp_path / "parts")


@pytest.fixture
def work(monkeypatch):
    """The parts that are read, and the features that are smoothed. Set "stop" to break off at one."""
    done, learn, read = (
        {"parts": [], "features": [], "stop": None},
        learning._learn_part,
        ParquetSource.read,
    )

    def note(kind, name):
        if name == done["stop"]:
            done["stop"] = None
            raise KeyboardInterrupt
        done[kind].append(name)

    def learning_part(settings, part):
        for name in part.features if part.scratch else ():
            note("features", name)
        return learn(settings, part)

    monkeypatch.setattr(learning, "_learn_part", learning_part)
    monkeypatch.setattr(
        ParquetSource, "read", lambda self, part, *more: note("parts", part) or read(self, part, *more)
    )
    monkeypatch.setattr(learning, "BLOCK_VALUES", 1)
    monkeypatch.setattr("pyfsfc.base.scratch._WORK_PER_SAVE", 0)
    return done


def fit_command(data, out, *more):
    return ["fit", str(data), *FLAGS, "--target=y", "--out", str(out), "--cv=3", "--no-reweighting", *more]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The results of a command that has the table in memory."""
    TABLE.to_parquet((place := tmp_path_factory.mktemp("memory")) / "one")
    assert main(fit_command(place / "one", place, "--folds=site")) == 0
    return place


def tables_in(folder):
    return {path.name for path in folder.glob("*.csv")}


def assert_same_results(found, expected):
    for path in (expected / own.name for own in found.glob("*.csv")):
        pd.testing.assert_frame_equal(pd.read_csv(found / path.name), pd.read_csv(path), atol=1e-9, rtol=0)
    assert len(pd.read_csv(found / "selected.csv"))


def test_a_killed_command_goes_on_from_its_finished_fits_and_features(
    folder, tmp_path, scratch, work, expected
):
    command = fit_command(folder, tmp_path / "out", "--folds=site", "--jobs=1", f"--scratch={scratch}")
    assert subprocess.run([sys.executable, "-c", DOOMED, *command]).returncode == -signal.SIGKILL
    assert main(command) == 0
    # Of the fit, the ranking, three folds and their baselines, the fit and seven features were finished.
    assert (work["parts"], len(work["features"])) == ([], 7 * 12 - 7)
    assert not list(scratch.iterdir())
    assert tables_in(tmp_path / "out") == tables_in(expected)
    assert_same_results(tmp_path / "out", expected)


@pytest.mark.parametrize("change", ["none", "data", "reading", "settings", "cells", "scores-"])
def test_finished_blocks_serve_only_the_same_data_and_settings(change, folder, scratch, work):
    work["stop"], table, options, settings = "g2", TABLE, LONG, {}
    with pytest.raises(KeyboardInterrupt) as caught:
        quick().fit(read_panel(folder, **LONG), LABELS)
    assert str(scratch) in caught.value.__notes__[0]
    del caught
    work["parts"], work["features"] = [], []
    if change == "data":  # A copy of the same size, with the old date.
        was = (folder / "part-0.parquet").stat()
        in_parts(table := TABLE.assign(test=TABLE["test"].replace({"f1": "f2", "f2": "f1"})), folder)
        os.utime(folder / "part-0.parquet", ns=(was.st_atime_ns, was.st_mtime_ns))
    elif change == "reading":
        options = LONG | {"from_first_visit": True}
    elif change == "settings":
        settings = {"clip": 0.05}
    elif change != "none":
        path = next(path for path in scratch.glob(f"*/{change}*") if not path.suffix)
        path.write_bytes(bytes(path.stat().st_size))
    gc.collect()
    found = quick(**settings).fit(read_panel(folder, **options), LABELS)
    assert len(work["parts"]) == (4 if change in ("data", "cells") else 0)
    assert len(work["features"]) == (6 if change in ("none", "cells") else 12)
    expected = quick(**settings).fit(held := Panel.from_frame(table, **options), LABELS)
    np.testing.assert_allclose(probabilities(found, held), probabilities(expected, held), atol=1e-9)
    gc.collect()
    assert not list(scratch.iterdir())


def test_reading_goes_on_once_a_damaged_part_is_mended(folder, tmp_path, work, capsys, expected):
    content = (path := folder / "part-3.parquet").read_bytes()
    path.write_bytes(content[:4] + bytes(900) + content[904:])
    command = fit_command(folder, tmp_path / "out", "--no-evaluate")
    assert main(command) == 1
    assert "The work so far is kept in" in capsys.readouterr().err
    path.write_bytes(content)
    work["parts"].clear()
    assert main(command) == 0
    assert work["parts"] == [2, 3]
    assert_same_results(tmp_path / "out", expected)


def test_a_full_disk_is_named_and_loses_no_earlier_result(folder, tmp_path, scratch, capsys, expected):
    command = fit_command(folder, out := tmp_path / "out", "--no-evaluate")
    shutil.copytree(expected, out)
    before, limits = (
        {path: path.read_bytes() for path in out.iterdir()},
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        assert main(command) == 1
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"error: Cannot write scratch files in {scratch}" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert main(command) == 0
    assert_same_results(out, expected)


def test_a_disk_that_is_too_small_is_refused_before_reading(folder, work, monkeypatch):
    monkeypatch.setattr("pyfsfc.io.large.regrouping._ROW_BYTES", 10**15)
    with pytest.raises(OutputError, match=r"needs about .* GB of disk in .*scratch, which has"):
        read_panel(folder, **LONG)
    assert not work["parts"]


def test_a_folder_that_others_may_read_is_not_used(folder, scratch):
    panel = read_panel(folder, **LONG)
    (usual,) = scratch.iterdir()
    del panel
    gc.collect()
    usual.mkdir(mode=0o755)
    panel = read_panel(folder, **LONG)
    assert len(panel) == len(LABELS)
    assert not list(usual.iterdir())


def test_a_log_gets_lines_with_the_time_left(capsys, monkeypatch):
    monkeypatch.setattr("pyfsfc.base.workers._LOG_SECONDS", 0.01)
    for _ in progress_bar("Smoothing", 2, range(2)):
        time.sleep(0.02)
    assert capsys.readouterr().err.startswith("Smoothing: 50% done, 00:0")


def test_a_dask_partition_with_other_columns_is_named():
    parts = [TABLE[:100], TABLE[100:].drop(columns="age")]
    frame = dask.dataframe.from_map(
        lambda number: parts[number], [0, 1], meta=TABLE[:0], enforce_metadata=False
    )
    with pytest.raises(InputError, match=r"partition 1 .* lacks 'age'"):
        read_panel(frame, **LONG)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as connected:
        yield connected


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_cluster_gets_the_features_of_every_outer_fold(client, folder, tmp_path, work, expected):
    before = tasks_done(client)
    assert (
        main(fit_command(folder, tmp_path / "there", "--folds=site", "--scheduler", client.scheduler.address))
        == 0
    )
    assert tasks_done(client) > before
    assert not work["features"]
    assert tables_in(tmp_path / "there") == tables_in(expected)
    assert_same_results(tmp_path / "there", expected)


def test_a_worker_that_is_killed_midway_changes_nothing(client, folder, monkeypatch):
    held, victim = Panel.from_frame(TABLE, **LONG), min(client.run(os.getpid).values())
    expected, finish, finished = quick().fit(held, LABELS), Scores.finish, []

    def finishing(self, name, *more):
        finished.append(name)
        if len(finished) == 4:  # The next batch is on its way.
            threading.Timer(0.01, os.kill, (victim, signal.SIGKILL)).start()
        finish(self, name, *more)

    monkeypatch.setattr(Scores, "finish", finishing)
    monkeypatch.setattr("pyfsfc.data.stored._SCORE_BYTES", 10**9)
    panel = read_panel(dask.dataframe.read_parquet(folder), **LONG)
    with joblib.parallel_config(backend="dask"):
        found = quick(n_jobs=None).fit(panel, LABELS)
    assert victim not in client.run(os.getpid, on_error="ignore").values()
    np.testing.assert_allclose(probabilities(found, panel), probabilities(expected, held), atol=1e-9, rtol=0)


def test_a_resumed_fit_repeats_its_warnings(folder, work):
    panel = read_panel(
        in_parts(TABLE.assign(result=TABLE["result"].mask(TABLE["test"] == "g0", 1)), folder), **LONG
    )
    for is_fitted_anew in (True, False):
        work["features"].clear()
        with pytest.warns(DataWarning, match="Left out 1 feature .*'g0'"):
            quick().fit(panel, LABELS)
        assert bool(work["features"]) == is_fitted_anew
