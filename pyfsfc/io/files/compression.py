"""Compressed files, told by their first bytes."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable
from typing import Any

_STARTS = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d1AY" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ",),
}
OPENERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)


def compression_of(content: bytes) -> str | None:
    return next((name for name, starts in _STARTS.items() if content.startswith(starts)), None)
