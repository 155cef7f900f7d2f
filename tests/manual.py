"""Running the code blocks of a page of the manual."""

import re
import shlex
from pathlib import Path

from pyfsfc.cli import main

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, heading, language):
    """Give the code blocks of one language that stand under a heading."""
    section = (DOCS / page).read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    found = re.findall(rf"^```{language}\n(.*?)^```", section, re.MULTILINE | re.DOTALL)
    assert found
    return "\n".join(found)


def run_python(page, heading):
    names = {}
    exec(blocks(page, heading, "python"), names)
    return names


def run_commands(page, heading):
    for line in blocks(page, heading, "sh").replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert (program, main(arguments)) == ("pyfsfc", 0)
