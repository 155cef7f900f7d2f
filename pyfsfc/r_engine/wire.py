"""The bytes that cross between Python and R. r-bridge/R/wire.R is the other end.

Bytes are the one type that every version of rpy2 and reticulate converts, whatever NumPy is installed.
A value is a tag and its content, all little-endian. R has no scalars, so one arrives as a vector of one.

======================  =========================================
Python                  R
======================  =========================================
None                    NULL
array of floats         numeric vector or array; NaN stands for NA
array of booleans       logical vector
list of str or None     character vector
bytes                   raw vector
dict                    named list
tuple                   unnamed list
======================  =========================================
"""

import io
import math
import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np


class _Tag(IntEnum):
    NULL = 0
    NUMBERS = 1
    FLAGS = 2
    TEXT = 3
    BYTES = 4
    RECORD = 5
    SEQUENCE = 6


def encode(value: Any) -> bytearray:
    """Give the bytes of a value, as the one type that reticulate turns into a raw vector."""
    return bytearray().join(_pieces(value))


def decode(message: bytes | bytearray) -> Any:
    """Give the value that these bytes stand for."""
    return _read(io.BytesIO(message))


def _counts(*counts: int) -> bytes:
    return struct.pack(f"<{len(counts)}i", *counts)


def _pieces(value: Any) -> Iterator[bytes]:
    if value is None:
        yield _counts(_Tag.NULL)
    elif isinstance(value, bytes | bytearray):
        yield _counts(_Tag.BYTES, len(value))
        yield bytes(value)
    elif isinstance(value, str | list):
        yield from _text_pieces([value] if isinstance(value, str) else value)
    elif isinstance(value, dict):
        yield _counts(_Tag.RECORD)
        yield from _text_pieces(list(value))
        yield from _pieces(tuple(value.values()))
    elif isinstance(value, tuple):
        yield _counts(_Tag.SEQUENCE, len(value))
        for item in value:
            yield from _pieces(item)
    else:
        array = np.atleast_1d(value)
        yield _counts(_Tag.FLAGS if array.dtype == bool else _Tag.NUMBERS, array.ndim, *array.shape)
        yield array.astype("<f8", copy=False).tobytes(order="F")


def _text_pieces(texts: list[str | None]) -> Iterator[bytes]:
    yield _counts(_Tag.TEXT)
    yield from _pieces(np.array([text is None for text in texts], dtype=bool))
    # R's strings cannot hold a null character.
    ended = "".join((text or "").replace("\0", "\ufffd") + "\0" for text in texts)
    yield from _pieces(ended.encode(errors="replace"))


def _read_count(stream: io.BytesIO) -> int:
    return int(struct.unpack("<i", stream.read(4))[0])


def _read(stream: io.BytesIO) -> Any:
    tag = _Tag(_read_count(stream))
    if tag == _Tag.NULL:
        return None
    if tag == _Tag.BYTES:
        return stream.read(_read_count(stream))
    if tag == _Tag.TEXT:
        missing, texts = _read(stream), _read(stream).decode(errors="replace").split("\0")[:-1]
        return [None if is_missing else text for is_missing, text in zip(missing, texts, strict=True)]
    if tag == _Tag.RECORD:
        return dict(zip(_read(stream), _read(stream), strict=True))
    if tag == _Tag.SEQUENCE:
        return tuple(_read(stream) for _ in range(_read_count(stream)))
    shape = [_read_count(stream) for _ in range(_read_count(stream))]
    array = np.frombuffer(stream.read(8 * math.prod(shape)), dtype="<f8").reshape(shape, order="F")
    if tag == _Tag.FLAGS:
        return array == 1
    # R's NA is a signalling NaN, which would make NumPy warn at every sum.
    numbers = np.array(array, order="C")
    numbers[np.isnan(numbers)] = np.nan
    return numbers
