"""The R package against Python and the command line, and in R processes of its own."""

import io
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import FSFCClassifier, Panel, load, simulate
from pyfsfc.cli import main
from tests.r_engine.support import ROOT, run, run_r

FIT_IN_R = """
    library(fsfc)
    visits <- read.csv("visits.csv", colClasses = c(id = "character"))
    # The levels are not in the alphabet's order, so R and Python differ on the positive class.
    visits$y <- factor(visits$y, c("well", "ill"))
    x <- array(readBin("x.bin", "double", 1e5), c(60, 12, 100))
    fit <- fsfc(visits, "y", subject = "id", time = "time", seed = 3)
    from_array <- fsfc(x, readLines("y.txt"), preset = "paper", seed = 3)
    saveRDS(fit, "fit.rds")
    save_fsfc(fit, "r.fsfc")
    save_fsfc(from_array, "r_array.fsfc")
    writeLines(selected_features(fit), "features.txt")
    writeLines(format(selected_features(from_array, indices = TRUE)), "indices.txt")
    keep <- function(fit, data, name) writeBin(unname(predict(fit, data, type = "prob")[, "ill"]), name)
    keep(fit, visits, "r.bin")
    keep(from_array, x, "r_array.bin")
    keep(load_fsfc("python.fsfc"), visits, "python.bin")
    keep(load_fsfc("python_array.fsfc"), x, "python_array.bin")
    keep(load_fsfc("out/model.fsfc"), visits, "command.bin")
    writeLines(selected_features(load_fsfc("python_array.fsfc")), "loaded_names.txt")
"""


class Study:
    """The same data fitted from Python, from the command line and from R, in one folder."""

    def __init__(self, folder, r_libraries):
        self.folder = folder
        self.X, signs, *_ = simulate(n=60, p=12, n_active=2, n_test=0, random_state=1)
        self.y = np.where(signs > 0, "ill", "well")
        self._write_data()
        self.panel = Panel.from_frame(self.visits, subject="id", time="time", exclude="y")
        self.model = FSFCClassifier(random_state=3).fit(self.panel, self.visits.groupby("id").y.first())
        self.array_model = FSFCClassifier.paper(random_state=3).fit(self.X, self.y)
        self.model.save(folder / "python.fsfc")
        self.array_model.save(folder / "python_array.fsfc")
        roles = ["--subject", "id", "--time", "time", "--target", "y", "--seed", "3"]
        assert main(["fit", str(folder / "visits.csv"), *roles, "--out", str(folder / "out")]) == 0
        (folder / "fit.R").write_text(FIT_IN_R)
        run(["Rscript", "fit.R"], cwd=folder, R_LIBS=r_libraries)

    def _write_data(self):
        subjects, times = np.nonzero(np.random.default_rng(0).random((60, 100)) < 0.1)
        # Eighths of a unit have short decimals, which every reader parses to the same bits.
        values = np.round(8 * self.X[subjects, :, times] / self.X.std()) / 8
        self.visits = pd.DataFrame(values, columns=[f"f{feature}" for feature in range(12)]).assign(
            id=[f"{subject:03}" for subject in subjects], time=times, y=self.y[subjects]
        )
        self.visits.to_csv(self.folder / "visits.csv", index=False)
        (self.folder / "x.bin").write_bytes(self.X.astype(float).tobytes(order="F"))
        np.savetxt(self.folder / "y.txt", self.y, fmt="%s")

    def lines(self, name):
        return (self.folder / name).read_text().split()

    def check(self, probabilities, is_array=False):
        model, data = (self.array_model, self.X) if is_array else (self.model, self.panel)
        assert_allclose(probabilities, model.predict_proba(data)[:, 0], rtol=0, atol=1e-10)


@pytest.fixture(scope="module")
def study(tmp_path_factory, r_libraries):
    return Study(tmp_path_factory.mktemp("study"), r_libraries)


