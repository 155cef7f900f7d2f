"""Sentences name the periods in which an effect lies, with the size that the model itself has."""

import re

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCSurvival, Panel
from pyfsfc.estimators.estimator import model_of, scored_cohort
from pyfsfc.report.words import sentences

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
HOURS = np.arange(0, 24, 0.25)
QUICK = {"n_lambdas": 20, "random_state": 0, "n_jobs": 1}


def said(model, X, y, groups=None):
    return sentences(model_of(model), scored_cohort(model, X, y, groups=groups))


def days(bumps, seed=0, n=160):
    """Give a day of readings for each subject. Cases have each (start, stop, height) added."""
    random, y = np.random.default_rng(seed), np.arange(n) % 2
    level, swing, peak = (random.normal(*own, (n, 1)) for own in ((120, 8), (12, 3), (13, 1)))
    values = level + swing * np.cos((HOURS - peak) * np.pi / 12) + random.normal(0, 1.5, (n, len(HOURS)))
    for start, stop, height in bumps:
        values += height * (y[:, None] + random.normal(0, 0.4, (n, 1))) * ((start <= HOURS) & (stop > HOURS))
    return values, y


def table(values, times=HOURS, **options):
    rows = {"id": np.arange(len(values)).repeat(len(times)), "hour": np.tile(times, len(values))}
    return Panel.from_frame(pd.DataFrame(rows | {"bp": values.ravel()}), subject="id", time="hour", **options)


def periods_in(found):
    pattern = r"Higher values from hour ([\d.]+) to ([\d.]+) go with (?:a )?(higher|lower)"
    return [(float(one[1]), float(one[2]), one[3]) for text in found if (one := re.match(pattern, text))]


@pytest.mark.parametrize("bump", [(1, 3, 9), (9, 13, -8), (20, 22, 9)])
def test_the_period_is_named_wherever_it_lies(bump):
    values, y = days([bump])
    X = table(values)
    start, stop, way = periods_in(said(FSFCClassifier(**QUICK).fit(X, y), X, y)["bp"])[0]
    assert (start, stop) == pytest.approx(bump[:2], abs=1.01)
    assert way == ("higher" if bump[2] > 0 else "lower")


def test_an_effect_of_the_whole_day_gets_no_period():
    for seed in range(5):
        values, y = days([(0, 24, 14)], seed)
        X = table(values)
        found = said(FSFCClassifier(**QUICK).fit(X, y), X, y)["bp"]
        assert found[0].startswith("Higher values, on average from hour 0 to 23")
        assert not periods_in(found)


@pytest.mark.parametrize("start", [pd.Timestamp("2024-03-05"), pd.Timedelta(0)])
def test_times_of_day_are_told_by_the_clock(start):
    values, y = days([(2, 4, 9)])
    X = table(values, start + pd.to_timedelta(HOURS, "h"))
    first = said(FSFCClassifier(**QUICK).fit(X, y), X, y)["bp"][0]
    assert re.match(r"Higher values from 0[12]:00 to 0[45]:00 go with higher odds", first)


def test_the_plot_shades_the_period_that_is_named():
    values, y = days([(6, 9, 9)])
    model = FSFCClassifier(**QUICK).fit(X := table(values), y)
    named = [own[:2] for own in periods_in(said(model, X, y)["bp"])]
    shaded = [
        (one.get_x(), one.get_x() + one.get_width())
        for one in model.plot("coefficients", X, y).axes[0].patches
    ]
    assert named
    np.testing.assert_allclose(shaded, named)
    assert not model.plot("coefficients").axes[0].patches


def changed(values, text):
    """Do to the readings what a sentence says."""
    parts = np.ones(len(HOURS))
    if "last value" in text:
        parts = HOURS[-1] == HOURS
    elif "a rise" in text:
        parts = HOURS / HOURS[-1] - 0.5
    elif period := periods_in([text]):
        parts = (period[0][0] <= HOURS) & (period[0][1] >= HOURS)
    if step := re.search(r"for each ([\d.]+) more", text):
        return values + float(step[1]) * parts
    return values * (2 if "doubling" in text else 1.1) ** parts


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rescale": "log"},
        {"rescale": "rank"},
        {"clip": 0.02},
        {"views": ["level", "last", "distribution"]},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", [FSFCClassifier, FSFCRegressor, FSFCSurvival])
def test_every_size_is_what_the_model_does_when_the_data_is_changed_so(kind, settings):
    values, _ = days([(2, 5, 12)], n=300)
    random = np.random.default_rng(1)
    values += random.normal(0, 8, (300, 1)) * (HOURS / 24 - 0.5)
    signal = (values[:, 8:20].mean(axis=1) - values[:, 30:].mean(axis=1) * 0.3) / 5
    signal -= signal.mean()
    y, own = {
        FSFCClassifier: (1 * (signal > random.logistic(size=300)), {}),
        FSFCRegressor: (signal + random.normal(size=300), {}),
        FSFCSurvival: (
            pd.DataFrame({"followup": 24 + random.exponential(24 * np.exp(-signal / 2)), "event": 1}),
            {"landmark": 24},
        ),
    }[kind]
    model = kind(**QUICK, **own, **settings).fit(X := table(values), y)
    decide = model.decision_function if kind is FSFCClassifier else model.predict
    sizes = [
        (text, float(size[1].replace(",", "")))
        for found in said(model, X, y).values()
        for text in found
        if (size := re.search(r"\((?:\w+ ratio|outcome) (\S+) for each", text))
    ]
    assert sizes
    for text, size in sizes:
        change = np.mean(decide(table(changed(values, text))) - decide(X))
        expected = change if kind is FSFCRegressor else np.exp(change)
        assert size == pytest.approx(expected, rel=0.02, abs=0.006), text


@pytest.mark.parametrize("n_sites", [2, 4])
def test_a_difference_between_few_sites_is_no_direction(n_sites):
    random, sites = np.random.default_rng(0), np.arange(240) % n_sites
    X = Panel.from_array(
        random.normal(size=(240, 2, 1)) + sites[:, None, None] + random.normal(size=(240, 2, 5))
    )
    y = 2.0 * sites + random.normal(size=240)
    model = FSFCRegressor(**QUICK).fit(X, y)
    assert said(model, X, y)
    assert not said(model, X, y, sites)


def test_the_overshoot_of_few_components_is_no_period():
    named = []
    for seed in range(8):
        random = np.random.default_rng(seed)
        blocks = random.normal(size=(500, 8))
        X = table(80 + 10 * blocks.repeat(12, axis=1) + random.normal(0, 2, (500, len(HOURS))))
        y = 1 * (3 * blocks[:, 2] > random.logistic(size=500))
        named += periods_in(said(FSFCClassifier(**QUICK).fit(X, y), X, y).get("bp", []))
    assert len(named) >= 6
    assert all(start < 7.5 < stop and way == "higher" for start, stop, way in named)


def test_times_from_the_first_visit_are_not_told_as_times_of_day():
    values, y = days([(2, 4, 9)])
    times = pd.Timestamp("2024-03-05 08:00") + pd.to_timedelta(HOURS, "h")
    X = table(values, times, from_first_visit=True)
    first = said(FSFCClassifier(**QUICK).fit(X, y), X, y)["bp"][0]
    assert re.match(r"Higher values from 0[12]:00 to 0[45]:00 after the first visit go with", first)
