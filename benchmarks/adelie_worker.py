"""Solve paths with adelie, in its own environment. path.py starts this, and sends it a file name for each."""

import sys
import time

import adelie
import numpy as np


def family(kind: str, y: np.ndarray) -> tuple[object, int]:
    if kind == "number":
        return adelie.glm.gaussian(y), 1
    if kind == "survival":
        followup, event = np.ascontiguousarray(y.T)
        return adelie.glm.cox(np.zeros(len(y)), followup, event, tie_method="breslow"), 1
    indicators = (y[:, None] == np.unique(y)).astype(float)
    if indicators.shape[1] == 2:
        return adelie.glm.binomial(indicators[:, 1].copy()), 1
    return adelie.glm.multinomial(indicators), indicators.shape[1]


def solve(file: str) -> float:
    problem = np.load(file)
    scores, y, sizes, ridge = (
        np.asfortranarray(problem["scores"]),
        problem["y"],
        problem["sizes"],
        float(problem["ridge"]),
    )
    glm, divisor = family(str(problem["kind"]), y)
    # adelie averages the loss over the subjects, and the multinomial loss over the classes too.
    lambdas = (1 + ridge) * problem["lambdas"] / len(y) / divisor
    start = time.perf_counter()
    state = adelie.grpnet(
        scores,
        glm,
        groups=np.cumsum(sizes) - sizes,
        alpha=1 / (1 + ridge),
        penalty=np.ones(len(sizes)),
        lmda_path=lambdas,
        intercept=str(problem["kind"]) != "survival",
        early_exit=False,
        progress_bar=False,
        n_threads=1,
        **({"tol": float(problem["tol"])} if "tol" in problem else {}),
    )
    elapsed = time.perf_counter() - start
    np.savez(file + ".answer.npz", coef=state.betas.toarray(), intercept=state.intercepts)
    return elapsed


if __name__ == "__main__":
    for line in sys.stdin:
        print(solve(line.strip()), flush=True)
