"""The text by which subjects, levels and labels are matched, whatever type a tool gave them."""

from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import suggestion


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


def position_of(what: str, label: Any, labels: NDArray[Any]) -> int:
    """Find a label by its value, or else by its text, as a command line gives it."""
    for candidates, wanted in (
        (labels.tolist(), label),
        (keys(labels), key(label)),
        ([folded(name) for name in labels], folded(label)),
    ):
        if candidates.count(wanted) == 1:
            return candidates.index(wanted)
    raise InputError(f"{what} {label!r} is not among the labels. {suggestion(label, keys(labels))}")
