import subprocess
import sys
import zipfile

from tests.r_engine.support import ROOT, need, run_python


def test_the_bridge_works_from_a_wheel_outside_the_checkout(tmp_path):
    need("kernlab")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = """
        import pyfsfc
        from pyfsfc.baselines import KernlabSVM

        X, y = [[value] for value in range(20)], [0] * 10 + [1] * 10
        print(pyfsfc.__file__, *KernlabSVM(random_state=0).fit(X, y).predict([[3], [16]]), sep="\\n")
    """
    output = run_python(code, cwd=tmp_path, PYTHONPATH=tmp_path / "site")
    assert output.splitlines() == [str(tmp_path / "site" / "pyfsfc" / "__init__.py"), "0", "1"]
