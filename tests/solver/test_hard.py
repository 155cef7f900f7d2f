"""Some of the problems of benchmarks/hard.py: one of each kind, and those that once stalled."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit, softmax

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize("seed", [*range(9), 12, 42, 43, 51, 79, 80, 97, 381])
def test_a_hard_path_converges_in_few_steps_to_a_balance_of_forces(seed, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    case = runpy.run_path(BENCHMARKS / "hard.py")["draw"](seed)[1]
    path = case.solve(case.lambdas())
    assert path.converged.all()
    assert path.n_iter.sum() < 300

    coef, logits = path.coef[-1], case.scores @ path.coef[-1] + path.intercept[-1]
    own = case.y[:, None] == np.unique(case.y)
    errors = expit(logits)[:, None] - own[:, 1:] if coef.ndim == 1 else softmax(logits, axis=1) - own
    groups = coef.reshape(len(case.omega), -1)
    pulls = (case.scores.T @ (case.weights[:, None] * errors)).reshape(groups.shape) / path.lambdas[-1]
    norms = np.linalg.norm(groups, axis=1, keepdims=True)
    forces = np.linalg.norm(
        pulls + case.omega[:, None] * groups * (case.ridge + 1 / norms.clip(1e-300)), axis=1
    )
    is_usual = (
        np.abs(case.scores).max(axis=0).reshape(len(groups), -1).max(axis=1) < 1e3
    )  # Far values magnify error.
    assert (forces - case.omega * (norms[:, 0] == 0))[is_usual].max() < 0.1 * case.omega.max()


def test_a_far_outlier_among_many_classes_converges_however_its_scores_are_rounded(monkeypatch):
    """Its curvature falls a millionfold between steps, which an old preconditioner would hide."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    case = runpy.run_path(BENCHMARKS / "hard.py")["draw"](106)[1]
    for seed in range(12):
        rounding = 1 + 1e-15 * np.random.default_rng(seed).normal(size=case.scores.shape)
        assert replace(case, scores=case.scores * rounding).solve(case.lambdas()[:10]).converged.all()
