"""What `auto` costs. real_sets.py says what FOLDER holds.

    python benchmarks/auto_cost.py default [FOLDER]                      # in default fits
    python benchmarks/auto_cost.py rocket FOLDER [NAME ...] --aeon PYTHON   # beside ROCKET and MiniRocket

PYTHON is an interpreter that has aeon. All contestants get every core, and none is timed while it compiles.
"""

import argparse
import functools
import json
import subprocess
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from measure import header, medians, row, seconds
from real_sets import expanded, read

from pyfsfc import DataWarning, FSFCClassifier, simulate

_TIMED = ("physionet2012", "eicu_codes", "pbcseq", "shao", "gapminder", "GunPoint", "Fish", "NATOPS")


def warm_up() -> None:
    X = np.random.default_rng(0).normal(size=(40, 2, 30))
    X[0, 0, 0] = np.nan
    FSFCClassifier(views=("level", "patterns"), n_lambdas=3, random_state=0).fit(X, np.arange(40) % 3)


def in_default_fits(folder: Path | None, repeats: int) -> None:
    inputs: dict[str, Any] = {"Simulation, n = 300, p = 800": simulate(300, 800, 10, 0, random_state=0)[:2]}
    if folder:
        for case in (read(folder, name) for name in _TIMED):
            inputs[case.name] = case.part(next(case.splits(1))[0])
    header("Data", "`auto`, s", "Default, s", "Ratio")
    for name, arguments in inputs.items():
        fits = [
            functools.partial(make(random_state=0).fit, *arguments)
            for make in (FSFCClassifier.auto, FSFCClassifier)
        ]
        ours, default = medians(*(functools.partial(seconds, fit) for fit in fits), repeats=repeats)
        row([name, ours, default, ours / default])


def our_result(folder: Path, name: str) -> list[float]:
    case, scores = read(folder, name), []
    train, test = next(case.splits(1))
    model = FSFCClassifier.auto(random_state=0)
    return [seconds(lambda: scores.append(case.score(model.fit(*case.part(train)), test))), *scores]


def beside_rocket(folder: Path, names: list[str], python: str) -> None:
    header(
        "Set",
        *(f"{method}, {unit}" for method in ("`auto`", "ROCKET", "MiniRocket") for unit in ("s", "accuracy")),
    )
    command, results = [python, str(Path(__file__).with_name("aeon_worker.py"))], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:
        assert worker.stdin
        assert worker.stdout
        worker.stdout.readline()  # It has compiled.
        for name in expanded(names):
            ours = our_result(folder, name)
            print(folder / "signals" / f"{name}.npz", file=worker.stdin, flush=True)
            results.append([*ours, *json.loads(worker.stdout.readline())])
            row([name, *results[-1]])
    totals = np.sum(results, axis=0) / np.tile([1, len(results)], 3)
    row(["**Total time, mean accuracy**", *totals.tolist()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=("default", "rocket"))
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("names", nargs="*", default=["signals"])
    parser.add_argument("--aeon", metavar="PYTHON")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if given.study == "rocket" and not (given.folder and given.aeon):
        parser.error("name the folder of the data sets, and --aeon")
    warnings.simplefilter("ignore", DataWarning)
    warm_up()
    if given.study == "default":
        in_default_fits(given.folder, given.repeats)
    else:
        beside_rocket(given.folder, given.names, given.aeon)
