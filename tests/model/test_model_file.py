import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyfsfc import FSFCError, Panel, SplineSmoother, load
from pyfsfc.base import limits
from pyfsfc.cli import main
from pyfsfc.model.archive import FORMAT_VERSION
from tests.cohorts import cohort, panel_of, quick

HERE = Path(__file__).parent
FIRST = HERE / "format-1"
VERSIONS = range(1, FORMAT_VERSION + 1)


def new_data(folder, name):
    if name == "array":
        return np.loadtxt(folder / "array.csv", delimiter=",").reshape(4, 3, -1)
    people = pd.read_csv(folder / "people.csv", index_col="id")
    return Panel.from_frame(pd.read_csv(folder / "visits.csv"), subject="id", time="month", static=people)


def members_of(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def rewritten(path, change, source=FIRST / "splines.fsfc"):
    members = members_of(source)
    index = json.loads(members["model.json"])
    change(index, members)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in (members | {"model.json": json.dumps(index)}).items():
            file.writestr(name, content)
    return path


@pytest.mark.parametrize("name", ["splines", "pace", "array"])
@pytest.mark.parametrize("version", VERSIONS)
def test_files_of_every_format_version_open_whole(version, name):
    folder = HERE / f"format-{version}"
    model, expected = load(folder / f"{name}.fsfc"), json.loads((folder / "expected.json").read_text())[name]
    assert model.classes_.tolist() == expected["classes"]
    np.testing.assert_allclose(
        model.predict_proba(new_data(folder, name)), expected["probabilities"], atol=1e-10
    )
    np.testing.assert_allclose(
        model.coefficient_curves()["coefficient"][::7], expected["coefficients"], atol=1e-12
    )
    summary = pd.DataFrame(expected["summary"])
    pd.testing.assert_frame_equal(model.summary()[summary.columns], summary)
    assert (len(model.path_), len(model.cv_results_)) == (expected["path_rows"], expected["tuning_rows"])


@pytest.mark.parametrize("version", VERSIONS)
def test_the_command_line_reads_tables_for_every_format_version(version, capsys):
    folder = HERE / f"format-{version}"
    files = [str(folder / name) for name in ("splines.fsfc", "visits.csv", "people.csv")]
    assert main(["predict", *files[:2], "--labels", files[2]]) == 0
    expected = np.array(json.loads((folder / "expected.json").read_text())["splines"]["probabilities"])
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(capsys.readouterr().out))["probability"], expected[:, 0]
    )


@pytest.mark.parametrize("name", ["number", "survival", "status", "views"])
@pytest.mark.parametrize("version", [version for version in VERSIONS if version > 1])
def test_files_of_every_outcome_and_view_predict_as_they_did(version, name, capsys, monkeypatch):
    monkeypatch.chdir(HERE / f"format-{version}")
    data = ["signals.npy"] if name == "views" else ["visits.csv", "--labels", "people.csv"]
    assert main(["predict", f"{name}.fsfc", *data, "--explain"]) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out))
    stored = pd.read_csv(f"{name}.predicted.csv")
    # A later release may add columns, but only at the end.
    pd.testing.assert_frame_equal(found.iloc[:, : stored.shape[1]], stored, atol=1e-9, rtol=1e-9)


def test_settings_survive(tmp_path):
    visits, people, labels = cohort()
    weights = {"class_weight": {np.int64(0): 2.0}, "penalty_weights": {"f2": np.inf}}
    smoother = SplineSmoother(grid=np.arange(11), penalty=np.float32(2))
    model = quick(smoother=smoother, random_state=np.random.default_rng(0), **weights)
    model.fit(panel_of(visits, people), labels).save(tmp_path / "model.fsfc")
    found = load(tmp_path / "model.fsfc").get_params()
    assert {name: found[name] for name in weights} == weights
    assert (found["smoother__grid"], found["smoother__penalty"]) == (list(range(11)), 2)


def test_the_file_holds_no_subject_and_is_the_same_each_time(tmp_path):
    visits, people, labels = cohort(n=97)
    for name in "ab":
        quick().fit(panel_of(visits, people), labels).save(tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    members = members_of(tmp_path / "a")
    assert not any(f'"{subject}"'.encode() in members["model.json"] for subject in labels.index)
    arrays = [np.load(io.BytesIO(content)) for name, content in members.items() if name != "model.json"]
    assert not any({97, len(visits)} & set(array.shape) for array in arrays)


@pytest.mark.parametrize("keep", [0, 3, 100, -1])
def test_a_truncated_file_is_refused(tmp_path, keep):
    (tmp_path / "cut").write_bytes((FIRST / "splines.fsfc").read_bytes()[:keep])
    with pytest.raises(FSFCError, match="truncated"):
        load(tmp_path / "cut")


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "pickle").write_bytes(pickle.dumps({}))
    np.savez(tmp_path / "other.npz", np.zeros(3))
    for path in (FIRST / "visits.csv", tmp_path / "pickle", tmp_path / "other.npz"):
        with pytest.raises(FSFCError, match="not a pyfsfc model file"):
            load(path)
    for path, message in ((tmp_path, "model.fsfc inside it"), (tmp_path / "absent", "No such file")):
        with pytest.raises(FSFCError, match=message):
            load(path)


def test_a_newer_format_is_refused(tmp_path):
    path = rewritten(tmp_path / "new", lambda index, _: index.update(format_version=FORMAT_VERSION + 1))
    with pytest.raises(FSFCError, match=f"newer format version {FORMAT_VERSION + 1}.*Upgrade"):
        load(path)


def test_a_name_that_is_not_unicode_is_refused(tmp_path):
    path = rewritten(tmp_path / "name", lambda index, _: index["model"]["terms"][0].update(name="\ud800"))
    with pytest.raises(FSFCError, match="damaged"):
        load(path)


def test_loading_runs_no_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    buffer = io.BytesIO()
    np.save(buffer, np.array([Trap()]), allow_pickle=True)
    path = rewritten(
        tmp_path / "trap", lambda _, members: members.update({"arrays/0.npy": buffer.getvalue()})
    )
    with pytest.raises(FSFCError, match="damaged"):
        load(path)
    assert not (tmp_path / "ran").exists()


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "huge", "w") as file:
        file.writestr("model.json", "{}")
        file.getinfo("model.json").file_size = limits.MODEL_BYTES + 1
    with pytest.raises(FSFCError, match="the limit is 1 GB"):
        load(tmp_path / "huge")


def places(value):
    """Every (container, key) inside JSON data."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


JUNK = [None, True, -1, 0, 2.5, 1e308, 10**400, "", "x", [], [1], ["a"], {}, {"npy": "arrays/1.npy"}]


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.sampled_from(["splines", "pace", "array"]), st.randoms(use_true_random=False))
def test_a_damaged_file_works_or_raises_our_own_error(tmp_path_factory, name, random):
    def damage(index, members):
        container, key = random.choice(list(places(index)))
        container[key] = random.choice(JUNK)

    path = tmp_path_factory.getbasetemp() / "damaged.fsfc"
    if random.random() < 0.7:
        rewritten(path, damage, FIRST / f"{name}.fsfc")
    else:
        content = bytearray((FIRST / f"{name}.fsfc").read_bytes())
        content[random.randrange(len(content))] ^= random.randrange(1, 256)
        path.write_bytes(content)
    try:
        model = load(path)
        probabilities, summary = model.predict_proba(new_data(FIRST, name)), model.summary()
        model.coefficient_curves()
    except FSFCError:
        return
    assert np.isfinite(probabilities).all()
    assert len(summary) == len(model.selected_features_)
