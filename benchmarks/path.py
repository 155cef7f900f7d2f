"""Time one path of 100 penalties beside adelie, on the same scores and on one thread each.

adelie needs NumPy 1, so it gets an environment of its own:

    python -m venv /tmp/adelie && /tmp/adelie/bin/pip install adelie==1.1.52 "numpy<2"
    python benchmarks/path.py --adelie-python /tmp/adelie/bin/python [--physionet DATA LABELS]
"""

import argparse
import os
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import header, medians, row, seconds
from scipy.special import logsumexp

from pyfsfc import DataWarning, read_panel, simulate, solve_path
from pyfsfc.features.learning import encode
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.outcomes.classes import Classes
from pyfsfc.outcomes.enrolment import enrol

RIDGE = 0.08


def scored(X: Any, y: Any) -> dict[str, Any]:
    outcome, cohort, *_ = enrol(Classes, {}, X, y)
    codes = outcome.strata(cohort)
    encoded = encode(cohort.data, FeatureSettings(), None, False)
    scores, sizes = encoded.columns[1:].T, np.array([encoder.size for encoder in encoded.encoders])
    indicators = np.eye(outcome.width)[codes][:, int(outcome.width == 2) :]
    squares = ((scores.T @ (indicators - indicators.mean(axis=0))) ** 2).sum(axis=1)
    top = np.sqrt(np.add.reduceat(squares, np.cumsum(sizes) - sizes).max())
    lambdas = top * np.geomspace(1, 0.01, 100)
    return {"scores": scores, "y": codes, "sizes": sizes, "lambdas": lambdas, "ridge": RIDGE}


def problems(physionet: list[str] | None) -> Iterator[tuple[str, dict[str, Any]]]:
    X, y, *_ = simulate(300, 800, 10, 0, random_state=0)
    yield "n = 300, p = 800", scored(X, y)
    yield "n = 600, p = 2000", scored(*simulate(600, 2000, 10, 0, random_state=0)[:2])
    generator = np.random.default_rng(0)
    effects = simulate(4, 10, 0, 0, random_state=1).X
    correlated = np.sqrt(0.1) * X + np.sqrt(0.9) * simulate(300, 1, 0, 0, random_state=2).X
    log_odds = np.einsum("ijt,jt->i", correlated[:, :10], effects[0])
    yield "n = 300, p = 800, correlation 0.9", scored(correlated, log_odds > generator.logistic(size=300))
    logits = np.einsum("ijt,cjt->ic", X[:, :10], effects)
    yield (
        "n = 300, p = 800, four classes",
        scored(X, (logits + generator.gumbel(size=(300, 4))).argmax(axis=1)),
    )
    if physionet:
        panel = read_panel(physionet[0], subject="id", time="time", feature="feature", value="value")
        yield "physionet2012, n = 8000, p = 36", scored(panel, pd.read_csv(physionet[1], index_col="id")["y"])


def objectives(problem: dict[str, Any], coef: np.ndarray, intercept: np.ndarray) -> np.ndarray:
    scores, y, sizes, lambdas = (problem[name] for name in ("scores", "y", "sizes", "lambdas"))
    coef = coef.reshape(len(lambdas), scores.shape[1], -1)
    logits = scores @ coef + intercept.reshape(len(lambdas), 1, -1)
    if logits.shape[2] == 1:
        logits = np.concatenate([0 * logits, logits], axis=2)
    losses = (logsumexp(logits, axis=2) - logits[:, np.arange(len(y)), y]).sum(axis=1)
    squares = np.add.reduceat((coef**2).sum(axis=2), np.cumsum(sizes) - sizes, axis=1)
    return losses + lambdas * (np.sqrt(squares) + RIDGE * squares / 2).sum(axis=1)


def race(problem: dict[str, Any], worker: Any, file: Path, repeats: int) -> list[float]:
    def ours() -> Any:
        return solve_path(*(problem[name] for name in ("scores", "y", "sizes", "lambdas")), RIDGE)

    def theirs() -> float:
        print(file, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    np.savez(file, **problem)
    path, _ = ours(), theirs()
    our_time, their_time = medians(lambda: seconds(ours), theirs, repeats=repeats)
    with np.load(f"{file}.answer.npz") as answer:
        excess = objectives(problem, path.coef, path.intercept) / objectives(problem, **answer) - 1
    return [our_time, their_time, their_time / our_time, float(excess.max()), float(excess.min())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--adelie-python", required=True, help="a Python that has adelie")
    parser.add_argument(
        "--physionet", nargs=2, metavar=("DATA", "LABELS"), help="id,time,feature,value and id,y"
    )
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    command = [arguments.adelie_python, str(Path(__file__).with_name("adelie_worker.py"))]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    header("Scores", "pyfsfc, s", "adelie, s", "Times faster", "Our objective's excess: most", "least")
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, env=one_thread, **pipes) as worker,
    ):
        for name, problem in problems(arguments.physionet):
            row([name, *race(problem, worker, Path(folder) / "problem.npz", arguments.repeats)])


if __name__ == "__main__":
    main()
