import os
import resource
import signal

import pandas as pd
import pytest

from pyfsfc import FSFCError
from pyfsfc.base.writing import csv_text, write_files


@pytest.fixture
def earlier(tmp_path):
    files = {tmp_path / "small": "old small", tmp_path / "large": "old large"}
    write_files(files)
    yield files
    assert {path: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.fixture
def little_room():
    """The system refuses to let a file grow past this size, as it does on a full disk."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**22, usual[1]))
    yield 2**22
    resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_running_out_of_room_leaves_every_earlier_file_whole(earlier, little_room):
    small, large = earlier
    with pytest.raises(FSFCError, match=r"Cannot write to .*large.*Earlier results are untouched"):
        write_files({small: "new", large: bytes(little_room + 1)})


def test_ctrl_c_while_writing_leaves_every_earlier_file_whole(earlier):
    class Interrupted(str):
        def encode(self):
            os.kill(os.getpid(), signal.SIGINT)
            return b"new"

    small, large = earlier
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write_files({small: "new", large: Interrupted()})
    signal.signal(signal.SIGINT, usual)


def test_a_spreadsheet_takes_no_name_for_a_formula():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-1", "-a", "007"], "value": [-1.5, 0, 1, 2, 3]})
    assert csv_text(table).split() == [
        "'=name,value",
        "'=1+1,-1.5",
        "'@x,0.0",
        "-1,1.0",
        "'-a,2.0",
        "007,3.0",
    ]
