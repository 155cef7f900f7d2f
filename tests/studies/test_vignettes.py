import re
import sys

import pandas as pd
import pytest

from tests.r.support import ROOT, need, run


def vignette(name, *arguments):
    return run([sys.executable, ROOT / "vignettes" / name, *arguments], OMP_NUM_THREADS=1)


def test_the_simulation_vignette(tmp_path):
    need("kernlab")
    output = vignette("simulation_study.py", tmp_path, "--n", "90", "--p", "12", "--reps", "2")
    accuracy = dict(re.findall(r"^(\S+): test accuracy ([\d.]+)", output, re.MULTILINE))
    assert min(float(accuracy[name]) for name in ("fsfc", "fsfc-paper", "rsvm")) > 0.7
    assert len(pd.read_csv(tmp_path / "results.csv")) == 2 * 2 * 3
    assert "gain in test accuracy" in output


def test_the_share_vignette(tmp_path):
    pytest.importorskip("pyreadstat")
    output = vignette("share_study.py", tmp_path, "--reps", "2")
    diabetes, heart_attack = output.split("Diabetes (synthetic data)")[1].split(
        "Heart attack (synthetic data)"
    )
    assert {"bmi", "doctor_visits"} <= set(diabetes.split())
    assert {"mobility", "recall", "female"} <= set(heart_attack.split())
