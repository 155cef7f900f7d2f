"""Time default fits of data with many classes, beside an earlier checkout of pyfsfc.

    python benchmarks/released.py CHECKOUT Handwriting.npz PenDigits.npz

Each file has X_train, y_train and X_test, from the UEA archive. Each checkout runs in a process of its own,
and first fits a little of the data, so that its code is compiled. The earlier one is timed once.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import header, row

FIT = """
import statistics, sys, time, warnings
import numpy as np
from pyfsfc import FSFCClassifier
warnings.simplefilter("ignore")
data, times = np.load(sys.argv[1]), []
X, y = data["X_train"], data["y_train"]
FSFCClassifier(n_lambdas=5, random_state=0).fit(X[:150], y[:150])
for _ in range(int(sys.argv[3])):
    start = time.perf_counter()
    model = FSFCClassifier(random_state=0).fit(X, y)
    times.append(time.perf_counter() - start)
found = {"support": model.get_support(), "probabilities": model.predict_proba(data["X_test"])}
np.savez(sys.argv[2], seconds=statistics.median(times), **found)
"""


def fit(checkout: Path, file: Path, repeats: int) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", FIT, str(file.resolve()), "found.npz", str(repeats)]
        subprocess.run(
            command, env=os.environ | {"PYTHONPATH": str(checkout.resolve())}, cwd=folder, check=True
        )
        with np.load(Path(folder) / "found.npz") as found:
            return dict(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    header("Data", "Now, s", "Earlier, s", "Times faster", "Same features", "Probabilities differ by")
    for file in arguments.files:
        now, earlier = fit(Path(__file__).parents[1], file, 3), fit(arguments.checkout, file, 1)
        times = float(now["seconds"]), float(earlier["seconds"])
        same = bool((now["support"] == earlier["support"]).all())
        row(
            [
                file.stem,
                *times,
                times[1] / times[0],
                same,
                np.abs(now["probabilities"] - earlier["probabilities"]).max(),
            ]
        )


if __name__ == "__main__":
    main()
