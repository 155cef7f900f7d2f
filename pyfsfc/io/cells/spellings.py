"""Names in a column that differ only in letter case, spacing or the like."""

from collections.abc import Sequence

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import warn
from pyfsfc.base.wording import listing
from pyfsfc.data.keys import folded

_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def usual_spellings(
    names: Sequence[str],
    codes: Floats | Integers,
    place: str,
    *,
    case_may_matter: bool = True,
    weights: Floats | None = None,
    are_levels: bool = False,
) -> list[str]:
    """Give for each name the variant of it that most rows have; a tie goes by the alphabet.

    ``codes`` are each row's position among the names, or NaN. A row stands for as many as its weight.
    """
    counts = np.bincount(codes[~np.isnan(codes)].astype(np.int64, copy=False), weights, minlength=len(names))
    groups: dict[str, list[str]] = {}
    for _, name in sorted(zip(-counts, names, strict=True)):
        groups.setdefault(_as_meant(name, are_levels), []).append(name)
    usual: dict[str, str] = {}
    apart = []
    for first, *rest in groups.values():
        if rest and case_may_matter and not all(map(_is_plain_word, [first, *rest])):
            apart += [first, *rest]
        else:
            usual |= dict.fromkeys(rest, first)
    if usual:
        warn(f"{place}: {listing(usual)} counts as {listing(usual.values())}.")
    if apart:
        warn(
            f"{place}: {listing(apart)} differ only in letter case or spacing, and are kept apart. "
            "If they mean the same, spell them alike."
        )
    return [usual.get(name, name) for name in names]


def _as_meant(name: str, is_level: bool) -> str:
    """Give the key by which spellings are grouped: no case, full-width letters, or a level's full stop."""
    word = folded(name.translate(_NARROW))
    return word[:-1] if is_level and len(word) > 3 and word.endswith(".") and word[-2].isalpha() else word


def _is_plain_word(name: str) -> bool:
    """Tell whether a name's case can be ignored. It cannot in short or mixed codes, such as Aa and AaBb."""
    return len(name) > 2 and name in (name.lower(), name.upper(), name.capitalize(), name.title())
