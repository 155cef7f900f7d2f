import pytest

from tests.io.support import reader


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)
