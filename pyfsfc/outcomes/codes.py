"""The codes of events and statuses, as text."""

from typing import Any

import numpy as np

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.data.keys import folded, key, position_of

_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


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
        "then count as censoring."
    )
