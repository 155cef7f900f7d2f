import numpy as np
import pytest

from pyfsfc import DataWarning, FSFCError
from pyfsfc.selection.folds import complementary_halves, make_folds

CODES = np.repeat([0, 1], [80, 20])
GROUPS = np.arange(100) // 4


@pytest.mark.parametrize("groups", [None, GROUPS])
def test_folds_are_stratified_and_depend_on_the_seed_not_on_names(groups):
    folds = make_folds(CODES, groups, 5, 0)
    assert np.bincount(folds[CODES == 1]).tolist() == [4] * 5
    assert (folds != make_folds(CODES, groups, 5, 1)).any()
    np.testing.assert_array_equal(folds, make_folds(1 - CODES, None if groups is None else 99 - groups, 5, 0))


def test_a_group_stays_in_one_fold():
    assert (np.ptp(make_folds(CODES, GROUPS, 5, 0).reshape(-1, 4), axis=1) == 0).all()


def test_a_class_in_few_groups_gives_fewer_folds_or_is_refused():
    with pytest.warns(DataWarning, match="only 2 groups, so there are 2 folds, not 5"):
        assert make_folds(CODES, np.arange(100) // 10, 5, 0).max() == 1
    with pytest.raises(FSFCError, match="at least two groups"):
        make_folds(CODES, np.arange(100) // 20, 5, 0)


def test_halves_are_disjoint_and_respect_classes_and_groups():
    halves = complementary_halves(CODES, GROUPS, 10, 0)
    assert len({half.tobytes() for half in halves}) == 20
    for first, second in zip(halves[::2], halves[1::2], strict=True):
        assert not (first & second).any()
        assert np.bincount(CODES[first]).tolist() == np.bincount(CODES[second]).tolist() == [40, 8]
        assert set(first.reshape(-1, 4).sum(axis=1)) == {0, 4}
