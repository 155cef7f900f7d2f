"""Time whole fits of each outcome, and what the outer folds add to `pyfsfc fit`.

    python benchmarks/scoring.py [-- DATA --subject ... --target ...]

The arguments after -- are those of a further `pyfsfc fit`, without --out.
"""

import contextlib
import functools
import io
import sys
import tempfile
import warnings
from typing import Any

import numpy as np
import pandas as pd
from measure import header, medians, row, seconds

from pyfsfc import FSFCClassifier, FSFCSurvival, simulate
from pyfsfc.cli import main


def survival_beside_classes(n: int) -> list[float]:
    X, random = simulate(n, 40, 0, 0, random_state=0).X, np.random.default_rng(0)
    signal = X[:, :5].mean(axis=2).sum(axis=1)
    signal /= signal.std()
    death, censoring = random.exponential(np.exp(-signal)), random.exponential(2, n)
    outcome = pd.DataFrame({"followup": 99 + 100 * np.minimum(death, censoring), "event": death < censoring})
    fits = (
        functools.partial(FSFCSurvival(landmark=99, random_state=0).fit, X, outcome),
        functools.partial(FSFCClassifier(random_state=0).fit, X, 1.5 * signal > random.logistic(size=n)),
    )
    return medians(*(functools.partial(seconds, fit) for fit in fits), repeats=3)


def with_and_without_folds(arguments: list[str], repeats: int) -> list[float]:
    """The command runs in this process, so that starting Python does not hide the difference."""

    def run(*more: Any) -> None:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            if main(["fit", *arguments, *more, "--out", folder]):
                raise SystemExit(1)

    timers = (functools.partial(seconds, functools.partial(run, *more)) for more in ([], ["--no-evaluate"]))
    scored, plain = medians(*timers, repeats=repeats)
    return [scored, plain, scored / plain]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header("Subjects, with 40 features", "Survival, s", "Two classes, s")
    for size in (1000, 10_000):
        row([size, *survival_beside_classes(size)])
    header("`pyfsfc fit`", "With five outer folds, s", "With --no-evaluate, s", "Ratio")
    with tempfile.TemporaryDirectory() as scratch:
        X, y, *_ = simulate(300, 800, 10, 0, random_state=0)
        np.savez(path := f"{scratch}/simulation.npz", X=X, y=y)
        row(["n = 300, p = 800", *with_and_without_folds([path], 3)])
    if given := sys.argv[2:]:
        row([given[0], *with_and_without_folds(given, 1)])
