"""Time one path of 100 penalties beside adelie, on the same scores and on one thread each.

adelie needs NumPy 1, so it gets an environment of its own:

    python -m venv /tmp/adelie && /tmp/adelie/bin/pip install adelie==1.1.52 "numpy<2"
    python benchmarks/path.py --adelie-python /tmp/adelie/bin/python [--physionet DATA LABELS]
"""

import argparse
import functools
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
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.enrolment.study import enrol
from pyfsfc.features.learning import encode
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.outcomes.classes import Classes
from pyfsfc.solver.dal import PathSolver, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Cox, Squared

RIDGE = 0.08
TIGHT = 1e-11  # the tolerance at which adelie's objective for a number comes within 1e-6 of ours


def scored(X: Any, y: Any) -> dict[str, Any]:
    outcome, cohort, *_ = enrol(Classes, {}, X, y)
    codes = outcome.strata(cohort)
    encoded = encode(cohort.data, FeatureSettings(), None, False)
    scores, sizes = (
        encoded.columns.dense(np.arange(1, len(encoded.columns))).T,
        np.array([encoder.size for encoder in encoded.encoders]),
    )
    indicators = np.eye(outcome.width)[codes][:, int(outcome.width == 2) :]
    squares = ((scores.T @ (indicators - indicators.mean(axis=0))) ** 2).sum(axis=1)
    top = np.sqrt(np.add.reduceat(squares, np.cumsum(sizes) - sizes).max())
    lambdas = top * np.geomspace(1, 0.01, 100)
    problem = {"scores": scores, "y": codes, "sizes": sizes, "lambdas": lambdas}
    return problem | {"ridge": RIDGE, "kind": "class"}


def with_outcome(problem: dict[str, Any], kind: str) -> dict[str, Any]:
    """Give the same scores with a number or a survival time that depends on the first ten features."""
    generator, scores = np.random.default_rng(0), problem["scores"]
    signal = scores[:, :50] @ generator.normal(0, 0.5, 50)
    y = signal + generator.normal(size=len(scores))
    y /= y.std()
    if kind == "survival":
        death, censoring = generator.exponential(np.exp(-signal)), generator.exponential(2, len(scores))
        y = np.c_[np.minimum(death, censoring), death < censoring]
    problem = problem | {"y": y, "kind": kind}
    return problem | {"lambdas": solver_of(problem).lambda_max * np.geomspace(1, 0.01, 100)}


def solver_of(problem: dict[str, Any]) -> PathSolver:
    scores, y, ones = problem["scores"], problem["y"], np.ones(len(problem["y"]))
    loss = Squared(y, ones) if problem["kind"] == "number" else Cox(y[:, 0], y[:, 1] > 0, ones)
    omega = np.r_[0 if problem["kind"] == "number" else np.inf, np.ones(len(problem["sizes"]))]
    design = Design(np.vstack([ones, scores.T]), np.r_[1, problem["sizes"]])
    return PathSolver(design, loss, omega, SolverSettings(RIDGE))


