"""Arrays that lie on disk, memory, and workers."""

import os
import signal
import threading
import time
import tracemalloc

import dask.array
import joblib
import numpy as np
import pandas as pd
import pytest
import zarr
from distributed import Client, LocalCluster

from pyfsfc import simulate, stability_selection
from pyfsfc.cli import main
from tests.cohorts import cohort, quick

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")


@pytest.fixture(scope="module")
def data():
    X, y, *_ = simulate(150, 400, 3, 0, random_state=0)
    return X.astype(np.float32), y


@pytest.fixture(scope="module")
def serial(data):
    return quick().fit(*data)


@pytest.mark.parametrize("kind", ["memmap", "zarr", "dask", "fortran", "float64", "threads"])
def test_any_kind_of_array_gives_the_same_numbers(kind, data, serial, tmp_path):
    X, y = data
    np.save(tmp_path / "X.npy", X)
    stored = {
        "memmap": lambda: np.load(tmp_path / "X.npy", mmap_mode="r"),
        "zarr": lambda: zarr.create_array(
            tmp_path / "X.zarr", data=X, chunks=(64, 30, 100), compressors=None
        ),
        "dask": lambda: dask.array.from_array(X, chunks=(64, 30, 100)),
        "fortran": lambda: np.asfortranarray(X),
        "float64": lambda: X.astype(np.float64),
        "threads": lambda: X,
    }[kind]()
    model = quick(n_jobs=2 if kind == "threads" else 1).fit(stored, y)
    np.testing.assert_allclose(model.predict_proba(stored), serial.predict_proba(X), atol=1e-9, rtol=0)


def test_folds_on_threads_give_the_serial_numbers(data, serial, monkeypatch):
    monkeypatch.setattr("pyfsfc.selection.problem._THREADED_SIZE", 0)  # as for a large design
    pd.testing.assert_frame_equal(
        quick(n_jobs=2).fit(*data).cv_results_, serial.cv_results_, check_exact=True
    )


def test_prediction_reads_only_the_selected_features(data, serial, tmp_path):
    zarr.create_array(tmp_path / "X.zarr", data=data[0][:5], chunks=(5, 1, 100))
    for feature in np.flatnonzero(~serial.get_support()):
        (tmp_path / "X.zarr" / "c" / "0" / str(feature) / "0").write_bytes(b"unreadable")
    found = serial.predict_proba(zarr.open_array(tmp_path / "X.zarr"))
    np.testing.assert_allclose(found, serial.predict_proba(data[0])[:5])


def test_single_precision_is_never_copied_whole(data, serial):
    tracemalloc.start()
    quick().fit(*data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data[0].nbytes / 2


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as connected:
        yield connected


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_the_command_line_sends_work_to_a_scheduler(client, tmp_path, capsys):
    visits, _, labels = cohort()
    visits.assign(y=visits["id"].map(labels)).to_csv(tmp_path / "data.csv", index=False)
    command = [
        "fit",
        str(tmp_path / "data.csv"),
        "--subject",
        "id",
        "--time",
        "time",
        "--target",
        "y",
        "--stability",
    ]
    assert main([*command, "--out", str(tmp_path / "here"), "--jobs", "1"]) == 0
    before = sum(tasks_done(client).values())
    assert main([*command, "--out", str(tmp_path / "there"), "--scheduler", client.scheduler.address]) == 0
    assert sum(tasks_done(client).values()) > before
    for name in ("stability.csv", "coefficients.csv"):
        assert (tmp_path / "there" / name).read_text() == (tmp_path / "here" / name).read_text()


@pytest.mark.parametrize("kill", [False, True])
def test_two_dask_workers_give_the_serial_numbers(client, data, kill):
    def run(n_jobs):
        return stability_selection(*data, estimator=quick(n_jobs=n_jobs), n_pairs=40)

    expected, before, killed = run(1), tasks_done(client), []

    def kill_one_midway():
        while sum(tasks_done(client).values()) < sum(before.values()) + 2:
            time.sleep(0.01)
        killed.append(min(client.run(os.getpid).values()))
        os.kill(killed[0], signal.SIGKILL)

    if kill:
        threading.Thread(target=kill_one_midway, daemon=True).start()
    with joblib.parallel_config(backend="dask"):
        found = run(None)
    assert killed if kill else all(count > before[worker] for worker, count in tasks_done(client).items())
    pd.testing.assert_series_equal(found.frequencies, expected.frequencies, check_exact=True)
    pd.testing.assert_frame_equal(found.bands, expected.bands, check_exact=True)
