import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest

from pyfsfc.base.compiled import kernel
from pyfsfc.base.structs import Struct

CALLEE = """
from pyfsfc.base.compiled import kernel

@kernel
def step():
    return {}
"""
CALLER = """
from pyfsfc.base.compiled import compiled
from callee import step

@compiled
def total(x):
    return x + step()

print(total(1), int(total(1.0)))
"""


def run(folder, code="import caller", user=None, **variables):
    """Give what it prints, and how often it says that it is compiling."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    options = {"cwd": folder, "env": environment, "user": user, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-B", "-c", code], **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.count("is compiling")


@pytest.fixture
def folder():
    """Unlike pytest's own, this one can be entered by another user."""
    path = Path(tempfile.mkdtemp())
    path.chmod(0o755)
    (path / "callee.py").write_text(CALLEE.format(1))
    (path / "caller.py").write_text(CALLER)
    yield path
    subprocess.run(["chmod", "-R", "u+w", path], check=True)
    shutil.rmtree(path)


def test_it_says_once_that_it_compiles_and_again_when_a_kernel_that_it_calls_has_changed(folder):
    assert [run(folder), run(folder)] == [("2 2", 1), ("2 2", 0)]
    (folder / "callee.py").write_text(CALLEE.format(20))
    assert run(folder) == ("21 21", 1)


@pytest.mark.parametrize(
    ("pattern", "content"), [("*.nbi", b""), ("*.nbi", b"\x80\x04junk"), ("*.nbc", b"\x80")]
)
def test_a_damaged_cache_is_rebuilt(folder, pattern, content):
    run(folder)
    for damaged in folder.rglob(pattern):
        damaged.write_bytes(content)
    assert [run(folder), run(folder)] == [("2 2", 1), ("2 2", 0)]


def test_a_read_only_cache_is_used_even_without_a_home(folder):
    run(folder)
    subprocess.run(["chmod", "-R", "a+rX,a-w", folder], check=True)
    user = 65534 if os.getuid() == 0 else None  # Nothing is read-only to root.
    try:
        run(folder, "import pyfsfc.base.compiled", user)
    except (PermissionError, AssertionError):
        pytest.skip("another user cannot run this Python")
    assert run(folder, user=user, HOME=str(folder), XDG_CACHE_HOME="") == ("2 2", 0)


class Box(Struct):
    values: np.ndarray

    def __init__(self, values):
        self.values = values


@kernel
def first_of(box):
    return box.values[0]


def test_a_kernel_that_passes_on_a_new_struct_of_the_same_type_passes_on_that_one():
    doubled = numba.njit(lambda box: first_of(Box(2 * box.values)))
    assert doubled(Box(np.array([21])).reference()) == 42


SOLVE = """
import numpy as np, pyfsfc
X = np.random.default_rng(0).normal(size=(150, 200))
path = pyfsfc.solve_path(X, X[:, 0] > X[:, 7], [5] * 40, np.geomspace(60, 1, 30))
print(hash(tuple(path.coef.ravel())))
"""


def test_the_run_that_compiles_the_solver_has_the_digits_of_every_later_one(folder):
    (first, n_notices), later = run(folder, SOLVE), run(folder, SOLVE)
    assert (n_notices, later) == (1, (first, 0))


def test_a_full_disk_costs_only_the_cache(folder):
    code = """
import resource, signal
from numba import float64
from pyfsfc.solver import dense
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
dense.product_of(float64)
import caller
"""
    assert run(folder, code)[0] == "2 2"


def test_each_signature_has_a_cache_of_its_own(folder):
    run(folder)
    assert [len(list(index.parent.glob("*.nbc"))) for index in folder.rglob("*.nbi")] == [1, 1]
