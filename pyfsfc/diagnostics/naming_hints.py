"""What a feature's name suggests. A check takes it as one sign among others."""

import re

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def words_of(name: str) -> list[str]:
    """Split record_no, RecordNo and RECORD.NO alike."""
    return [word.lower() for word in _WORD.findall(name)] or [""]
