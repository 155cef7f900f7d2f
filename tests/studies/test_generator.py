import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import LogisticRegression

from pyfsfc import FSFCError, simulate


def test_curves_have_the_matern_covariance():
    curves = simulate(n=200, p=200, n_test=0, random_state=0).X.reshape(-1, 100)
    expected = Matern(length_scale=0.25, nu=3.5)(np.linspace(0, 1, 100)[:, None])
    np.testing.assert_allclose(curves.T @ curves / len(curves), expected, atol=0.025)


def test_only_the_support_predicts_and_does_so_in_the_test_set():
    X, y, X_test, y_test, support = simulate(n=600, p=5, n_active=2, n_test=600, random_state=1)

    def accuracy(features):
        train, test = (curves[:, features, ::10].reshape(600, -1) for curves in (X, X_test))
        return LogisticRegression().fit(train, y).score(test, y_test)

    assert set(y) == {-1, 1}
    assert accuracy(support) > 0.93
    assert accuracy(np.setdiff1d(range(5), support)) < 0.57


def test_the_test_size_is_a_third_and_leaves_the_training_set_alone():
    usual, larger = simulate(30, 4, 2, random_state=2), simulate(30, 4, 2, n_test=50, random_state=2)
    assert (usual.X_test.shape, larger.X_test.shape) == ((10, 4, 100), (50, 4, 100))
    np.testing.assert_array_equal(usual.X, larger.X)
    np.testing.assert_array_equal(usual.y, larger.y)


@pytest.mark.parametrize("sizes", [{"n": 0}, {"p": 2.5}, {"n_test": -1}, {"p": 3, "n_active": 4}])
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(FSFCError, match=list(sizes)[-1]):
        simulate(**sizes)
