"""The errors and warnings that pyfsfc raises, and the phrases that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class FSFCError(Exception):
    """Base of every error that pyfsfc raises on purpose. Its message names the cause and the remedy."""


class InputError(FSFCError, ValueError):
    """Data, a file or a setting cannot be used as given."""


class DependencyError(FSFCError, ImportError):
    """Something optional is missing or broken: R, an R package, or a Python extra."""


class OutputError(FSFCError, OSError):
    """A result cannot be written."""


class DataWarning(UserWarning):
    """The work goes on, but the user should know something about their data."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names and count the rest."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Give '1 subject' or '1,200 subjects'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(name: object, known: Iterable[object]) -> str:
    """Give a sentence with the known name nearest to a mistyped one, or else the known names."""
    by_folded = {str(item).casefold(): str(item) for item in known}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"The choices are {listing(by_folded.values())}."
