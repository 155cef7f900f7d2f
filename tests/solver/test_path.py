import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logsumexp, softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from pyfsfc import DataWarning, FSFCError, solve_path


class Problem:
    """A random problem, and checks of a solution that share no code with the solver."""

    def __init__(
        self,
        seed,
        n=60,
        groups=12,
        unequal=False,
        weighted=False,
        intercept=True,
        rare=False,
        separable=False,
        duplicated=False,
        ridge=0.08,
        classes=2,
    ):
        random = np.random.default_rng(seed)
        self.sizes = random.integers(1, 7, groups) if unequal else np.full(groups, 3)
        self.blocks = np.split(np.arange(self.sizes.sum()), np.cumsum(self.sizes)[:-1])
        self.X = random.normal(size=(n, self.sizes.sum())) * random.uniform(0.3, 2, self.sizes.sum()) + 0.3
        if duplicated:
            self.X[:, 3:6] = self.X[:, :3]
        signal = self.X[:, :6] @ random.normal(size=(6, classes))
        signal += 0 if separable else 2 * random.gumbel(size=signal.shape)
        margin = signal[:, 1] - signal[:, 0]
        self.y = np.where(margin > np.quantile(margin, 0.95 if rare else 0.5), 1, -1)
        if classes > 2:
            self.y = (signal - signal.mean(axis=0)).argmax(axis=1)
        self.w = random.uniform(0.2, 3, n) if weighted else np.ones(n)
        self.omega = np.r_[random.uniform(0.5, 4, groups - 1), 0] if weighted else np.ones(groups)
        self.intercept, self.ridge, self.classes = intercept, ridge, classes
        self.indicators = (self.y[:, None] == np.unique(self.y)).astype(float)
        residual = self.indicators - self.indicators.mean(axis=0)
        self.top = max(np.linalg.norm(self.X[:, block].T @ residual[:, -1]) for block in self.blocks)

    def solve(self, lambdas, **options):
        arguments = (self.X, self.y, self.sizes, lambdas, self.ridge, self.omega, self.intercept)
        return solve_path(*arguments, sample_weight=self.w, **options)

    def objective(self, strength, coef, intercept):
        eta = self.X @ coef + intercept
        if self.classes == 2:
            losses = np.logaddexp(0, -self.y * eta)
        else:
            losses = logsumexp(eta, axis=1) - (eta * self.indicators).sum(axis=1)
        norms = np.array([np.linalg.norm(coef[block]) for block in self.blocks])
        return self.w @ losses + strength * self.omega @ (norms + self.ridge * norms**2 / 2)

    def optimum(self, strength):
        shape = () if self.classes == 2 else (self.classes,)
        coef, intercept = cp.Variable((self.X.shape[1], *shape)), cp.Variable((1, *shape))
        eta = self.X @ coef + np.full((len(self.X), 1), float(self.intercept)) @ intercept
        if self.classes == 2:
            losses = cp.logistic(-cp.multiply(self.y, eta))
        else:
            losses = cp.log_sum_exp(eta, axis=1) - cp.sum(cp.multiply(eta, self.indicators), axis=1)
        penalty = sum(
            weight * (cp.norm(cp.vec(coef[block], "F")) + self.ridge / 2 * cp.sum_squares(coef[block]))
            for weight, block in zip(self.omega, self.blocks, strict=True)
        )
        cp.Problem(cp.Minimize(self.w @ losses + strength * penalty)).solve(solver=cp.CLARABEL)
        return self.objective(strength, coef.value, intercept.value[0] * self.intercept)

    def violation(self, strength, coef, intercept):
        """The largest breach of the optimality conditions, as a share of λ."""
        eta = self.X @ coef + intercept
        if self.classes == 2:
            residual = self.w * (expit(eta) - (self.y > 0))
        else:
            residual = self.w[:, None] * (softmax(eta, axis=1) - self.indicators)
        breaches = [np.linalg.norm(residual.sum(axis=0)) * self.intercept]
        for weight, block in zip(strength * self.omega, self.blocks, strict=True):
            gradient, norm = self.X[:, block].T @ residual, np.linalg.norm(coef[block])
            if norm:
                breaches.append(np.linalg.norm(gradient + weight * (1 / norm + self.ridge) * coef[block]))
            else:
                breaches.append(np.linalg.norm(gradient) - weight)
        return max(breaches) / strength


CASES = {
    "wide": {"n": 30, "groups": 100},
    "tall": {"n": 1500, "groups": 5},
    "unequal groups": {"unequal": True},
    "weights": {"weighted": True, "unequal": True},
    "no intercept": {"intercept": False},
    "rare class": {"n": 200, "rare": True},
    "separable": {"separable": True},
    "duplicated features": {"duplicated": True},
    "no ridge": {"ridge": 0},
    "no ridge, duplicated and separable": {"ridge": 0, "duplicated": True, "separable": True},
    "three classes": {"classes": 3},
    "four classes, weights": {"n": 120, "classes": 4, "weighted": True, "unequal": True},
    "three classes, tall, no ridge": {"n": 750, "groups": 4, "classes": 3, "ridge": 0, "intercept": False},
}


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("case", CASES)
def test_objective_matches_cvxpy(case, seed):
    problem = Problem(seed, **CASES[case])
    path = problem.solve(problem.top * np.geomspace(1, 0.01, 30))
    assert path.converged.all()
    for row in (8, 29):
        ours = problem.objective(path.lambdas[row], path.coef[row], path.intercept[row])
        optimum = problem.optimum(path.lambdas[row])
        assert ours == pytest.approx(optimum, rel=1e-6)
        assert (ours - optimum) / ours <= path.gap[row] + 1e-12


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", CASES)
def test_optimality_conditions_hold_along_the_path(case, seed):
    problem = Problem(seed, **CASES[case])
    path = problem.solve(problem.top * np.geomspace(1.2, 0.01, 15), tol=1e-11)
    assert path.converged.all()
    assert max(map(problem.violation, path.lambdas, path.coef, path.intercept)) < 1e-3


