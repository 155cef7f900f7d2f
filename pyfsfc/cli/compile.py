"""``pyfsfc compile``: compile the numerical code ahead of its first use."""

import argparse
from typing import Any


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "compile",
        help="compile the numerical code ahead, as for a container image",
        description="Compile the solver for every outcome, and the other numerical code, so that no fit has "
        "to. It is kept inside the installed package, or in NUMBA_CACHE_DIR, which may then be read-only.",
    )
    parser.set_defaults(run=run)


def run(_: argparse.Namespace) -> None:
    from pyfsfc.workflow.compiling import compile_all

    compile_all()
    print("All numerical code is compiled.")
