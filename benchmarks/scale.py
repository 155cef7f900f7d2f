"""How a default fit grows with the data, in time and in memory. Needs Linux, 12 GB of memory, 8 GB of disk.

python benchmarks/scale.py [--folder PLACE_FOR_THE_LARGE_FILE]
"""

import argparse
import multiprocessing
import statistics
import tempfile
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measure import header, row, seconds
from scipy.special import expit

from pyfsfc import DataWarning, FSFCClassifier, simulate

GIGABYTE = 1e9


def fill(X: np.ndarray) -> np.ndarray:
    """Draw the paper's curves a block at a time, and give labels that depend on the first ten features."""
    n, p, _ = X.shape
    generator, block = np.random.default_rng(0), max(1, 200_000 // p)
    for start in range(0, n, block):
        X[start : start + block] = simulate(min(block, n - start), p, 0, 0, random_state=generator).X
    effects = simulate(1, 10, 0, 0, random_state=1).X[0]
    return np.random.default_rng(2).random(n) < expit(np.einsum("ijt,jt->i", X[:, :10], effects))


def own_memory() -> float:
    """The bytes that this process holds, apart from mapped files."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(float(line.split()[1]) for line in lines if line.startswith("RssAnon"))


def watched_fit(X: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Give a fit's seconds, and the most memory that the process held meanwhile."""
    samples, done = [own_memory()], threading.Event()

    def watch() -> None:
        while not done.wait(0.01):
            samples.append(own_memory())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        return seconds(lambda: FSFCClassifier(random_state=0).fit(X, y)), max(samples)
    finally:
        done.set()
        watcher.join()


def measure(shape: tuple[int, int], dtype: str, file: Path | None, repeats: int) -> tuple[float, ...]:
    """Give the input's size, the median seconds, the memory added by the first fit, and its peak."""
    warnings.simplefilter("ignore", DataWarning)
    FSFCClassifier().fit(*simulate(50, 5, 1, 0, random_state=0)[:2])  # loads the compiled code
    full = (*shape, 100)
    X = np.empty(full, dtype) if file is None else np.lib.format.open_memmap(file, "w+", dtype, full)
    y = fill(X)
    before = own_memory()
    times, peaks = zip(*(watched_fit(X, y) for _ in range(repeats)), strict=True)
    return X.nbytes, statistics.median(times), peaks[0] - before, peaks[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--folder")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    header("Input", "GB", "Seconds", "Times the first", "Extra memory, GB", "Extra ÷ input", "Own memory, GB")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        cases = [
            ((600, 2000), "float64", None),
            ((600, 20_000), "float64", None),
            ((6000, 2000), "float64", None),
        ]
        cases += [((600, 2000), "float32", None), ((2000, 10_000), "float32", Path(folder) / "X.npy")]
        first = 0.0
        for shape, dtype, file in cases:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                size, time, extra, peak = fresh.submit(
                    measure, shape, dtype, file, arguments.repeats
                ).result()
            first = first or time
            name = f"n = {shape[0]:,}, p = {shape[1]:,}, {dtype}{', memory-mapped' if file else ''}"
            row([name, size / GIGABYTE, time, time / first, extra / GIGABYTE, extra / size, peak / GIGABYTE])


if __name__ == "__main__":
    main()
