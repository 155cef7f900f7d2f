"""What a follow-up or a status counts from, where the readings count from each subject's first visit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import DataWarning, FSFCError, FSFCStatus, FSFCSurvival, load
from pyfsfc.cli import main
from pyfsfc.estimators.estimator import study_of
from tests.outcomes.simulated import SMALL, lifetimes, panel, statuses

VISITS, OUTCOME, _ = lifetimes(0, 200)
VISITS, OUTCOME = VISITS[VISITS["time"] <= 3], OUTCOME.assign(followup=OUTCOME["followup"] + 4)
# Everybody enters before any follow-up ends, so the numbers fit either reading.
ENTRY = pd.Series(np.arange(200) % 4, OUTCOME.index)


def entered(table, entry=ENTRY):
    return table.assign(time=table["time"] + table["id"].map(entry))


def staggered(entry=ENTRY):
    return panel(entered(VISITS, entry), from_first_visit=True)


def survival(**settings):
    return FSFCSurvival(**SMALL, landmark=3, **settings)


def followups(X, y=OUTCOME, **settings):
    return study_of(survival(**settings), X, y).cohort.responses["followup"].to_numpy()


def heard(recwarn):
    return [str(one.message) for one in recwarn if "followup" in str(one.message)]


def test_the_option_is_followed_in_silence(recwarn):
    on_clock = OUTCOME.assign(followup=OUTCOME["followup"] + ENTRY)
    assert_allclose(followups(staggered(), followup_from="origin"), OUTCOME["followup"])
    assert_allclose(followups(staggered(), on_clock, followup_from="clock"), OUTCOME["followup"])
    assert not heard(recwarn)


def test_a_warning_says_which_of_two_readings_was_taken():
    with pytest.warns(DataWarning, match="taken as on the table's own clock.*`followup_from='origin'`"):
        assert_allclose(followups(staggered(), OUTCOME.add([3, 0])), OUTCOME["followup"] + 3 - ENTRY)
    with pytest.warns(DataWarning, match="taken as counted from each subject's first visit.*'s0007'"):
        assert_allclose(followups(staggered(ENTRY.mask(ENTRY.index == "s0007", 99))), OUTCOME["followup"])


def test_one_possible_reading_needs_no_warning(recwarn):
    dated = entered(VISITS).assign(time=lambda table: pd.to_datetime(table["time"], unit="D"))
    for X in (
        panel(VISITS),
        staggered(0 * ENTRY),
        staggered(ENTRY + 2000),
        panel(dated, from_first_visit=True),
    ):
        assert_allclose(followups(X), OUTCOME["followup"])
    assert not heard(recwarn)
    with pytest.raises(FSFCError, match="the table's own clock has dates"):
        followups(panel(dated, from_first_visit=True), followup_from="clock")


def test_an_option_that_cannot_be_meant_is_refused_or_warned_of():
    with pytest.raises(FSFCError, match="must be 'origin' or 'clock', not 'entry'"):
        followups(staggered(), followup_from="entry")
    with pytest.raises(FSFCError, match=r"is negative.*`followup_from='origin'`"):
        followups(staggered(ENTRY + 2000), followup_from="clock")
    with pytest.warns(DataWarning, match="has no effect.*`from_first_visit=True`"):
        followups(panel(entered(VISITS)), followup_from="origin")


def test_a_saved_model_scores_on_the_reading_that_its_fit_took(tmp_path, recwarn):
    survival().fit(staggered(ENTRY + 2000), OUTCOME).save(tmp_path / "model.fsfc")
    expected = survival().fit(panel(VISITS), OUTCOME).score(panel(VISITS), OUTCOME)
    assert load(tmp_path / "model.fsfc").score(staggered(), OUTCOME) == pytest.approx(expected)
    assert not heard(recwarn)


@pytest.mark.parametrize(("delay", "taken"), [(0, "clock"), (8, "origin")])
def test_a_status_counts_from_either_too(delay, taken):
    visits, status, _ = statuses(0, 100)
    X = panel(entered(visits, ENTRY + delay), from_first_visit=True)
    y = panel(entered(status) if taken == "clock" else status)
    expected = FSFCStatus(**SMALL).fit(panel(visits), panel(status)).predict_proba(panel(visits), [6, 12])
    with pytest.warns(DataWarning, match=f"The status is taken .*Confirm it with `followup_from='{taken}'`"):
        inferred = FSFCStatus(**SMALL).fit(X, y)
    for model in (inferred, FSFCStatus(**SMALL, followup_from=taken).fit(X, y)):
        assert_allclose(model.predict_proba(X, [6, 12]), expected, atol=1e-6)


def test_the_command_line_takes_it_and_warns_once_without_it(tmp_path, capsys):
    entered(VISITS).to_csv(visits := tmp_path / "visits.csv", index=False)
    OUTCOME.to_csv(labels := tmp_path / "labels.csv")
    options = "--subject id --time time --from-first-visit --target event --followup followup --landmark 3"
    options += " --cv 2 --no-reweighting --components 1 --lambda-min-ratio 0.3 --jobs 1"
    command = ["fit", str(visits), f"--labels={labels}", f"--out={tmp_path}/out", *options.split()]
    assert main(command) == 0
    assert capsys.readouterr().err.count("--followup-from origin") == 1
    assert main([*command, "--no-evaluate", "--followup-from=origin"]) == 0
    assert "--followup-from" not in capsys.readouterr().err
    model = load(tmp_path / "out/model.fsfc")
    assert (model.followup_from, model.left_out_) == ("origin", {})
