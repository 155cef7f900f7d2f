import re
import sys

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
    need("fda")
    output = run([sys.executable, VIGNETTES / "pbcseq.py", "--tests", "bili"])
    assert "161 subjects, 1 curve" in output
    check_analysis(output)


def test_the_survival_vignette(tmp_path, r_libraries):
    need("survival")
    output = run(["Rscript", VIGNETTES / "survival.R"], cwd=tmp_path, R_LIBS=r_libraries)
    assert re.search(r"log\(bili\) +curve", output)
    assert float(re.search(r"Held-out Harrell's C: ([\d.]+)", output)[1]) > 0.75
    assert "log(bili)" in (tmp_path / "pbcseq-survival.html").read_text(encoding="utf-8")


def test_the_vignette_of_competing_risks(tmp_path, r_libraries):
    need("survival")
    output = run(["Rscript", VIGNETTES / "competing_risks.R"], cwd=tmp_path, R_LIBS=r_libraries)
    assert re.search(r"log\(bili\) +transplant +for each 1 more", output)
    assert float(re.search(r"Held-out Harrell's C: ([\d.]+)", output)[1]) > 0.78
    assert 'id="added"' in (tmp_path / "competing_risks.html").read_text(encoding="utf-8")
