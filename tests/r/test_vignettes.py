import re
import sys

from tests.r.support import ROOT, need, run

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


def test_the_python_vignette_with_the_native_engine():
    need("kernlab")
    need("survival")
    output = run([sys.executable, VIGNETTES / "pbcseq.py", "--engine", "native"])
    assert "161 subjects, 12 curves" in output
    check_analysis(output)


def test_the_python_vignette_with_fda():
    for package in ("fda", "kernlab", "survival"):
        need(package)
    # fda takes about ten seconds for each measurement.
    check_analysis(run([sys.executable, VIGNETTES / "pbcseq.py", "--tests", "bili"]))
