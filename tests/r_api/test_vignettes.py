import re
import sys

import pytest

from tests.r_engine.support import ROOT, need, run

VIGNETTES = ROOT / "vignettes"


def check_analysis(output):
    """Bilirubin is the best-known predictor in this disease, and every method must beat chance."""
    assert re.search(r"\bbili +curve", output)
    rows = re.findall(r"^\d* *(fsfc|svm|rsvm) +[\d.]+ +([\d.]+) +[\d.]+$", output, re.MULTILINE)
    assert len(rows) == 3
    assert all(float(auc) > 0.7 for _, auc in rows)


def test_the_r_vignette(tmp_path, r_libraries):
    need("kernlab")
    need("survival")
    output = run(["Rscript", VIGNETTES / "pbcseq.R"], cwd=tmp_path, R_LIBS=r_libraries)
    assert "Positive class: dead" in output
    check_analysis(output)


def test_the_python_vignette():
    need("kernlab")
    need("survival")
    # fda takes seconds for each measurement, so one stands for all.
    command = [sys.executable, VIGNETTES / "pbcseq.py", "--tests", "bili"]
    try:
        need("fda")
    except pytest.skip.Exception:  # All but R's smoothing can still be checked.
        check_analysis(run([*command, "--engine", "native"]))
        raise
    output = run(command)
    assert "161 subjects, 1 curve" in output
    check_analysis(output)
