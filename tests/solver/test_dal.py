"""The one solver under every loss, held to CVXPY, to R, and to the optimality conditions."""

import shutil
import subprocess
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest

from pyfsfc.solver.dal import PathSolver, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Cox, Squared
from pyfsfc.solver.storage import DenseColumns, MixedColumns, SparseColumns
from tests.solver.outcomes import OUTCOMES, draw, survival_times

SIZE = 3


def setting(name, n, n_groups, kept=False):
    random = np.random.default_rng(n)
    columns = np.vstack([np.ones(n), random.normal(0.2, 1, (SIZE * n_groups, n))])
    outcome = draw(name, random.normal(0, 0.5, 2 * SIZE) @ columns[1 : 1 + 2 * SIZE], random)
    omega = np.r_[outcome.intercept, random.uniform(0.7, 1.5, n_groups - 1), not kept]
    return Design(columns, np.r_[1, [SIZE] * n_groups]), outcome, omega


def whole(design, solution):
    coef = np.zeros((len(design.storage.array), solution.coef.shape[1]))
    coef[solution.columns] = solution.coef
    return coef


def walk(design, loss, omega, count=12, **settings):
    solver = PathSolver(design, loss, omega, SolverSettings(**settings))
    return [solver.solve(share * solver.lambda_max) for share in np.geomspace(0.99, 0.03, count)]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("ridge", "kept", "tol"), [(0.08, False, 1e-6), (0, True, 1e-6), (3, True, 1e-2)])
@pytest.mark.parametrize("name", OUTCOMES)
def test_the_objective_is_cvxpys_and_the_gap_covers_the_difference(name, ridge, kept, tol):
    design, (loss, formula, expression, _), omega = setting(name, 50, 8, kept)
    solution = walk(design, loss, omega, count=4, ridge_ratio=ridge, tol=tol)[-1]
    coef, mask = (
        cp.Variable((len(design.storage.array), loss.n_outputs)),
        np.isfinite(omega).repeat(design.sizes),
    )
    blocks = [cp.vec(coef[start : start + SIZE], "F") for start in design.offsets[1:-1]]
    penalty = (
        solution.lambda_ * omega[1:] @ cp.hstack([cp.norm(b) + ridge / 2 * cp.sum_squares(b) for b in blocks])
    )
    theta = coef.T @ (design.storage.array * mask[:, None])
    cp.Problem(cp.Minimize(expression(theta) + penalty)).solve(solver=cp.CLARABEL)
    optimum = formula(theta.value) + penalty.value

    coef.value = whole(design, solution)
    np.testing.assert_allclose(solution.predictor, theta.value, atol=1e-12)
    assert solution.objective == pytest.approx(formula(theta.value) + penalty.value, rel=1e-12)
    assert solution.converged
    assert solution.objective == pytest.approx(optimum, rel=tol)
    assert (solution.objective - optimum) / (solution.objective - loss.infimum) <= solution.gap + 1e-12


