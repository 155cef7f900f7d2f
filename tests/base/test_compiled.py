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
