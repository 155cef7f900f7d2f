"""Finding R and rpy2, and proving that they start, without risk to this process."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from pyfsfc.base.errors import DependencyError

_SECONDS_TO_START = 120
# rpy2 3.6 calls functions that R gained in 4.5.
_FIRST_R_FOR_NEW_RPY2 = (4, 5)
_RPY2_FOR_OLD_R = "3.5.17"
_FIRST_R_WITHOUT_OLD_RPY2, _RPY2_FOR_NEW_R = (4, 6), "3.6.7"
# From 3.6 on, rpy2 is three distributions. The files of the two others would shadow those of an older one.
_RPY2_PARTS = "rpy2 rpy2-rinterface rpy2-robjects"

_INSTALL_R = (
    "Install R (on Debian or Ubuntu: sudo apt-get install r-base-dev), or set R_HOME to the folder that "
    "`R RHOME` prints."
)
# NumPy comes first, as in the real process: the libraries that it loads are the ones that R then gets.
_TRIAL = "import numpy, rpy2.rinterface as r; r.initr(); r.baseenv['loadNamespace']('stats')"
_LIBRARY_TOO_OLD = re.compile(r"version `[^']+' not found")


@dataclass(frozen=True)
class RInstallation:
    home: Path
    version: str


def find_r() -> RInstallation:
    """Give the R that rpy2 would start: that of R_HOME if it is set, or else the one on the PATH."""
    home = os.environ.get("R_HOME")
    program = shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)
    if program is None and home:
        raise DependencyError(
            f"R_HOME is {home!r}, but that folder holds no bin/Rscript. "
            "Unset R_HOME, or set it to the folder that `R RHOME` prints."
        )
    if program is None:
        raise DependencyError(
            f"R was not found: R_HOME is not set and Rscript is not on the PATH. {_INSTALL_R}"
        )
    question = "writeLines(c(R.home(), format(getRversion())))"
    try:
        *_, found_home, version = _run([program, "--vanilla", "-e", question]).splitlines()
    except (ChildProcessError, ValueError) as error:
        raise DependencyError(f"{program} does not run ({error}). {_INSTALL_R}") from None
    if home and Path(home).resolve() != Path(found_home).resolve():
        raise DependencyError(f"R_HOME is {home!r}, but R's home is {found_home!r}. Unset or correct R_HOME.")
    return RInstallation(Path(found_home), version)


def code_files() -> list[Path]:
    """Give those files of the R package that Python has R run."""
    package = Path(__file__).resolve().parent
    in_wheel, in_checkout = package / "code", package.parents[1] / "r-bridge" / "R"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    return [folder / name for name in ("wire.R", "answer.R", "fda.R", "kernlab.R")]


def find_rpy2() -> str:
    """Give the version of rpy2, without importing it."""
    try:
        return metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        raise DependencyError(
            'Calling R needs rpy2, which is not installed. In a clone of pyfsfc, run: pip install ".[r]"'
        ) from None


def try_start(r: RInstallation, rpy2_version: str) -> None:
    """Start R through rpy2 in a process of its own, since a bad pair can end the process that tries."""
    try:
        _run([sys.executable, "-c", _TRIAL], R_HOME=str(r.home), PYTHONPATH=os.pathsep.join(sys.path))
    except ChildProcessError as error:
        remedy = remedy_for_clash(error) or _remedy(r.version, rpy2_version)
        raise DependencyError(f"rpy2 {rpy2_version} cannot start R {r.version} ({error}). {remedy}") from None


def remedy_for_clash(error: Exception) -> str | None:
    """Say what to do, if the error is that R needs a newer shared library than the one in the process."""
    if not _LIBRARY_TOO_OLD.search(str(error)):
        return None
    return (
        "R needs a newer library than this Python has loaded, as when R comes from conda and Python does "
        "not. Take both from one place: install pyfsfc in R's conda environment, or use the system's R. "
        "In an R session, it is enough to restart R and call library() on the package before the first fit."
    )


def _remedy(r_version: str, rpy2_version: str) -> str:
    is_new, pip = _release(rpy2_version) > _release(_RPY2_FOR_OLD_R), f"{shlex.quote(sys.executable)} -m pip"

    def rebuilding(wanted: str) -> str:
        return f"{pip} uninstall --yes {_RPY2_PARTS} && {pip} install --no-cache-dir 'rpy2{wanted}'"

    if is_new and _release(r_version) < _FIRST_R_FOR_NEW_RPY2:
        return f"That rpy2 is too new for this R. Run: {rebuilding(f'=={_RPY2_FOR_OLD_R}')}"
    if not is_new and _release(r_version) >= _FIRST_R_WITHOUT_OLD_RPY2:
        return f"That rpy2 is too old for this R. Run: {rebuilding(f'>={_RPY2_FOR_NEW_R}')}"
    return (
        "Check that R's start-up files, such as .Rprofile, run without error and print nothing. "
        f"Then build rpy2 for this R: {rebuilding(f'=={rpy2_version}')}"
    )


def _release(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version)[:2])


def _run(command: list[str], **variables: str) -> str:
    """Give a command's output, or raise ChildProcessError with the last thing it said."""
    try:
        result = subprocess.run(
            command,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_TO_START,
        )
    except subprocess.TimeoutExpired:
        raise ChildProcessError(f"no answer in {_SECONDS_TO_START} seconds") from None
    except OSError as error:
        raise ChildProcessError(error) from None
    if result.returncode:
        said = result.stderr.strip().splitlines()
        raise ChildProcessError(said[-1].strip() if said else f"it ended with status {result.returncode}")
    return result.stdout
