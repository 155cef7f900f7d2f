"""The text by which subjects, levels and labels are matched, whatever type a tool gave them."""

from collections.abc import Iterable
from unicodedata import normalize

import numpy as np


def key(value: object) -> str:
    """Give 7, 7.0 and "7" one key, and "007" another."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return normalize("NFC", str(value)).strip()


def keys(values: Iterable[object]) -> list[str]:
    return [key(value) for value in values]


def folded(name: object) -> str:
    """Give one text to names that differ only in letter case or spacing."""
    return " ".join(key(name).casefold().split())
