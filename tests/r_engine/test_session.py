"""R started from Python: what crosses, and every way in which starting can go wrong."""

import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pyfsfc import r_engine
from pyfsfc.base.errors import DependencyError
from pyfsfc.r_engine import wire
from pyfsfc.r_engine.installation import find_r
from tests.r_engine.support import ROOT, need, run, run_python, run_r

TRY_KERNLAB = """
    from pyfsfc import r_engine
    from pyfsfc import FSFCError
    try:
        print(r_engine.require("kernlab"))
    except FSFCError as error:
        print(type(error).__name__, error)
    print("alive")
"""


@pytest.fixture(autouse=True)
def _kernlab():
    need("kernlab")


def test_values_come_back_from_r_unchanged(tmp_path):
    cube = np.arange(24.0).reshape(2, 3, 4)
    cube[0, 0, :2] = np.nan, np.inf
    texts = ["007", "", "NA", None, "Größe 体重", "`a`; stop()"]
    sent = {
        "cube": cube,
        "texts": texts,
        "rest": (None, b"\0\1", np.array([True, False]), [], np.empty((0, 2))),
    }
    (tmp_path / "message").write_bytes(wire.encode(sent))
    code = f"""
        source("{ROOT}/r-bridge/R/wire.R")
        value <- decode(readBin("message", "raw", 1e4))
        stopifnot(value$cube[2, 1, 3] == 14, identical(is.na(value$texts), 1:6 == 4))
        writeBin(encode(value), "message")
    """
    run_r(code, cwd=tmp_path, LC_ALL="C")

    back = wire.decode((tmp_path / "message").read_bytes())

    assert_array_equal(back["cube"], cube)
    assert back["texts"] == texts
    assert wire.encode(back) == wire.encode(sent)


def test_r_errors_become_python_errors_and_r_goes_on():
    with pytest.raises(r_engine.RError, match="kernlab_decisions"):
        r_engine.call("kernlab_decisions", model=b"not a model", x=np.ones((1, 1)))
    assert r_engine.require("kernlab")


def test_r_warnings_become_python_warnings():
    x = np.column_stack([np.arange(20.0), np.ones(20)])
    with pytest.warns(r_engine.RWarning, match="constant"):
        r_engine.call("kernlab_fit", x=x, codes=np.arange(20) % 2, seed=1)


def test_a_missing_package_comes_with_its_remedy():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(DependencyError, match=r'install\.packages\("noSuchPackage"\)'):
            r_engine.require("noSuchPackage")


def test_importing_starts_no_r():
    code = "import sys, pyfsfc.smoothing.fda, pyfsfc.baselines.kernlab; print('rpy2' in sys.modules)"
    assert run_python(code).strip() == "False"


def test_without_r(tmp_path):
    output = run_python(TRY_KERNLAB, PATH=tmp_path, R_HOME=None)
    assert output.startswith("DependencyError R was not found")
    assert "apt-get install r-base" in output
    assert output.endswith("alive\n")


@pytest.mark.parametrize("home", ["absent", "prefix"])
def test_with_a_wrong_r_home(tmp_path, home):
    (tmp_path / "prefix" / "bin").mkdir(parents=True)
    (tmp_path / "prefix" / "bin" / "Rscript").symlink_to(shutil.which("Rscript"))
    output = run_python(TRY_KERNLAB, R_HOME=tmp_path / home)
    assert output.startswith("DependencyError R_HOME is")
    assert "Unset" in output
    assert output.endswith("alive\n")


def test_with_an_rpy2_that_ends_the_process_at_import(tmp_path):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text("import os; os._exit(2)")
    (tmp_path / "rpy2-3.6.9.dist-info").mkdir()
    (tmp_path / "rpy2-3.6.9.dist-info" / "METADATA").write_text("Name: rpy2\nVersion: 3.6.9\n")
    output = run_python(TRY_KERNLAB, PYTHONPATH=os.pathsep.join([str(tmp_path), str(ROOT)]))
    is_old_r = [int(part) for part in find_r().version.split(".")] < [4, 5]
    assert output.startswith("DependencyError rpy2 3.6.9 cannot start R")
    assert ("too new for this R" in output) == is_old_r
    assert f"install --no-cache-dir 'rpy2=={'3.5.17' if is_old_r else '3.6.9'}'" in output
    assert output.endswith("alive\n")


OLD_LIBRARY = "libstdc++.so.6: version `CXXABI_1.3.15' not found (required by libicui18n.so.78)"


def test_with_an_r_that_needs_a_newer_library_than_numpy_has_loaded(tmp_path):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text(
        f"import sys\nif 'numpy' in sys.modules: raise OSError({OLD_LIBRARY!r})"
    )
    output = run_python(TRY_KERNLAB, PYTHONPATH=os.pathsep.join([str(tmp_path), str(ROOT)]))
    assert output.startswith("DependencyError rpy2")
    assert "Take both from one place" in output
    assert output.endswith("alive\n")


def test_a_package_that_needs_a_newer_library_is_not_to_be_installed_again(tmp_path):
    (package := tmp_path / "source" / "R").mkdir(parents=True)
    (package / "load.R").write_text(f'.onLoad <- function(...) stop("{OLD_LIBRARY}")\n')
    (package.parent / "DESCRIPTION").write_text("Package: kernlab\nVersion: 0.1\n")
    (package.parent / "NAMESPACE").touch()
    (library := tmp_path / "library").mkdir()
    run(["R", "CMD", "INSTALL", "--no-test-load", f"--library={library}", package.parent])
    output = run_python(TRY_KERNLAB, R_LIBS=library)
    assert output.startswith("DependencyError")
    assert "Take both from one place" in output
    assert "install.packages" not in output
    assert "library()" in output


def test_r_first_started_by_a_thread_serves_others_and_keeps_its_seed():
    code = """
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np
        from pyfsfc import r_engine

        x = np.random.default_rng(0).normal(size=(30, 3))
        def width(seed):
            return r_engine.call("kernlab_fit", x=x, codes=np.arange(30) % 2, seed=seed)["sigma"].item()

        with ThreadPoolExecutor(3) as pool:
            widths = list(pool.map(width, range(6)))
        assert widths == [width(seed) for seed in range(6)]

        from rpy2 import robjects
        expected = robjects.r("set.seed(4); runif(1)")[0]
        robjects.r("set.seed(4)")
        width(0)
        print(robjects.r("runif(1)")[0] == expected)
    """
    assert run_python(code).strip() == "True"


def test_inside_reticulate_rpy2_is_refused(tmp_path):
    need("reticulate")
    Path(tmp_path / "script.py").write_text(
        "import sys, textwrap\n"
        f"exec(textwrap.dedent({TRY_KERNLAB!r}))\n"
        "print('rpy2' in sys.modules, flush=True)\n"
    )
    output = run_r(
        'reticulate::py_run_file("script.py"); message("R talks"); cat("R is alive")', cwd=tmp_path
    )
    assert "DependencyError This Python runs inside R" in output
    assert output.endswith("alive\nFalse\nR is alive")
