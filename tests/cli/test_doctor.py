import sys

from pyfsfc.cli import main
from tests.r_engine.support import hiding, need, run, run_r


def findings(output):
    return {line.split()[0]: line.split(maxsplit=2)[1:] for line in output.splitlines() if line}


def test_it_gives_the_versions_that_r_gives(capsys):
    need("kernlab")
    r_version, kernlab_version, has_fda = run_r(
        """cat(format(getRversion()), packageDescription("kernlab")$Version, "")
        cat(nzchar(system.file(package = "fda")))"""
    ).split()

    assert main(["doctor"]) == 0

    found = findings(capsys.readouterr().out)
    assert found["R"][1].startswith(r_version)
    assert found["rpy2"][0] == found["bridge"][0] == "ok"
    assert found["kernlab"] == ["ok", kernlab_version]
    assert found["fda"][0] == ("ok" if has_fda == "TRUE" else "missing")


def test_without_r_it_says_how_to_get_it(tmp_path):
    output = run([sys.executable, "-m", "pyfsfc", "doctor"], PATH=tmp_path, R_HOME=None)
    found = findings(output)
    assert found["R"][0] == "missing"
    assert "apt-get install r-base" in found["R"][1]
    assert found["fda"][0] == found["kernlab"][0] == "unknown"
    assert "Fitting a model needs no R" in output


def test_a_missing_package_comes_with_its_command(tmp_path):
    need("kernlab")
    found = findings(run([sys.executable, "-m", "pyfsfc", "doctor"], **hiding("fda", tmp_path)))
    assert found["fda"][0] == "missing"
    assert 'install.packages("fda")' in found["fda"][1]
