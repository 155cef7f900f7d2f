import pytest

from pyfsfc.studies.share.synthetic import file_bytes, synthetic_tables


@pytest.fixture
def tables():
    pytest.importorskip("pyreadstat")
    return synthetic_tables(n_subjects=150, seed=0)


@pytest.fixture
def download(tmp_path):
    """Write tables as SHARE unzips them: a folder for each wave."""

    def write(tables, suffix=".dta"):
        for stem, table in tables.items():
            path = tmp_path / stem.split("_")[0] / (stem + suffix)
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(file_bytes(table, path.name))
        return tmp_path

    return write
