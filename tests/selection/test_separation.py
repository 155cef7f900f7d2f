import numpy as np
import pytest

from pyfsfc import DataWarning
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.separation import separating_groups, separating_in_folds
from pyfsfc.solver.dal import SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Cox, RepeatedLogistic, Squared, class_loss
from tests.cohorts import cohort, panel_of, quick

N, RANDOM = 120, np.random.default_rng(0)
CODES, ONES, FOLLOWUP = np.arange(N) % 3, np.ones(N), RANDOM.exponential(size=N)
CURVE = RANDOM.normal(size=(3, N)) * [[1], [1e-4], [1e-9]]
BASIS = np.c_[np.ones(2 * N), np.tile([-1, 1], N)]
LOSSES = {
    "two classes": class_loss(np.minimum(CODES, 1), ONES, 2),
    "three classes": class_loss(CODES, ONES, 3),
    "cox": Cox(FOLLOWUP, CODES > 0, ONES),
    "repeated": RepeatedLogistic(2 * np.arange(N + 1), BASIS, np.repeat(CODES > 0, 2), ONES),
}


def keeping(level, loss):
    """Group 1 is a harmless curve, and group 2 sets apart the subjects of a level."""
    indicator = np.isin(np.arange(N), level)
    design = Design(np.vstack([ONES, CURVE, indicator - indicator.mean()]), [1, 3, 1])
    return Problem(design, loss, np.array([np.inf if isinstance(loss, Cox) else 0, 0, 0]), SolverSettings())


@pytest.mark.parametrize("name", LOSSES)
def test_a_level_with_one_outcome_is_named_among_all_subjects_or_in_a_fold(name):
    assert separating_groups(keeping([0, 3, 6], LOSSES[name])).tolist()[-1:] == [2]
    mixed = keeping([0, 1, 2, 3, 6], LOSSES[name])
    assert not len(separating_groups(mixed))
    assert not len(separating_in_folds(mixed, [np.arange(N) > 10, np.arange(N) != 3]))
    assert set(separating_in_folds(mixed, [~np.isin(np.arange(N), [1, 2])])) - {0} == {2}


def test_nothing_separates_a_number():
    assert not len(separating_groups(keeping([0, 3, 6], Squared(CODES, ONES))))


def test_a_kept_level_with_one_case_is_pointed_out():
    visits, people, labels = cohort(n=120)
    rare = [np.flatnonzero(labels == 1)[0], *np.flatnonzero(labels == 0)[:9]]
    panel = panel_of(visits, people.assign(ward=np.where(np.isin(np.arange(120), rare), "rare", "usual")))
    with pytest.warns(DataWarning, match="'ward' is always kept, but in some folds"):
        quick(penalty_weights={"ward": 0}).fit(panel, labels)
