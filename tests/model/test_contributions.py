import numpy as np
import pytest
from scipy.special import logit

from pyfsfc import FSFCRegressor, FSFCStatus, FSFCSurvival
from tests.cohorts import cohort, panel_of, quick
from tests.outcomes.simulated import SMALL, lifetimes, numbers, panel, statuses

VISITS, PEOPLE, LABELS = cohort()
PANEL = panel_of(VISITS, PEOPLE)


@pytest.mark.parametrize(
    "settings", [{}, {"positive_class": 0}, {"views": ("level", "last", "distribution")}]
)
def test_they_sum_to_the_decision_value(settings):
    model = quick(**settings).fit(PANEL, LABELS)
    table = model.explain(PANEL[::-1])
    assert list(table) == ["intercept", *model.selected_features_]
    assert list(table.index) == list(PANEL.subjects[::-1])
    np.testing.assert_allclose(table.sum(axis=1), model.decision_function(PANEL[::-1]))
    sizes = model.summary().set_index("feature")["effect_size"]
    np.testing.assert_allclose(table[sizes.index].std(ddof=0), sizes)


def test_a_feature_changes_only_its_own_contribution():
    model = quick(penalty_weights={"age": 0}).fit(PANEL, LABELS)
    change = model.explain(panel_of(VISITS, PEOPLE.assign(age=PEOPLE["age"] + 1))) - model.explain(PANEL)
    np.testing.assert_allclose(
        change.pop("age"), model.coefficient_curves().set_index("feature")["coefficient"]["age"]
    )
    np.testing.assert_allclose(change, 0, atol=1e-12)


def test_several_classes_have_a_column_each():
    model = quick().fit(PANEL, LABELS * (1 + (PEOPLE["age"] > 63)))
    np.testing.assert_allclose(
        model.explain(PANEL).T.groupby("class").sum().T, model.decision_function(PANEL)
    )


def test_the_other_outcomes():
    for model, simulate in (
        (FSFCRegressor(**SMALL), numbers),
        (FSFCSurvival(landmark=3, **SMALL), lifetimes),
    ):
        visits, y, _ = simulate(0, 150)
        X = panel(visits)
        np.testing.assert_allclose(model.fit(X, y).explain(X).sum(axis=1), model.predict(X))
    visits, status, _ = statuses(0, 150)
    model = FSFCStatus(**SMALL).fit(X := panel(visits), panel(status))
    table = model.explain(X, [6, 12]).sum(axis=1).unstack("time")
    np.testing.assert_allclose(table, logit(model.predict_proba(X, [6, 12])))
