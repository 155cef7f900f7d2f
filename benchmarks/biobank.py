"""Tables on disk: peak memory, growth of time with the readings, and the cost against a table in memory.

    python benchmarks/biobank.py FOLDER growth    # ten times the readings; about three minutes
    python benchmarks/biobank.py FOLDER memory    # on disk against in memory; about three minutes
    python benchmarks/biobank.py FOLDER readings  # 100 million readings, with the five outer folds
    python benchmarks/biobank.py FOLDER subjects  # 200,000 subjects × 500 features

The data is generated in FOLDER, and is used again. Each row is one `pyfsfc fit`, a process whose
workers are threads. Its memory is the kernel's record of that process's peak resident set, which counts the
pages of memory maps too. It needs pyarrow, and Linux.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from generated_biobank import N_TRUE, true_features, write
from measure import header, row

COLUMNS = ["--subject=id", "--time=day", "--feature=test", "--value=result", "--target=ill"]
QUICK = ["--no-evaluate"]
Size = tuple[int, int, int]


def generated(root: Path, size: Size, one_file: bool = False) -> Path:
    """A child does the work, since a process starts with the peak memory of its parent."""
    folder = root / "x".join(map(str, size))
    if not (child := os.fork()):
        write(folder, *size)
        if one_file and not (folder / "readings.parquet").exists():
            pd.read_parquet(folder / "readings").to_parquet(folder / "readings.parquet")
        os._exit(0)
    os.waitpid(child, 0)
    return folder / ("readings.parquet" if one_file else "readings")


def fit(data: Path, size: Size, options: list[str], show: bool = True) -> tuple[float, pd.DataFrame]:
    out = data.parent / f"results-of-{data.name}"
    files = [str(data), f"--labels={data.parent / 'labels.csv'}", f"--out={out}", f"--scratch={data.parent}"]
    start = time.perf_counter()
    command = [sys.executable, "-m", "pyfsfc", "fit", *files, *COLUMNS, *options]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"The fit to {data} failed.")
    chosen = set(pd.read_csv(out / "selected.csv")["feature"])
    n_found = len(chosen.intersection(true_features(size[1])))
    if show:
        cells = [*(f"{count:,}" for count in size), " ".join(options), f"{seconds:.0f}"]
        row([*cells, usage.ru_maxrss * 1024 / 1e9, f"{n_found} of {N_TRUE}", len(chosen) - n_found])
    return seconds, pd.read_csv(out / "coefficients.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("case", choices=("growth", "memory", "readings", "subjects"))
    parser.add_argument("--scale", type=float, default=1, help="a factor on the subjects and the readings")
    arguments = parser.parse_args()

    def run(n_subjects: int, n_features: int, n_readings: int, options: list[str], **how: bool) -> tuple:
        size = round(n_subjects * arguments.scale), n_features, round(n_readings * arguments.scale)
        return fit(generated(arguments.folder, size, **how), size, options)

    if arguments.case in ("growth", "memory"):  # Compiling must not count against the first row.
        fit(generated(arguments.folder, warm := (500, 20, 80_000)), warm, QUICK, show=False)
    header("Subjects", "Features", "Readings", "Options", "Seconds", "Peak GB", "True found", "Others")
    if arguments.case == "readings":
        run(40_000, 300, 100_000_000, [])
    elif arguments.case == "subjects":
        run(200_000, 500, 300_000_000, QUICK)
    elif arguments.case == "growth":
        small, large = (run(4000 * times, 300, 10_000_000 * times, QUICK)[0] for times in (1, 10))
        print(f"\nTen times the readings take {large / small:.1f} times as long.")
    else:
        held, expected = run(4000, 300, 10_000_000, ["--memory=8GB"], one_file=True)
        stored, found = run(4000, 300, 10_000_000, [])
        gap = np.abs(found["coefficient"] - expected["coefficient"]).max(skipna=False)
        print(f"\nOn disk takes {stored / held:.2f} times as long. The coefficients differ by {gap:.1g}.")


if __name__ == "__main__":
    main()
