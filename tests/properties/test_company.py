"""A subject's prediction does not depend on who else is predicted."""

import numpy as np
import pytest

from pyfsfc import FSFCClassifier
from pyfsfc.features.views import CHOICES
from tests.properties.designs import Tables, cohort, each_outcome, each_recipe, fitted, predictions

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning", "ignore:The best λ is the last")

# Subject 0 has a gap, 1 to 3 have that many visits, 4 has a constant pulse, and 6 and 7 lack a static value.
COMPANIES = [[0], [1], [2], [3], [4], [6], [7], [1, 2], [31, 7, 4, 50, 10], list(range(59, -1, -1))]


def only(tables, subjects):
    visits = tables.visits.set_index("id").loc[subjects].reset_index()
    return Tables(visits, tables.people.loc[subjects])


@each_outcome
@each_recipe
def test_a_part_of_a_panel_is_predicted_as_in_the_whole(outcome, recipe):
    model, panel = fitted(outcome, recipe), cohort(1)[0].panel()
    expected = predictions(model, panel)
    for subjects in COMPANIES:
        np.testing.assert_allclose(predictions(model, panel[subjects]), expected.iloc[subjects], atol=1e-10)


@each_outcome
@each_recipe
def test_a_table_of_some_subjects_is_predicted_as_in_the_whole(outcome, recipe):
    """The kind of each column is then judged from those subjects alone."""
    model, tables = fitted(outcome, recipe), cohort(1)[0]
    expected = predictions(model, tables.panel())
    for subjects in COMPANIES:
        found = predictions(model, only(tables, subjects).panel())
        np.testing.assert_allclose(found, expected.loc[found.index], atol=1e-10, err_msg=str(subjects))


@pytest.mark.parametrize("trained_with_gaps", [False, True])
def test_a_row_of_an_array_is_predicted_as_in_the_whole(trained_with_gaps):
    random, labels = np.random.default_rng(0), np.arange(40) % 2
    X, new = (random.normal(size=(2, 40, 1, 80)) + labels[:, None, None] / 2) * (1 + labels[:, None, None])
    new[1, :, 20:60] = new[2, :, 30:] = new[3, :, 1:] = new[4] = np.nan
    if trained_with_gaps:
        X[::4, :, 10:30] = np.nan
    settings = {"ridge_ratio": 100, "adaptive": None, "n_lambdas": 8, "random_state": 0, "n_jobs": 1}
    model = FSFCClassifier(views=CHOICES, **settings).fit(X, labels)
    expected = model.decision_function(new)
    for rows in ([0], [1], [2], [3], [4], [9, 5], [4, 1, 0]):
        np.testing.assert_allclose(model.decision_function(new[rows]), expected[rows], atol=1e-10)
