import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore

from pyfsfc import DataWarning, FSFCError, Panel, simulate
from pyfsfc.baselines.inputs import StandardCurves
from pyfsfc.io.validation import as_data


def test_an_array_is_standardised_at_each_time_by_the_training_subjects():
    X, _, X_test, *_ = simulate(n=30, p=3, n_active=1, random_state=0)
    X[:, 2] = 1e9 + 0.1
    original = X.copy()
    curves = StandardCurves()
    standard = curves.fit_transform(X)
    np.testing.assert_array_equal(X, original)
    np.testing.assert_allclose(standard[:, :2], zscore(X[:, :2]), atol=1e-12)
    assert not standard[:, 2].any()
    expected = (X_test[:, 0] - X[:, 0].mean(axis=0)) / X[:, 0].std(axis=0)
    np.testing.assert_allclose(curves.transform(X_test)[:, 0], expected, atol=1e-12)


def test_gaps_are_bridged_and_an_absent_curve_is_the_mean():
    X = simulate(n=30, p=2, n_active=1, random_state=0).X
    gapped = X.copy()
    gapped[:, 1, 40:43] = np.nan
    np.testing.assert_allclose(StandardCurves().fit_transform(gapped), zscore(X), atol=0.01)
    gapped[0, 0] = np.nan
    filled = StandardCurves().fit(X).transform(gapped)
    assert not filled[0, 0].any()
    np.testing.assert_allclose(filled[:, 1], zscore(X)[:, 1], atol=0.05)


def test_a_new_panel_is_matched_by_name():
    def panel(columns, sites):
        values = np.random.default_rng(0).normal(size=(16, 2))
        table = pd.DataFrame(values, columns=["a", "b"]).assign(id=np.arange(4).repeat(4), t=[0, 1, 2, 3] * 4)
        return Panel.from_frame(
            table[["id", "t", *columns]], subject="id", time="t", static=pd.DataFrame({"site": list(sites)})
        )

    curves = StandardCurves()
    expected = curves.fit_transform(panel("ab", "xyzx"))
    assert expected.shape == (4, 5, 100)
    expected[3, 2:] = 0
    with pytest.warns(DataWarning, match="not seen in training"):
        np.testing.assert_allclose(curves.transform(panel("ba", "xyzw")), expected, atol=1e-12)
    with pytest.raises(FSFCError, match="lacks 'b'"):
        curves.transform(panel("a", "xyzx"))


def test_a_feature_that_varies_only_in_new_subjects_is_taken_as_static_there_too():
    rows = pd.DataFrame(
        {"id": np.repeat([0, 1, 2, 3], 2), "time": [0, 1] * 4, "rare": [1, 1, 3, 3, 5, 5, 2, 4]}
    )
    panel = Panel.from_frame(rows, subject="id", time="time")
    curves = StandardCurves().fit(as_data(panel[:3]).with_invariant_as_static())
    with pytest.warns(DataWarning, match="never changed within a subject in training"):
        np.testing.assert_allclose(curves.transform(panel[3:]), 0)
