"""``pyfsfc demo``: fit a generated cohort, and leave its files as a template."""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from pyfsfc.base.errors import OutputError
from pyfsfc.base.writing import csv_text, prepare_folder, write_files


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "demo",
        help="try it on a generated cohort",
        description="Fit a generated cohort with planted effects, and leave its CSV files as a template.",
    )
    parser.add_argument(
        "--out", metavar="DIR", default="pyfsfc-demo", help="the folder (default: pyfsfc-demo)"
    )
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> None:
    from pyfsfc.cli import parse
    from pyfsfc.estimators.loading import load
    from pyfsfc.studies.demo_cohort import PLANTED, demo_cohort

    folder, cohort = prepare_folder(arguments.out), demo_cohort()
    visits, labels = folder / "visits.csv", folder / "labels.csv"
    _write_templates({visits: csv_text(cohort.visits), labels: csv_text(cohort.people)})
    command = ["fit", str(visits), "--labels", str(labels), "--subject", "id", "--time", "month"]
    command += ["--target", "outcome", "--static", "age,sex", "--preset", "auto", "--out", str(folder)]
    print(f"Generated {len(cohort.people)} subjects with irregular visits over five years. Running:\n")
    print(f"  pyfsfc {shlex.join(command)}\n")
    fit = parse(command)
    fit.run(fit)

    found = load(folder / "model.fsfc").selected_features_
    print("\nPlanted, and found:")
    for name, effect in PLANTED.items():
        print(f"  {name:<14} {'found' if name in found else 'MISSED':<7} {effect}")
    print(f"Selected, but not planted: {', '.join(name for name in found if name not in PLANTED) or 'none'}")
    print(f"\nOpen {folder / 'report.html'}. To score subjects:\n")
    command = ["predict", str(folder / "model.fsfc"), str(visits), "--labels", str(labels)]
    print(f"  pyfsfc {shlex.join(command)}")


def _write_templates(contents: dict[Path, str]) -> None:
    """A template is there to be edited, so one that was must survive the next demo."""
    for path, text in contents.items():
        if path.is_file() and path.read_bytes() != text.encode():
            raise OutputError(
                f"{path} is not the demo's own file, so it is left alone. Choose another --out."
            )
    write_files(contents)
