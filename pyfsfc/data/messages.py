"""Phrases that the readers' messages share."""

import warnings

from pyfsfc.errors import DataWarning


def option(name: str) -> str:
    """Name a setting for users of the command line and of Python alike."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)
