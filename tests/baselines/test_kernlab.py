import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from pyfsfc import DataWarning, Panel
from pyfsfc.base.errors import InputError
from pyfsfc.baselines import KernlabSVM
from pyfsfc.r_engine import RError
from tests.r_engine.support import need, run_r

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _kernlab():
    need("kernlab")


def cohort(shape, n_classes=2, n=90):
    rng = np.random.default_rng(5)
    codes = rng.permutation(n) % n_classes
    X = (rng.normal(size=(*shape[::-1], n)) + 0.5 * codes).T * rng.uniform(0.1, 50, size=shape) + 20
    return X, np.array(["a", "b", "c", "d"])[codes]


PLAIN_KSVM = """
    suppressMessages(library(kernlab))
    x <- as.matrix(read.table("x.txt")); y <- factor(readLines("y.txt")); train <- 1:60
    set.seed(11)
    model <- ksvm(x[train, , drop = FALSE], y[train], kernel = "rbfdot")
    writeLines(as.character(predict(model, x[-train, , drop = FALSE])), "labels.txt")
    write.table(predict(model, x[-train, , drop = FALSE], type = "decision"), "values.txt",
                row.names = FALSE, col.names = FALSE)
"""


@pytest.mark.parametrize(("shape", "n_classes"), [((6,), 2), ((1,), 2), ((3, 20), 2), ((6,), 4)])
def test_it_gives_the_numbers_of_a_plain_r_script(tmp_path, shape, n_classes):
    X, y = cohort(shape, n_classes)
    np.savetxt(tmp_path / "x.txt", X.reshape(len(X), -1))
    np.savetxt(tmp_path / "y.txt", y, fmt="%s")
    run_r(PLAIN_KSVM, cwd=tmp_path)

    model = KernlabSVM(random_state=11, decision_function_shape="ovo").fit(X[:60], y[:60])

    assert_array_equal(model.predict(X[60:]), np.loadtxt(tmp_path / "labels.txt", dtype=str))
    assert_allclose(model.decision_function(X[60:]), np.loadtxt(tmp_path / "values.txt"), rtol=0, atol=1e-10)


def test_the_seed_decides_the_kernel_width():
    X, y = cohort((6,))
    widths = [KernlabSVM(random_state=seed).fit(X, y).sigma_ for seed in (1, 1, 2)]
    assert widths[0] == widths[1] != widths[2]


def test_class_scores_agree_with_the_labels():
    X, y = cohort((6,), n_classes=3)
    model = KernlabSVM(random_state=0).fit(X, y)
    assert_array_equal(model.classes_[model.decision_function(X).argmax(axis=1)], model.predict(X))
    assert model.decision_function(X[:1]).shape == (1, 3)


def test_a_constant_column_changes_nothing():
    X, y = cohort((6,))
    wider = np.column_stack([X, np.full(len(X), 0.1)])
    expected = KernlabSVM(random_state=0).fit(X, y).decision_function(X)
    assert_array_equal(KernlabSVM(random_state=0).fit(wider, y).decision_function(wider), expected)


@pytest.mark.parametrize("n_columns", [0, 2])
@pytest.mark.parametrize("y", [[1, 1, 1, 1, 1, 2, 2], [1, 1, 2, 2, 2, 2, 2], [1, 1, 2, 2, 2, 3, 3]])
def test_with_nothing_that_varies_it_predicts_the_largest_class(n_columns, y):
    model = KernlabSVM().fit(np.ones((7, n_columns)), y)
    assert_array_equal(model.predict(np.zeros((3, n_columns))), [np.bincount(y).argmax()] * 3)


def test_it_survives_pickling_and_threads():
    X, y = cohort((6,))
    model = KernlabSVM(random_state=0).fit(X, y)
    expected = model.decision_function(X)
    assert_array_equal(pickle.loads(pickle.dumps(model)).decision_function(X), expected)
    with ThreadPoolExecutor(4) as pool:
        for values in pool.map(lambda _: clone(model).fit(X, y).decision_function(X), range(8)):
            assert_array_equal(values, expected)


def test_a_panels_labels_are_matched_by_subject():
    X, y = cohort((1, 5), n=30)
    frame = pd.DataFrame({"id": np.arange(30).repeat(5), "time": np.tile(range(5), 30), "a": X.ravel()})
    panel, labels = Panel.from_frame(frame, subject="id", time="time"), pd.Series(y).rename_axis("id")
    by_position, by_subject = (KernlabSVM(random_state=0).fit(panel, given) for given in (y, labels[::-1]))
    assert_array_equal(by_subject.decision_function(panel), by_position.decision_function(panel))
    assert by_subject.score(panel, labels[::-1]) == np.mean(by_subject.predict(panel) == y)


def test_subjects_without_a_label_are_left_out():
    X, y = cohort((6,))
    with pytest.warns(DataWarning, match="1 subject without a label"):
        model = KernlabSVM(random_state=0).fit(X, [None, *y[1:]])
    assert_array_equal(model.decision_function(X), clone(model).fit(X[1:], y[1:]).decision_function(X))


@pytest.mark.parametrize(("y", "cause"), [([1] * 90, "only one class"), ([0, 1] * 40, "80 values")])
def test_unusable_labels_are_refused(y, cause):
    with pytest.raises(InputError, match=cause):
        KernlabSVM().fit(cohort((2,))[0], y)


def test_a_sample_of_alike_subjects_is_explained():
    X = np.eye(30)[:, :1]
    with pytest.raises(RError, match="cannot choose a kernel width"):
        KernlabSVM(random_state=3).fit(X, np.arange(30) % 2)


@pytest.mark.parametrize("seed", [2**31, 0.5, "1"])
def test_a_seed_that_r_cannot_take_is_refused(seed):
    with pytest.raises(InputError, match=r"set\.seed"):
        KernlabSVM(random_state=seed).fit(*cohort((2,)))


def test_it_must_be_fitted_first():
    with pytest.raises(NotFittedError):
        KernlabSVM().predict(np.ones((2, 2)))
