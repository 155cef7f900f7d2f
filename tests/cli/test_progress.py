"""Each long step of a command shows its progress on a terminal, and none clutters a log."""

import io
from contextlib import redirect_stderr

import pytest

from pyfsfc.cli import main
from tests.cohorts import cohort

STEPS = ["Reading", "Checking", "Smoothing", "Tuning", "Finding proxies", "Outer folds", "Testing directions"]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_every_step_of_a_fit_has_a_bar(tmp_path, is_terminal):
    visits, _, y = cohort()
    visits.assign(y=visits["id"].map(y)).to_csv(tmp_path / "visits.csv", index=False)
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    with redirect_stderr(screen):
        roles = ["--subject=id", "--time=time", "--target=y", "--seed=0"]
        assert not main(["fit", str(tmp_path / "visits.csv"), *roles, "--out", str(tmp_path / "results")])
    assert [step for step in STEPS if f"{step}:" in screen.getvalue()] == STEPS * is_terminal
