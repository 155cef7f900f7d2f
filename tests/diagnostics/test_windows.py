"""A reading outside the window has no effect on anything."""

import re

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel, compare, load
from pyfsfc.cli import main
from pyfsfc.estimators.estimator import model_of
from tests.diagnostics.planted import (
    IDS,
    IS_SICK,
    ROWS,
    SICK,
    STOPPED,
    VISITS,
    as_array,
    by_id,
    chance,
    each,
    noise,
    panel,
)
from tests.outcomes.simulated import SMALL

RISK = by_id(noise(1) + 2 * SICK)
TABLE = VISITS.assign(
    glucose=VISITS["glucose"] + 10 * each(RISK, VISITS),
    smoker=np.where(chance(2, ROWS) < 0.2 + 0.5 * IS_SICK, "daily", "rarely"),
    height=each(170 + 5 * RISK + 5 * noise(3), VISITS).round(1),
)[chance(4, ROWS) < 0.9]
IS_INSIDE = TABLE["week"].between(8, 24)
INSIDE = TABLE[IS_INSIDE]
# Outside: wild readings, a code, a new level, a height that changes, and records that stop in one class.
WILD = pd.concat(
    [
        INSIDE,
        TABLE[~IS_INSIDE & ~IS_SICK[TABLE.index]].assign(glucose=1e6, mass=999, smoker="quit", height=1.0),
    ]
)
COLUMNS = "--subject id --time week --target y"
WINDOW = {"since": 8, "until": 24}
LIFETIMES = pd.DataFrame({"followup": 25 + 30 * np.exp(-RISK / 2), "event": 1 * (chance(5) < 0.8)})
STATUS = panel(
    VISITS[["id", "week"]].assign(ill=1 * (each(RISK, VISITS) + noise(6, ROWS) > 1)).query("week > 24")
)
FITS = {
    "class": (FSFCClassifier, SICK, {"count_readings": True, "clip": 0.02}),
    "ranks": (FSFCClassifier, SICK, {"rescale": "rank", "views": ("level", "variability")}),
    "number": (FSFCRegressor, RISK, {"smoother": "pace"}),
    "survival": (FSFCSurvival, LIFETIMES, {"landmark": 24}),
    "status": (FSFCStatus, STATUS, {}),
}


@pytest.mark.parametrize(("kind", "y", "options"), FITS.values(), ids=FITS)
def test_the_fit_and_its_predictions_are_those_of_the_cut_table(kind, y, options, tmp_path, recwarn):
    cut = kind(**SMALL, **options).fit(panel(INSIDE), y)
    kind(**SMALL, **options, **WINDOW).fit(panel(WILD), y).save(tmp_path / "model.fsfc")
    windowed = load(tmp_path / "model.fsfc")
    assert (windowed.since, windowed.until, windowed.findings_) == (8, 24, [])
    assert cut.selected_features_
    pd.testing.assert_frame_equal(windowed.summary(), cut.summary())
    assert model_of(windowed).extents == model_of(cut).extents
    wild, inside = panel(WILD), panel(INSIDE)
    recwarn.clear()
    np.testing.assert_allclose(windowed.transform(wild), cut.transform(inside), atol=1e-10)
    assert [str(warning.message) for warning in recwarn] == []


def test_an_array_may_hold_anything_outside():
    X, y, times = as_array(VISITS), SICK.to_numpy(), np.arange(0, 41, 4)
    X[:, 0] += 20 * y[:, None]
    wild = np.where((times >= 8) & (times <= 24), X, np.where(y, np.inf, np.nan)[:, None, None])
    whole, part = Panel.from_array(wild, times=times), Panel.from_array(X[:, :, 2:7], times=times[2:7])
    windowed, cut = FSFCClassifier(**SMALL, **WINDOW).fit(whole, y), FSFCClassifier(**SMALL).fit(part, y)
    assert windowed.findings_ == []
    for new in (whole, part):
        np.testing.assert_allclose(windowed.predict_proba(new), cut.predict_proba(part), atol=1e-10)


def test_inspect_counts_only_the_window(tmp_path, capsys):
    outputs = []
    for table, options in ((WILD, ["--since", "8", "--until", "24"]), (INSIDE, [])):
        table.assign(y=each(SICK, table)).to_csv(path := tmp_path / "visits.csv", index=False)
        assert main(["inspect", str(path), *COLUMNS.split(), *options]) == 0
        outputs.append(re.split(f"{len(IDS)} subjects", capsys.readouterr().out, maxsplit=1)[1])
    assert outputs[0] == outputs[1]


@pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
def test_a_cut_before_the_events_brings_a_leak_down_to_chance():
    leaky = panel(STOPPED.assign(mass=STOPPED["mass"] + 4 * STOPPED["week"]))
    whole, cut = (
        compare(
            leaky,
            SICK,
            ["fsfc"],
            estimator=FSFCClassifier(**SMALL, until=until),
            cv=3,
            random_state=0,
            n_jobs=1,
        )["auc"].mean()
        for until in (None, 8)
    )
    assert whole > 0.9
    assert cut == pytest.approx(0.5, abs=0.07)
