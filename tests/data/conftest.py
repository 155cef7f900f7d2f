import pytest

from tests.data.support import reader


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)
