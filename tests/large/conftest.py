import tempfile

import pytest


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder, so that no test leaves files elsewhere."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """Make small tables take many blocks, and far more rows than their excerpts."""
    for name, size in {"_TOP_ROWS": 60, "_WHOLE_SUBJECTS": 2, "_MOST_TIMES": 40}.items():
        monkeypatch.setattr(f"pyfsfc.io.large.excerpt.{name}", size)
    monkeypatch.setattr("pyfsfc.io.large.spill._MOST_CELLS", 2000)
    monkeypatch.setattr("pyfsfc.io.files.sources._TEXT_BYTES", 8000)


@pytest.fixture
def too_large(monkeypatch):
    """Call it, and any file counts as too large for memory."""

    def switch():
        monkeypatch.setattr("pyfsfc.io.files.streaming._TEXT_FACTOR", 10**9)
        for name in ("_CELL_BYTES", "_MOST_PARQUET_FACTOR"):
            monkeypatch.setattr(f"pyfsfc.io.files.streaming.{name}", 10**9)

    return switch
