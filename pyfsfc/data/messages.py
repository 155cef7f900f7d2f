"""Phrases that the readers' messages share."""

import warnings
from collections.abc import Iterable

from pyfsfc.data.keys import folded
from pyfsfc.errors import DataWarning, listing


def option(name: str) -> str:
    """Name a setting for users of the command line and of Python alike."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


def warn_of_case_variants(names: Iterable[str], place: str) -> None:
    """Point out names that may be one thing typed twice. They stay apart, as genotypes Aa and aa must."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        spellings.setdefault(folded(name), []).append(name)
    if alike := [name for group in spellings.values() if len(group) > 1 for name in group]:
        warn(
            f"{place}: {listing(alike)} differ only in letter case or spacing, and are kept apart. "
            "If they mean the same, spell them alike."
        )
