import re
import runpy
import sys

import pandas as pd
import pytest

from tests.r_engine.support import ROOT, need


@pytest.fixture
def vignette(monkeypatch, capfd):
    def run(name, *arguments):
        monkeypatch.setenv("OMP_NUM_THREADS", "1")
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(ROOT / "vignettes" / name)
        return capfd.readouterr().out

    return run


def test_the_simulation_vignette(vignette, tmp_path):
    need("kernlab")
    output = vignette("simulation_study.py", tmp_path, "--n", "180", "--p", "8", "--reps", "1")
    accuracy = dict(re.findall(r"^(\S+): test accuracy ([\d.]+)", output, re.MULTILINE))
    assert min(float(accuracy[name]) for name in ("fsfc", "fsfc-paper", "rsvm")) > 0.7
    assert len(pd.read_csv(tmp_path / "results.csv")) == 2 * 3
    assert "gain in test accuracy" in output


def test_the_share_vignette(vignette, tmp_path):
    pytest.importorskip("pyreadstat")
    output = vignette("share_study.py", tmp_path, "--reps", "1")
    diabetes, heart_attack = output.split("Diabetes (synthetic data)")[1].split(
        "Heart attack (synthetic data)"
    )
    assert {"bmi", "doctor_visits"} <= set(diabetes.split())
    assert {"mobility", "recall", "female"} <= set(heart_attack.split())
