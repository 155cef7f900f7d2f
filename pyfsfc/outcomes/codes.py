"""The codes of events and statuses, as text."""

import re
from typing import Any

import numpy as np

from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import listing, option
from pyfsfc.data.keys import folded, key, position_of

_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_CENSORING = re.compile(r"0|cens(or.*)?|alive|none|no.?event|event.?free|lost.*|ltfu|withdr.*")


def event_text(cell: object) -> str:
    return _TRUTHS.get(folded(cell), key(cell))


def event_code(codes: list[str], named: Any) -> str:
    """Give the code that is the event: the user's, or 1 beside 0, or as in R 2 beside 1."""
    if named is not None:
        return codes[position_of("The event", event_text(named), np.array(codes, dtype=object))]
    if set(codes) <= {"0", "1"}:
        return "1"
    if set(codes) <= {"1", "2"}:
        return "2"
    raise InputError(
        f"It is unclear which of {listing(codes)} is the event. Name it with {option('event')}; the others "
        "are then censoring or competing causes."
    )


def censoring_codes(codes: list[str], event: str, named: Any) -> list[str] | None:
    """Give the codes that mean censoring, or None if that is unclear. The rest are competing causes."""
    others = [code for code in codes if code.casefold() != event.casefold()]
    if named is not None:
        labels, known = [named] if np.ndim(named) == 0 else named, np.array(codes, dtype=object)
        found = {codes[position_of("The code of censoring", event_text(one), known)] for one in labels}
        if event in found:
            raise InputError(f"{event!r} is the event, so it cannot be in {option('censored')} too.")
        return sorted(found)
    if len(others) <= 1:
        return others
    if usual := [code for code in others if is_usual_censoring(code)]:
        return usual
    warn(
        f"It is unclear which of {listing(others)} means censoring, so all count as such, and the risks are "
        f"too high if any is a competing cause. Name those that are censoring with {option('censored')}."
    )
    return None


def is_usual_censoring(code: str) -> bool:
    return bool(_CENSORING.fullmatch(code.casefold()))
