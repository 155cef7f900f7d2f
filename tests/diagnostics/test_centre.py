"""A marker in another unit, which may well stay within the training range."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, Panel, load
from pyfsfc.data.access import Lookup
from pyfsfc.diagnostics.drift import drift
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.io.validation import as_data
from tests.cohorts import quick

SHAPES = {
    "skewed": lambda z: np.exp(1.4 * z),
    "often zero": lambda z: np.where(z > -0.3, np.exp(1.4 * z), 0),
    "around zero": lambda z: z,
    "symmetric": lambda z: 50 + 12 * z,
    "whole": lambda z: np.round(12 * np.exp(z)),
    "rare count": lambda z: np.floor(np.exp(0.5 * z - 0.5)),
    "grades": lambda z: np.digitize(z, [-1, 0, 1]).astype(float),
}


def latent(seed, n, visits=4, features=1):
    random = np.random.default_rng(seed)
    return 0.95 * random.normal(size=(n, features, 1)) + 0.3 * random.normal(size=(n, features, visits))


def findings(old, new):
    old, new = (as_data(Panel.from_array(array)) for array in (old, new))
    return drift(extents_of(old, old.features), Lookup(new))


@pytest.mark.parametrize("visits", [1, 4])
@pytest.mark.parametrize("factor", [4, 1 / 4])
@pytest.mark.parametrize("shape", ["skewed", "often zero", "around zero", "symmetric"])
def test_a_factor_of_four_is_caught_in_100_subjects(shape, factor, visits):
    old, new = SHAPES[shape](latent(1, 400, visits)), SHAPES[shape](latent(2, 100, visits))
    assert findings(old, new) == []
    assert [finding.kind for finding in findings(old, factor * new)] == ["new_values"]


@pytest.mark.parametrize("shift", [0.5, -0.5])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_large_batch_with_another_case_mix_gets_no_warning(shape, shift):
    assert findings(SHAPES[shape](latent(3, 400)), SHAPES[shape](latent(4, 5000) + shift)) == []


@pytest.mark.parametrize("n_new", [1, 8, 2000])
@pytest.mark.parametrize("n_old", [11, 25, 200])
def test_like_cohorts_with_many_features_get_no_warning(n_old, n_new):
    def cohort(seed, n):
        return np.hstack([shape(latent([seed, k], n, 1, 7)) for k, shape in enumerate(SHAPES.values())])

    assert findings(cohort(n_old, n_old), cohort(n_new, n_new)) == []


def test_many_readings_of_a_few_subjects_prove_nothing():
    old, new = (SHAPES["skewed"](latent(seed, n, 500)) for seed, n in ((5, 200), (6, 200)))
    assert findings(old, 4 * new[:3]) == []
    assert findings(old, 4 * new) != []


def test_a_code_is_told_from_a_long_tail():
    old, tail = np.arange(200.0).reshape(-1, 1, 1) % 40, np.arange(60.0, 110)
    new = np.concatenate([np.arange(3000.0) % 40, tail]).reshape(-1, 1, 1)
    assert findings(old, new) == []
    (finding,) = findings(old, np.concatenate([new, np.full((60, 1, 1), 99.0)]))
    assert "is 99 in 61 readings" in finding.problem


def study(seed, n):
    ferritin, dose = np.exp(1.3 * latent(seed, n)[:, 0]), np.exp(1.3 * latent(seed + 50, n, 1)[:, 0, 0])
    table = pd.DataFrame({"id": np.arange(n).repeat(4), "week": np.tile(range(4), n)})
    y = np.log(ferritin.mean(axis=1) * dose) + np.random.default_rng(seed).normal(size=n) > 0
    return table.assign(ferritin=ferritin.ravel(), dose=dose.repeat(4)), y


def panel(table):
    return Panel.from_frame(table, subject="id", time="week")


@pytest.mark.parametrize("rescale", [None, "log"])
def test_a_saved_model_states_the_factor_of_a_curve_and_of_a_static_number(rescale, tmp_path):
    (table, y), new = study(7, 300), study(8, 100)[0]
    quick(rescale=rescale).fit(panel(table), y).save(tmp_path / "model.fsfc")
    model = load(tmp_path / "model.fsfc")
    model.predict(panel(new))
    for name in ("ferritin", "dose"):
        with pytest.warns(
            DataWarning, match=rf"'{name}' is typically lower .* factor of [345]\..*new_values"
        ):
            model.predict(panel(new.assign(**{name: new[name] / 4})))
    with zipfile.ZipFile(tmp_path / "model.fsfc") as file:
        extents = json.loads(file.read("model.json"))["model"]["extents"]
    assert [extent["nonzero"] for extent in extents] == [[300, 0]] * 2
    (centre,) = (extent["magnitudes"][0] for extent in extents if extent["feature"] == "dose")
    assert centre == pytest.approx(np.log(table["dose"]).mean())
