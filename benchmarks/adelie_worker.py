"""Solve paths with adelie, in its own environment. path.py starts this, and sends it a file name for each."""

import sys
import time

import adelie
import numpy as np


def solve(file: str) -> float:
    problem = np.load(file)
    scores, y, sizes, ridge = (
        np.asfortranarray(problem["scores"]),
        problem["y"],
        problem["sizes"],
        float(problem["ridge"]),
    )
    indicators = (y[:, None] == np.unique(y)).astype(float)
    n_classes = indicators.shape[1]
    glm = (
        adelie.glm.binomial(indicators[:, 1].copy()) if n_classes == 2 else adelie.glm.multinomial(indicators)
    )
    # adelie averages the loss over the subjects, and the multinomial loss over the classes too.
    lambdas = (1 + ridge) * problem["lambdas"] / len(y) / (1 if n_classes == 2 else n_classes)
    start = time.perf_counter()
    state = adelie.grpnet(
        scores,
        glm,
        groups=np.cumsum(sizes) - sizes,
        alpha=1 / (1 + ridge),
        penalty=np.ones(len(sizes)),
        lmda_path=lambdas,
        early_exit=False,
        progress_bar=False,
        n_threads=1,
    )
    elapsed = time.perf_counter() - start
    np.savez(file + ".answer.npz", coef=state.betas.toarray(), intercept=state.intercepts)
    return elapsed


if __name__ == "__main__":
    for line in sys.stdin:
        print(solve(line.strip()), flush=True)