def test_all_three_select_the_same_features(study):
    expected = list(study.model.selected_features_)
    assert expected
    assert study.lines("features.txt") == expected
    assert sorted(pd.read_csv(study.folder / "out" / "selected.csv").feature) == sorted(expected)
    positions = np.flatnonzero(study.array_model.get_support()) + 1
    assert sorted(map(int, study.lines("indices.txt"))) == list(positions)
    assert sorted(study.lines("loaded_names.txt")) == sorted(f"V{position}" for position in positions)


@pytest.mark.parametrize("source", ["r", "r_array", "python", "python_array", "command"])
def test_r_gives_pythons_probabilities_from_its_own_fit_and_from_files(study, source):
    study.check(np.fromfile(study.folder / f"{source}.bin"), is_array="array" in source)


def test_models_saved_in_r_load_in_python_and_on_the_command_line(study, capsys):
    study.check(load(study.folder / "r.fsfc").predict_proba(study.panel)[:, 0])
    study.check(load(study.folder / "r_array.fsfc").predict_proba(study.X)[:, 0], is_array=True)
    assert main(["predict", str(study.folder / "r.fsfc"), str(study.folder / "visits.csv")]) == 0
    study.check(pd.read_csv(io.StringIO(capsys.readouterr().out)).probability)


def test_a_fit_survives_saverds_and_predicts_in_a_new_process(study, r_libraries):
    code = """
        library(fsfc); fit <- readRDS("fit.rds"); print(summary(fit))
        stopifnot(!reticulate::py_available())
        visits <- read.csv("visits.csv", colClasses = c(id = "character"))
        writeBin(c(predict(fit, visits, type = "response")), "again.bin")
    """
    assert "Positive class: ill" in run_r(code, cwd=study.folder, R_LIBS=r_libraries)
    study.check(np.fromfile(study.folder / "again.bin"))


def test_a_python_without_pyfsfc_is_an_ordinary_error_in_r(tmp_path, r_libraries):
    run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"])
    code = """
        print(fsfc::has_pyfsfc())
        tryCatch(fsfc::load_fsfc("model.fsfc"), fsfc_error = function(error) cat(conditionMessage(error)))
    """
    python = tmp_path / "bare" / "bin" / "python"
    output = run_r(code, cwd=tmp_path, R_LIBS=r_libraries, RETICULATE_PYTHON=python, PYTHONPATH=None)
    assert output.startswith("[1] FALSE\nCannot load pyfsfc")
    assert "because of RETICULATE_PYTHON" in output
    assert "Traceback" not in output


def test_a_stray_environment_is_named_and_the_remedy_works(tmp_path, r_libraries):
    run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "stray"])
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = {
        "R_LIBS": r_libraries,
        "RETICULATE_PYTHON": None,
        "PATH": path,
        "WORKON_HOME": tmp_path / "none",
    }
    variables |= {"VIRTUAL_ENV": tmp_path / "stray", "PYTHONPATH": None}
    code = 'cat(tryCatch(fsfc::load_fsfc("absent"), fsfc_error = conditionMessage))'
    output = run_r(code, cwd=tmp_path, **variables)
    if "Cannot load" in output:  # An old reticulate pays VIRTUAL_ENV no heed.
        assert f"in {tmp_path / 'stray'}" in output
        assert "because of VIRTUAL_ENV" in output
        assert str(Path(sys.executable).parent) in output.splitlines()[-1]
        output = run_r(f"{output.splitlines()[-1]}; {code}", cwd=tmp_path, **variables)
    assert "absent" in output
    assert "Cannot load" not in output


def test_pyfsfc_is_declared_by_its_clone_and_never_by_its_bare_name(r_libraries):
    code = """
        library(fsfc)
        if (packageVersion("reticulate") < "1.41") quit()
        cat(grep("pyfsfc", reticulate::py_require()$packages, value = TRUE))
    """
    if not (declared := run_r(code, R_LIBS=r_libraries)):
        assert run_r('cat(packageVersion("reticulate") < "1.41")') == "TRUE"
        pytest.skip("this reticulate has no py_require")
    assert declared == f"pyfsfc @ {ROOT.as_uri()}"


def test_both_sides_have_one_version():
    from pyfsfc import __version__

    assert f"\nVersion: {__version__}\n" in (ROOT / "r-bridge" / "DESCRIPTION").read_text()
