"""Time `pyfsfc --help`, and what compiling adds to the first fit ever."""

import os
import subprocess
import sys
import tempfile

from measure import header, medians, row, seconds

# A gap makes the fit compile the smoother too.
FIT = """
import pyfsfc
X, y, *_ = pyfsfc.simulate(100, 600, 2, 0, random_state=0)
X[0, 0, 5] = float("nan")
pyfsfc.FSFCClassifier(random_state=0).fit(X, y)
"""


def timed(*arguments: str, **variables: str) -> float:
    command, environment = [sys.executable, *arguments], os.environ | variables
    return seconds(lambda: subprocess.run(command, env=environment, capture_output=True, check=True))


def compiling() -> float:
    with tempfile.TemporaryDirectory() as cache:
        return timed("-c", FIT, NUMBA_CACHE_DIR=cache) - timed("-c", FIT, NUMBA_CACHE_DIR=cache)


if __name__ == "__main__":
    header("`pyfsfc --help`, s", "Added to the first fit ever, s")
    row(medians(lambda: timed("-m", "pyfsfc", "--help"), compiling, repeats=5))