def our_path(problem: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Give the coefficients and the intercepts."""
    if problem["kind"] == "class":
        path = solve_path(*(problem[name] for name in ("scores", "y", "sizes", "lambdas")), RIDGE)
        return path.coef, path.intercept
    coef = np.zeros((len(problem["lambdas"]), 1 + problem["scores"].shape[1]))
    with single_threaded_blas:
        solver = solver_of(problem)
        for own, solution in zip(coef, map(solver.solve, problem["lambdas"]), strict=True):
            own[solution.columns] = solution.coef[:, 0]
    return coef[:, 1:], coef[:, 0]


def with_classes(n: int, p: int, n_classes: int) -> dict[str, Any]:
    X, effects = simulate(n, p, 10, 0, random_state=0).X, simulate(n_classes, 10, 0, 0, random_state=1).X
    logits = np.einsum("ijt,cjt->ic", X[:, :10], effects)
    return scored(X, (logits + np.random.default_rng(0).gumbel(size=logits.shape)).argmax(axis=1))


def problems(physionet: list[str] | None) -> Iterator[tuple[str, dict[str, Any]]]:
    X, y, *_ = simulate(300, 800, 10, 0, random_state=0)
    sizes = {"n = 300, p = 800": scored(X, y)}
    sizes["n = 600, p = 2000"] = scored(*simulate(600, 2000, 10, 0, random_state=0)[:2])
    yield from sizes.items()
    for kind in ("number", "survival"):
        yield from ((f"{name}, {kind}", with_outcome(problem, kind)) for name, problem in sizes.items())
    for name, problem in sizes.items():
        yield f"{name}, number, adelie's tol at {TIGHT}", with_outcome(problem, "number") | {"tol": TIGHT}
    generator = np.random.default_rng(0)
    effects = simulate(4, 10, 0, 0, random_state=1).X
    correlated = np.sqrt(0.1) * X + np.sqrt(0.9) * simulate(300, 1, 0, 0, random_state=2).X
    log_odds = np.einsum("ijt,jt->i", correlated[:, :10], effects[0])
    yield "n = 300, p = 800, correlation 0.9", scored(correlated, log_odds > generator.logistic(size=300))
    for n, p, n_classes in ((300, 800, 4), (300, 100, 20), (6000, 20, 8)):
        yield f"n = {n}, p = {p}, {n_classes} classes", with_classes(n, p, n_classes)
    if physionet:
        panel = read_panel(physionet[0], subject="id", time="time", feature="feature", value="value")
        yield "physionet2012, n = 8000, p = 36", scored(panel, pd.read_csv(physionet[1], index_col="id")["y"])


def losses(kind: str, y: np.ndarray, logits: np.ndarray) -> np.ndarray:
    if kind == "number":
        return ((logits[..., 0] - y) ** 2).sum(axis=1) / 2
    if kind == "survival":  # The times have no ties.
        order = np.argsort(-y[:, 0])
        return (np.logaddexp.accumulate(logits[:, order, 0], axis=1) - logits[:, order, 0]) @ y[order, 1]
    if logits.shape[2] == 1:
        logits = np.concatenate([0 * logits, logits], axis=2)
    return (logsumexp(logits, axis=2) - logits[:, np.arange(len(y)), y]).sum(axis=1)


def objectives(problem: dict[str, Any], coef: np.ndarray, intercept: np.ndarray) -> np.ndarray:
    scores, y, sizes, lambdas = (problem[name] for name in ("scores", "y", "sizes", "lambdas"))
    coef = coef.reshape(len(lambdas), scores.shape[1], -1)
    logits = scores @ coef + intercept.reshape(len(lambdas), 1, -1)
    squares = np.add.reduceat((coef**2).sum(axis=2), np.cumsum(sizes) - sizes, axis=1)
    return losses(problem["kind"], y, logits) + lambdas * (np.sqrt(squares) + RIDGE * squares / 2).sum(axis=1)


def race(problem: dict[str, Any], worker: Any, file: Path, repeats: int) -> list[float]:
    def theirs() -> float:
        print(file, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    np.savez(file, **problem)
    ours = functools.partial(our_path, problem)
    path, their_first = ours(), theirs()
    repeats = repeats if their_first < 5 else 1
    our_time, their_time = medians(lambda: seconds(ours), theirs, repeats=repeats)
    with np.load(f"{file}.answer.npz") as answer:
        excess = objectives(problem, *path) / objectives(problem, **answer) - 1
    return [our_time, their_time, their_time / our_time, float(excess.max()), float(excess.min())]


def growth(repeats: int) -> None:
    """Time the survival path beside that of two classes, as the subjects grow tenfold."""
    header("Subjects, with 20 features", "Survival, s", "Two classes, s")
    for n in (2000, 20_000):
        classes = scored(*simulate(n, 20, 10, 0, random_state=0)[:2])
        paths = (functools.partial(our_path, one) for one in (with_outcome(classes, "survival"), classes))
        row([n, *medians(*(functools.partial(seconds, path) for path in paths), repeats=repeats)])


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
    growth(arguments.repeats)


if __name__ == "__main__":
    main()