@pytest.mark.parametrize("scale", [1, 1e-20, 1e20])
@pytest.mark.parametrize("name", OUTCOMES)
def test_screening_misses_no_group_in_any_unit(name, scale):
    design, (loss, *_), omega = setting(name, 120, 500)
    design = Design(design.storage.array * scale, design.sizes)
    for solution in walk(design, loss, omega, count=40, ridge_ratio=0.08 * scale, tol=1e-10):
        squares = np.square(design.storage.array @ loss.value_and_gradient(solution.predictor)[1].T).sum(
            axis=1
        )
        pulls = np.sqrt(np.add.reduceat(squares, design.offsets[:-1]))
        assert solution.converged
        assert (np.delete(pulls - 1.0001 * solution.lambda_ * omega, [0, *solution.groups]) < 0).all()


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_far_subject_and_a_repeated_kept_group_stall_no_loss(name):
    design, (loss, *_), omega = setting(name, 150, 10, kept=True)
    top = PathSolver(design, loss, omega, SolverSettings()).lambda_max
    columns = design.storage.array.copy()
    columns[1:4, 7] *= 1e7
    columns[-6:-3], omega[-2] = columns[-3:] * [[1], [1e-6], [0]], 0
    solver = PathSolver(Design(columns, design.sizes), loss, omega, SolverSettings(max_iter=100))
    assert all(solver.solve(top * share).converged for share in np.geomspace(1, 0.01, 30))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_cox_without_a_penalty_is_coxph_with_ties_and_weights(tmp_path):
    random = np.random.default_rng(0)
    X, weights = random.normal(size=(4, 200)), random.uniform(0.2, 3, 200) * (np.arange(200) % 10 > 0)
    followup, event = survival_times(X[0] - X[1], random)
    np.savetxt(tmp_path / "d", np.vstack([followup, event, weights, X]).T[weights > 0])
    script = """d <- read.table("d")
    fit <- survival::coxph(survival::Surv(V1, V2) ~ V4 + V5 + V6 + V7, d, weights = V3, ties = "breslow")
    cat(sprintf("%.12g", c(coef(fit), -fit$loglik[2])))"""
    answer = subprocess.run(
        ["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    found = PathSolver(Design(X, [1, 3]), Cox(followup, event, weights), np.zeros(2), SolverSettings()).solve(
        1
    )
    np.testing.assert_allclose(
        [*found.coef[:, 0], found.objective], np.array(answer.stdout.split(), float), atol=1e-6
    )


def test_a_loss_with_nothing_to_explain_gives_the_null_fit():
    design, _, omega = setting("squared", 30, 3)
    ones = np.ones(30)
    for loss, intercept in ((Squared(7 * ones, ones), 0), (Cox(ones, ones < 0, ones), np.inf)):
        solver = PathSolver(design, loss, np.r_[intercept, omega[1:]], SolverSettings())
        assert solver.lambda_max == 0
        assert solver.solve(0).converged


def test_a_mapped_design_gives_the_same_path_and_is_not_copied(tmp_path):
    design, (loss, *_), omega = setting("two classes", 3000, 600)
    np.save(tmp_path / "columns.npy", design.storage.array)
    omega[30:] *= 30
    expected = walk(design, loss, omega, count=5, tol=1e-12)[-1]
    tracemalloc.start()
    mapped = Design(np.load(tmp_path / "columns.npy", mmap_mode="r"), design.sizes)
    found = walk(mapped, loss, omega, count=5, tol=1e-12)[-1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < design.storage.array.nbytes / 5
    np.testing.assert_allclose(found.predictor, expected.predictor, atol=1e-6)


def sparse_and_dense(design, n_dense):
    """Give centred columns that few subjects have, stored sparsely but for the first, and as an array."""
    is_stored = (np.random.default_rng(0).random((len(design.sizes), 300)) < 0.15).repeat(
        design.sizes, axis=0
    )
    is_stored[0] = True
    stored = (design.storage.array + np.arange(design.n_columns)[:, None] % 3) * is_stored
    shifts = np.r_[0, -stored[1:].mean(axis=1)]
    columns, sparse = stored + shifts[:, None], SparseColumns.of(stored[n_dense:], shifts[n_dense:])
    return MixedColumns(DenseColumns(columns[:n_dense]), sparse) if n_dense else sparse, columns


@pytest.mark.parametrize("n_dense", [0, 12])
def test_every_storage_acts_as_its_array(n_dense):
    storage, columns = sparse_and_dense(setting("two classes", 300, 30)[0], n_dense)
    some, vectors = np.array([1, 5, 20, 21]), np.random.default_rng(0).normal(size=(300, 2)) + 1
    np.testing.assert_allclose(storage.dense(some[::-1]), columns[some[::-1]])
    np.testing.assert_allclose(storage.squares(), np.square(columns).sum(axis=1))
    np.testing.assert_allclose(storage.transposed_product(vectors), columns @ vectors, atol=1e-10)
    longer = storage.take(some).followed_by(vectors.T)
    np.testing.assert_allclose(longer.dense(np.arange(6)), np.vstack([columns[some], vectors.T]))


@pytest.mark.parametrize("n_dense", [0, 12])
@pytest.mark.parametrize("name", OUTCOMES)
def test_a_sparse_or_mixed_design_has_the_solutions_of_the_dense_one(name, n_dense):
    design, outcome, omega = setting(name, 300, 30, kept=True)
    storage, columns = sparse_and_dense(design, n_dense)
    solver = PathSolver(Design(storage, design.sizes), outcome.loss, omega, SolverSettings(tol=1e-12))
    for dense in walk(Design(columns, design.sizes), outcome.loss, omega, tol=1e-12):
        sparse = solver.solve(dense.lambda_)
        assert sparse.converged
        assert sparse.objective == pytest.approx(dense.objective, rel=1e-10)
        np.testing.assert_allclose(whole(design, sparse), whole(design, dense), atol=1e-4)
