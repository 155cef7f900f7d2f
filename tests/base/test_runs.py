"""Statistics within runs, held to pandas' of groups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyfsfc.base.runs import Runs, chunks, stable_order

SIZES = {
    "short and equal": [3] * 7,
    "long and equal": [40] * 3,
    "some empty": [0, 5, 1, 0, 0, 2, 0],
    "long and unequal": [90, 0, 17, 200],
    "all empty": [0, 0],
    "none": [],
}


@pytest.mark.parametrize("case", SIZES)
def test_every_statistic_is_that_of_pandas(case):
    runs = Runs.of(np.array(SIZES[case], dtype=np.int64))
    values = np.random.default_rng(0).integers(-4, 9, runs.offsets[-1]).astype(float)
    groups = pd.Series(values).groupby(pd.Categorical(runs.index, range(len(runs))), observed=False)
    for name in ("sum", "mean", "min", "max", "median"):
        assert_allclose(getattr(runs, name)(values), groups.agg(name))
    assert_allclose(runs.quantile(runs.sort(values), 0.13), groups.quantile(0.13))
    assert_allclose(runs.ranks(values), groups.rank())
    assert_allclose(runs.at(values, runs.sizes), groups.last())
    assert_array_equal(runs.count(runs.differs(runs.sort(values))), groups.nunique())
    assert_array_equal(runs.any(values > 7), groups.max() > 7)


@pytest.mark.parametrize("most", [5, 2**16 + 1, 2**40])
def test_the_stable_order_is_numpys(most):
    random = np.random.default_rng(0)
    codes = random.choice(np.r_[most - 1, random.integers(most, size=300)], 5000)
    assert_array_equal(stable_order(codes), np.argsort(codes, kind="stable"))


def test_a_heavy_item_gets_a_chunk_of_its_own():
    assert chunks(np.array([1, 2, 9, 0, 3, 1, 1]), 4) == [slice(0, 2), slice(2, 3), slice(3, 6), slice(6, 7)]
