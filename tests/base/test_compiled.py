import os
import subprocess
import sys

import pytest

from tests.r_engine.support import run_python

KERNEL = """
from pyfsfc.base.compiled import compiled

@compiled
def double(number):
    return 2 * number
"""
CALL = "from kernel import double; print(double(21), sum(double.stats.cache_hits.values()))"


@pytest.mark.parametrize(
    ("pattern", "content"), [("*.nbi", b""), ("*.nbi", b"\x80\x04junk"), ("*.nbc", b"\x80")]
)
def test_a_damaged_cache_is_rebuilt(tmp_path, pattern, content):
    (tmp_path / "kernel.py").write_text(KERNEL)
    options = {"cwd": tmp_path, "NUMBA_CACHE_DIR": tmp_path / "cache"}
    assert run_python(CALL, **options) == "42 0\n"
    (damaged,) = tmp_path.rglob(pattern)
    damaged.write_bytes(content)
    assert [run_python(CALL, **options) for _ in range(2)] == ["42 0\n", "42 1\n"]


CALLER = """
from pyfsfc.base.compiled import in_place
from callee import step

@in_place
def total(x):
    return x + step()

print(total(1), sum(total.stats.cache_hits.values()))
"""


def test_a_kept_kernel_is_compiled_again_when_a_kernel_that_it_calls_has_changed(tmp_path):
    def run(step):
        source = f"from pyfsfc.base.compiled import inner\n@inner\ndef step():\n    return {step}\n"
        (tmp_path / "callee.py").write_text(source)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "caller.py"], env=environment).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(1), run(1), run(20)] == [[b"2", b"0"], [b"2", b"1"], [b"21", b"0"]]
