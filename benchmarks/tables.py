"""Time tables beside arrays, beside pandas, beside an earlier checkout, and at ten times their size.

    python benchmarks/tables.py [PART ...] [--earlier CHECKOUT] [--physionet FILE]

The parts are fits, reading, command, sparse, auto and growth; by default all. ``command`` and ``sparse``
compare with CHECKOUT, if it is given. FILE is PhysioNet 2012 as a long table. Memory needs Linux.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import generated_tables as generated
import pandas as pd
from measure import header, medians, row, seconds

from pyfsfc import FSFCClassifier, Panel, read_panel

SHAPE = 100, 10_000, 5
HERE = Path(__file__).resolve()


class Cost(NamedTuple):
    """Of reading a table and fitting to it. ``added`` is the peak memory, less that of a tiny fit."""

    seconds: float
    peak: float
    added: float


def panel_of(study: generated.Study) -> tuple[Panel, pd.Series]:
    return Panel.from_frame(study.frame, **study.roles), study.labels


def fit_timer(X: Any, y: Any, n_jobs: int | None = None) -> Callable[[], float]:
    return partial(seconds, partial(FSFCClassifier(random_state=0, n_jobs=n_jobs).fit, X, y))


def fits(folder: Path, arguments: argparse.Namespace) -> None:
    header("Times", "Array, s", "Table, s", "Table ÷ array", "On one thread, s", "One thread ÷ two")
    X, labels = generated.curves(*SHAPE)
    for name, own_times in ("shared", False), ("each subject's own", True):
        table = panel_of(generated.wide(*SHAPE, own_times))
        timers = fit_timer(X, labels.to_numpy(), 2), fit_timer(*table, 2), fit_timer(*table, 1)
        medians(*timers, repeats=1)  # loads the compiled code
        array, two, one = medians(*timers, repeats=5)
        row([name, array, two, two / array, one, one / two])


def reading(folder: Path, arguments: argparse.Namespace) -> None:
    header("File", "read_csv, s", "read_panel, s", "Ratio")
    study = generated.wide(*SHAPE)
    files = [(study.write(folder, "wide")[0], {}), (study.as_long().write(folder, "long")[0], generated.LONG)]
    for path, roles in [*files, *([(arguments.physionet, generated.LONG)] if arguments.physionet else [])]:
        readers = partial(pd.read_csv, path), partial(read_panel, path, subject="id", time="time", **roles)
        theirs, ours = medians(*(partial(seconds, read) for read in readers), repeats=5)
        row([path.name, theirs, ours, ours / theirs])


def run(checkout: Path, folder: Path, *arguments: object) -> str:
    """Run Python with the pyfsfc of this checkout."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=environment, cwd=folder, check=True, capture_output=True, text=True
    ).stdout


def checkouts(arguments: argparse.Namespace) -> dict[str, Path]:
    return {"now": HERE.parents[1]} | ({"earlier": arguments.earlier} if arguments.earlier else {})


def command(folder: Path, arguments: argparse.Namespace) -> None:
    def fit(checkout: Path, files: tuple[Path, Path]) -> float:
        roles = "--subject=id", "--time=time", "--target=outcome", "--out=results"
        return seconds(
            lambda: run(checkout, folder, "-m", "pyfsfc", "fit", files[0], "--labels", files[1], *roles)
        )

    header("`pyfsfc fit`, with outer folds and the page", "Seconds", "Times as long as now")
    tiny, files = (
        generated.wide(60, 20, 5).write(folder, "tiny"),
        generated.wide(*SHAPE).write(folder, "wide"),
    )
    times = {}
    for name, checkout in checkouts(arguments).items():
        fit(checkout, tiny)  # compiles
        times[name] = fit(checkout, files)
        row([name, times[name], times[name] / times["now"]])


def gigabytes(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e9


def measure_here(table: str, labels: str, roles: str, preset: str) -> Cost:
    FSFCClassifier(random_state=0).fit(*panel_of(generated.wide(120, 20, 5, own_times=True)))
    Path("/proc/self/clear_refs").write_text("5")  # The peak starts again, without any compiling.
    before, y = gigabytes("VmRSS"), pd.read_csv(labels, index_col="id")["outcome"]
    model = (FSFCClassifier.auto if preset == "auto" else FSFCClassifier)(random_state=0)
    taken = seconds(lambda: model.fit(read_panel(table, memory="20GB", **json.loads(roles)), y))
    return Cost(taken, gigabytes("VmHWM"), gigabytes("VmHWM") - before)


def cost(checkout: Path, folder: Path, study: generated.Study, preset: str = "default") -> Cost:
    """Measure in a fresh process."""
    arguments = *study.write(folder, "table"), json.dumps(study.roles), preset
    return Cost(*json.loads(run(checkout, folder, HERE, "--measure", *arguments)))


def sparse(folder: Path, arguments: argparse.Namespace) -> None:
    header("5,000 features, each in 1% of 5,000 subjects", "Seconds", "Peak GB", "Added GB")
    for name, checkout in checkouts(arguments).items():
        row([name, *cost(checkout, folder, generated.sparse(5000, 5000))])


def auto(folder: Path, arguments: argparse.Namespace) -> None:
    header("`auto`", "Seconds", "Peak GB", "Added GB")
    row(["60 × 20,000 × 4", *cost(HERE.parents[1], folder, generated.wide(60, 20_000, 4), "auto")])


def growth(folder: Path, arguments: argparse.Namespace) -> None:
    header("Subjects × features × visits", "Seconds", "Added GB", "With ten times the", "Time", "Memory")
    for noun, axis, shape in (
        ("subjects", 0, (10_000, 40, 5)),
        ("features", 1, (100, 4000, 5)),
        ("visits", 2, (500, 400, 10)),
    ):
        larger = [10 * size if place == axis else size for place, size in enumerate(shape)]
        small, large = (
            cost(HERE.parents[1], folder, generated.wide(*one, own_times=True)) for one in (shape, larger)
        )
        sizes = " × ".join(f"{size:,}" for size in shape)
        row(
            [
                sizes,
                small.seconds,
                small.added,
                noun,
                large.seconds / small.seconds,
                large.added / small.added,
            ]
        )


PARTS = {part.__name__: part for part in (fits, reading, command, sparse, auto, growth)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--earlier", type=Path, metavar="CHECKOUT")
    parser.add_argument("--physionet", type=Path, metavar="FILE")
    parser.add_argument("--measure", nargs=4, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    warnings.simplefilter("ignore")
    if arguments.measure:
        print(json.dumps(measure_here(*arguments.measure)))
        return
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts or PARTS:
            PARTS[name](Path(folder), arguments)


if __name__ == "__main__":
    main()
