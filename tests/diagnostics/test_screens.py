"""The checks look closely only at the features that a screen of the whole block flags. It must miss none."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel
from pyfsfc.data.access import Lookup
from pyfsfc.diagnostics import drift
from pyfsfc.diagnostics.block_summary import block_summaries
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.diagnostics.feature_summary import FeatureSummary
from pyfsfc.diagnostics.kinds import CHECKS
from pyfsfc.estimators import review
from pyfsfc.estimators.estimator import settings_of, study_of
from pyfsfc.io.validation import as_data
from tests.cohorts import panel_of

pytestmark = [
    pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def faulty_columns(random, subjects, times, latent, status):
    """Give faults of every kind, of random strengths, so that some lie on either side of each bound."""
    size, n = len(subjects), len(latent)
    own, noise, is_last = latent[subjects], random.normal(size=size), np.diff(subjects, append=-1) != 0
    is_case = own > 0
    flipped = is_case ^ (random.random(n) < random.choice([0, 0.02, 0.05, 0.15]))[subjects]
    some = (random.random(n) < random.uniform(0, 0.5))[subjects]
    return {
        "outcome": flipped,
        "recoded": np.where(flipped, "ill", random.choice(["well", "fine"], n)[subjects]),
        "on the last row": is_case & is_last & some,
        "only in cases": np.where(flipped, np.abs(noise), 0),
        "cause of death": is_case & some,
        "measured": np.where(is_case & some, noise, np.nan),
        "missing": np.where(flipped & ~some, np.nan, noise),
        "noisy label": is_case + noise / random.uniform(10, 60),
        "cut": np.where(is_last, own, noise),
        "monotone": np.exp(own + noise * random.uniform(0, 0.2)),
        "graded": np.floor(own * random.uniform(0.3, 3)),
        "status": status ^ (random.random(size) < random.uniform(0, 0.05)),
        "countdown": 20 + 5 * random.random(n)[subjects] - times,
        "clock": np.floor(times),
        "phase": np.where(times < 2, "early", "late"),
        "ends": np.where(is_case & (times > random.uniform(1, 5)), np.nan, noise),
        "code": np.where(random.random(size) < 0.02, random.choice([999, -9, 0, 99.9]), 50 + 3 * noise),
        "tail": np.where(random.random(size) < 0.01, 999, np.exp(4 + 1.5 * noise).round()),
        "units": np.exp(noise * random.uniform(0.1, 0.8))
        * np.where(some, random.choice([2.205, 10, 18.02]), 1),
        "site": 100 + subjects % random.integers(2, n // 3),
        "number": subjects + (subjects > 0) * random.integers(-1, 1),
        "strays": np.where((times < 1) | (random.random(size) < random.uniform(0, 0.01)), noise, np.nan),
    }


def study(seed, make_columns):
    random = np.random.default_rng(seed)
    n = random.choice([40, 150, 400])
    subjects = np.arange(n).repeat(6)
    times = np.tile(np.arange(6.0), n) + random.uniform(0, random.choice([0, 0.1]), 6 * n)
    latent, status = random.normal(size=n), random.random(6 * n) < 0.4
    visits = pd.DataFrame({"id": subjects, "time": times})
    table = visits.assign(**make_columns(random, subjects, times, latent, status))
    table = table[(random.random(len(table)) < random.choice([1, 0.8])) | (times < 1)]
    estimator, y = [
        (FSFCClassifier(), pd.Series(latent > 0)),
        (FSFCClassifier(), pd.Series(np.digitize(latent, [-0.7, 0]))),
        (FSFCRegressor(), pd.Series(latent)),
        (FSFCSurvival(landmark=6), pd.DataFrame({"followup": 7 + np.exp(-latent), "event": latent > 0})),
        (FSFCStatus(), Panel.from_frame(visits.assign(ill=status), subject="id", time="time")),
    ][seed % 5]
    return study_of(estimator, Panel.from_frame(table, subject="id", time="time"), y), settings_of(estimator)


def screened(seed, make_columns, monkeypatch):
    """Yield each kind and feature, whether the screen flags it, and the alert that a close look gives."""
    monkeypatch.setattr(review, "examine", lambda data, context, *_: (data, context))
    data, context = review.findings_of(*study(seed, make_columns))
    for features in block_summaries(data, data.features):
        summaries = [FeatureSummary(data, name) for name in features.names]
        for kind, check in CHECKS.items():
            for feature, is_flagged in zip(summaries, check.suspects(features, context), strict=True):
                yield kind, feature.name, is_flagged, check.check_feature(feature, context)


def test_every_alert_is_of_a_flagged_feature(monkeypatch):
    kinds, names = set(), set()
    for seed in range(60):
        for kind, name, is_flagged, alert in screened(seed, faulty_columns, monkeypatch):
            assert is_flagged or not alert, (seed, alert)
            kinds.update([kind] if alert else [])
            names.update([name] if alert else [])
    assert kinds == {kind for kind, check in CHECKS.items() if "check_feature" in vars(type(check))}
    assert len(names) == 22


def sound_columns(random, subjects, *_):
    levels = random.normal(size=(subjects.max() + 1, 60))[subjects] + random.normal(size=(len(subjects), 60))
    counts = random.poisson(np.exp(levels[:, 40:] - 1))
    return {
        f"f{place}": column
        for place, column in enumerate([*levels.T[:20], *np.exp(levels.T[20:40]), *counts.T])
    }


@pytest.mark.parametrize("seed", range(4))
def test_few_sound_features_are_flagged(seed, monkeypatch):
    flagged = Counter(
        kind for kind, _, is_flagged, _ in screened(seed, sound_columns, monkeypatch) if is_flagged
    )
    assert flagged.total() <= 6, flagged


def measurements(random, n, is_changed):
    """Give features of several shapes. If changed, each has a unit, a shift, codes or times of its own."""
    parts = []
    for place in range(60):
        n_visits = random.choice([1, 2, 3, 8]) if is_changed and place % 7 == 0 else 8
        levels = random.normal(size=n).repeat(n_visits) + random.normal(0, 0.5, n * n_visits)
        values = [levels, 50 + 5 * levels, np.exp(levels), random.poisson(np.exp(levels - 2)) * 1.0][
            place % 4
        ]
        times = np.tile(np.arange(n_visits), n) * (
            random.uniform(1, 5) if is_changed and place % 5 == 0 else 1
        )
        if is_changed:
            is_hit = (random.random(n) < random.choice([0.03, 0.2, 1])).repeat(n_visits)
            odd = [
                values * 10 ** random.normal(0, 0.7),
                values + random.normal(0, 20),
                random.choice([-9, 99, 999]),
            ]
            values = np.where(is_hit & ((place % 3 < 2) | (times == 0)), odd[place % 3], values)
        rows = {"id": np.arange(n).repeat(n_visits), "time": times, "feature": f"f{place}", "value": values}
        parts.append(pd.DataFrame(rows))
    return as_data(panel_of(pd.concat(parts), feature="feature", value="value"))


@pytest.mark.parametrize("n_new", [1, 6, 80])
def test_the_screen_of_new_data_loses_no_finding_and_clears_like_data(n_new, monkeypatch):
    random = np.random.default_rng(n_new)
    extents = extents_of(old := measurements(random, 150, False), old.features)
    assert len(drift._suspects(extents, Lookup(measurements(random, 80, False)))) <= 6
    cohorts = [Lookup(measurements(random, n_new, True)) for _ in range(5)]
    found = [drift.drift(extents, lookup) for lookup in cohorts]
    monkeypatch.setattr(drift, "_suspects", lambda extents, _: extents)
    assert all(found)
    assert found == [drift.drift(extents, lookup) for lookup in cohorts]
