"""The user's codes for missing values. One written as weight=99 holds for that feature alone."""

import re
from collections.abc import Sequence

from pyfsfc.data.keys import folded

_OWN = re.compile(r"(.*[^\s<>=])\s*=\s*([^=]+)")


def own_codes(codes: Sequence[str]) -> list[tuple[str, str]]:
    """Give (feature, code) for each code of the form ``feature=code``."""
    return [(match[1], match[2]) for code in codes if (match := _OWN.fullmatch(code))]


def codes_of(feature: str, codes: Sequence[str]) -> tuple[str, ...]:
    """Give the codes that hold for a feature: those of all features, and its own."""
    return (*codes, *(code for name, code in own_codes(codes) if folded(name) == folded(feature)))
