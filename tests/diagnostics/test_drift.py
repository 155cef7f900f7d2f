"""New data that is unlike the training data."""

import warnings

import numpy as np
import pytest

from pyfsfc import DataWarning, load
from tests.cohorts import quick
from tests.diagnostics.planted import IS_SICK, ROWS, SICK, VISITS, as_array, chance, each, panel, sound_visits


def with_signal(table):
    return table.assign(glucose=table["glucose"] + 25 * IS_SICK)


NEW = with_signal(sound_visits(seed=9))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("drift") / "model.fsfc"
    quick().fit(panel(with_signal(VISITS)), SICK).save(path)
    return load(path)


def warned(model, X):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.predict(X)
    return [str(warning.message) for warning in caught if warning.category is DataWarning]


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("new_values", NEW.assign(glucose=NEW["glucose"] / 18)),
        ("new_values", NEW.assign(glucose=NEW["glucose"] / 18).head(11)),
        ("new_values", NEW.assign(glucose=NEW["glucose"] * 2.2)),
        ("new_values", NEW.assign(glucose=-NEW["glucose"])),
        ("new_values", NEW.assign(glucose=(NEW["glucose"] - 110) / 15)),
        ("new_values", NEW.assign(glucose=NEW["glucose"] * each(np.where(chance(1) < 0.1, 10, 1), NEW))),
        ("new_values", NEW.assign(glucose=NEW["glucose"].mask(chance(2, ROWS) < 0.02, 999))),
        ("new_values", NEW.assign(glucose=NEW["glucose"].mask(chance(2, ROWS) < 0.02, -99))),
        ("new_times", NEW.assign(week=NEW["week"] * 7)),
        ("new_times", NEW.assign(week=NEW["week"] / 4.35)),
        ("new_times", NEW.assign(week=NEW["week"] / 52).head(11)),
        ("new_gaps", NEW.assign(glucose=NEW["glucose"].mask(each(chance(3) < 0.5, NEW)))),
        ("new_gaps", NEW.assign(glucose=NEW["glucose"].mask(chance(4, ROWS) < 0.8))),
    ],
)
def test_a_warning_names_the_feature(model, kind, table):
    (message,) = (text for text in warned(model, panel(table)) if f"silence='{kind}'" in text)
    assert "'glucose'" in message


def test_like_data_gets_no_warning_whole_or_alone(model):
    new = panel(NEW)
    assert [text for part in (new, *(new[[row]] for row in range(40))) for text in warned(model, part)] == []


def test_a_feature_that_the_model_does_not_use_may_drift(model):
    assert "mass" not in model.selected_features_
    assert warned(model, panel(NEW.assign(mass=NEW["mass"] * 1000))) == []


def test_a_new_subject_may_have_a_rare_sign_more_often_than_anyone_before():
    sign = 1.0 * (IS_SICK & (VISITS["week"] == each(4 * (11 * chance(5) // 1), VISITS)))
    model = quick(silence="outcome_copy").fit(panel(VISITS.assign(sign=sign)), SICK)
    assert "sign" in model.selected_features_
    assert warned(model, panel(NEW.head(11).assign(sign=np.arange(11) % 2))) == []


def test_arrays_and_silence():
    X = as_array(with_signal(VISITS))
    model = quick().fit(X, SICK.to_numpy())
    assert "'x0' lies far outside" in warned(model, X / 18)[0]
    assert warned(model.set_params(silence="new_values"), X / 18) == []
