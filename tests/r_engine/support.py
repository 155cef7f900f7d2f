"""What the tests of both bridges share."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from pyfsfc import r_engine
from pyfsfc.base.errors import DependencyError

ROOT = Path(__file__).resolve().parents[2]


def need(package):
    """Skip unless R has this package. In CI that is a failure."""
    __tracebackhide__ = True  # so that a skip is listed at the test's own line
    try:
        r_engine.require(package)
    except DependencyError as error:
        if os.environ.get("CI") == "true":
            raise
        pytest.skip(str(error))


def run(command, cwd=None, **variables):
    """Run a program that must succeed, and give its output. A variable set to None is unset."""
    merged = os.environ | {"RETICULATE_PYTHON": sys.executable, "OPENBLAS_NUM_THREADS": "1"} | variables
    environment = {name: str(value) for name, value in merged.items() if value is not None}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def run_python(code, **options):
    return run([sys.executable, "-c", textwrap.dedent(code)], **options)


def run_r(code, **options):
    return run(["Rscript", "-e", textwrap.dedent(code).strip()], **options)


def hiding(package, folder):
    """Give the variables under which R has every package that it has now, but for this one."""
    (folder / "library").mkdir()
    for library in run_r("writeLines(.libPaths())").splitlines():
        for found in Path(library).iterdir():
            if found.name != package and not (folder / "library" / found.name).exists():
                (folder / "library" / found.name).symlink_to(found)
    (folder / "profile").write_text(f"assign('.lib.loc', '{folder / 'library'}', environment(.libPaths))\n")
    return {"R_PROFILE_USER": folder / "profile"}
