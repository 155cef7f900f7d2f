"""Joining an estimator's own docstring to the one that all estimators share."""

import inspect
import re

_HEADING = re.compile(r"^(\w[\w ]*\n-{3,})$", re.MULTILINE)


def merged(own: str | None, shared: str | None) -> str:
    """Give one numpydoc docstring in which each section comes once, as scikit-learn's display requires."""
    sections: dict[str, list[str]] = {"": [], "Parameters\n----------": []}
    for docstring in (own, shared):
        parts = ["", *_HEADING.split(inspect.cleandoc(docstring or ""))]
        for heading, text in zip(parts[::2], parts[1::2], strict=True):
            sections.setdefault(heading, []).append(text.strip("\n"))
    return "\n\n".join(sections.pop("") + ["\n".join([name, *texts]) for name, texts in sections.items()])