@pytest.mark.parametrize("case", ["wide", "separable", "no ridge", "three classes"])
def test_cold_start_at_a_small_penalty(case):
    problem = Problem(5, **CASES[case])
    path = problem.solve([problem.top / 1000])
    ours = problem.objective(path.lambdas[0], path.coef[0], path.intercept[0])
    assert ours == pytest.approx(problem.optimum(path.lambdas[0]), rel=1e-6)


def test_the_solver_recovers_when_a_far_subject_throws_it_off():
    problem = Problem(100, classes=3)
    problem.X[0] *= 300
    problem.X[:, -1] = 0
    problem.w *= 1e6
    path = problem.solve(1e6 * problem.top * np.geomspace(1, 0.01, 20))
    assert path.converged.all()
    ours = problem.objective(path.lambdas[-1], path.coef[-1], path.intercept[-1])
    problem.w /= 1e6
    assert ours / 1e6 == pytest.approx(problem.optimum(path.lambdas[-1] / 1e6), rel=1e-6)


def test_screening_a_large_design_misses_no_group():
    problem = Problem(0, n=150, groups=900)
    path = problem.solve(problem.top * np.geomspace(1, 0.02, 60), tol=1e-10)
    assert max(map(problem.violation, path.lambdas, path.coef, path.intercept)) < 1e-3


def test_the_first_group_enters_at_lambda_max():
    problem = Problem(0, n=200, rare=True)
    path = problem.solve([problem.top * 1.0001, problem.top * 0.999])
    assert not path.coef[0].any()
    assert expit(path.intercept[0]) == pytest.approx(np.mean(problem.y > 0))
    assert np.count_nonzero(path.coef[1]) == 3


def test_unpenalised_groups_give_logistic_regression():
    problem = Problem(0, n=300, groups=3)
    path = solve_path(problem.X, problem.y, problem.sizes, [1.0], weights=[0, 0, np.inf])
    plain = LogisticRegression(C=1e12, tol=1e-12, solver="newton-cholesky").fit(problem.X[:, :6], problem.y)
    np.testing.assert_allclose(path.coef[0], np.r_[plain.coef_[0], 0, 0, 0], atol=1e-6)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10_000), subject=st.integers(0, 59), classes=st.sampled_from([2, 3]))
def test_a_weight_of_two_is_a_duplicated_subject(seed, subject, classes):
    problem = Problem(seed, classes=classes)
    lambdas, rows = problem.top * np.array([0.5, 0.1]), np.r_[np.arange(60), subject]
    duplicated = solve_path(problem.X[rows], problem.y[rows], problem.sizes, lambdas, tol=1e-12)
    problem.w[subject] = 2
    np.testing.assert_allclose(problem.solve(lambdas, tol=1e-12).coef, duplicated.coef, atol=1e-5)


def test_rows_follow_the_order_of_lambdas():
    problem = Problem(0)
    lambdas = problem.top * np.array([0.1, 0.8, 0.3])
    np.testing.assert_array_equal(
        problem.solve(lambdas).coef[[1, 2, 0]], problem.solve(lambdas[[1, 2, 0]]).coef
    )


@pytest.mark.parametrize("share", [0.05, 0.1, 0.15, 0.2, 0.3, 0.4])
def test_many_subjects_spend_no_steps_on_rounding_error(share):
    y = np.arange(30_000) < share * 30_000
    X = np.random.default_rng(0).normal(size=(len(y), 4)) + y[:, None]
    path = solve_path(X, y, [2, 2], [1e9])
    assert path.n_iter[0] < 30
    assert expit(path.intercept[0]) == pytest.approx(share, abs=1e-6)
    assert solve_path(X, y, [2, 2], [500.0], tol=1e-12).converged[0]


def test_the_iteration_limit_is_flagged():
    problem = Problem(0)
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        path = problem.solve([problem.top / 100], max_iter=1, tol=1e-12)
    assert not path.converged[0]
    assert path.gap[0] > 1e-12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"group_sizes": [3, 3]}, "add up to the 4 columns"),
        ({"lambdas": [0]}, "positive"),
        ({"y": [1, 1, 1]}, "two classes"),
        ({"y": [1, -1]}, "each of the 3 rows"),
        ({"scores": np.full((3, 4), np.nan)}, "finite"),
        ({"weights": [1, -1]}, "zero or more"),
        ({"ridge_ratio": -1}, "ridge_ratio"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"scores": np.eye(3, 4), "y": [1, -1, 1], "group_sizes": [2, 2], "lambdas": [1]}
    with pytest.raises(FSFCError, match=message):
        solve_path(**arguments | change)


def test_kept_groups_that_separate_the_classes_are_told():
    problem = Problem(0, separable=True)
    with pytest.warns(DataWarning, match="separate the classes"):
        path = solve_path(problem.X, problem.y, problem.sizes, [1.0], weights=[0, 0, *[1] * 10])
    assert path.n_iter[0] < 60
    assert not path.coef[0, 6:].any()
