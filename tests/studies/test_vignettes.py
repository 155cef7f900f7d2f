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


def test_the_survival_vignette(vignette, tmp_path):
    need("survival")
    output = vignette("pbcseq_survival.py", tmp_path)
    assert float(re.search(r"^fsfc +([\d.]+)", output, re.MULTILINE)[1]) > 0.78
    assert "bili" in output
    page = (tmp_path / "report.html").read_text()
    assert "with a higher cause-specific hazard (cause-specific hazard ratio" in page
