"""Plain values and numeric arrays as bytes, and back. Decoding builds nothing but those.

The bytes are the length of a JSON text (8 bytes, little-endian), that text, and then the arrays' contents. In the
text, whatever JSON lacks is an object with one key, which names its type.
"""

import json
import math
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from sql_stream.columns import dtypes
from sql_stream.columns.far_times import FarTime

_ARRAY_TYPES = frozenset({"|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8"})
_FAR_DTYPES = {dtype.name: dtype for dtype in (dtypes.DATE, dtypes.TIMESTAMP, dtypes.DURATION, dtypes.TIME)}

# A datetime is a date too, so it comes first.
_SCALARS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "far time": (
        FarTime,
        lambda far: [str(far), far.dtype.name, far.ticks],
        lambda parts: FarTime.of(parts[0], _FAR_DTYPES[parts[1]], int(parts[2])),
    ),
    "float": (float, repr, float),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, lambda ratio: [ratio.numerator, ratio.denominator], lambda pair: Fraction(*pair)),
    "timestamp": (datetime, datetime.isoformat, datetime.fromisoformat),
    "date": (date, date.isoformat, date.fromisoformat),
    "time": (time, time.isoformat, time.fromisoformat),
    "duration": (timedelta, lambda span: span // timedelta(microseconds=1), lambda us: timedelta(microseconds=us)),
}


def encode(value: Any) -> bytes:
    """Raises TypeError for a value that is not plain."""
    arrays = bytearray()
    text = json.dumps(_tagged(value, arrays), separators=(",", ":")).encode()
    return len(text).to_bytes(8, "little") + text + arrays


def decode(data: bytes) -> Any:
    """Raises ValueError for bytes that `encode` did not make."""
    end = 8 + int.from_bytes(data[:8], "little")
    arrays = memoryview(data)[end:]
    try:
        return json.loads(data[8:end], object_hook=lambda tagged: _untagged(tagged, arrays))
    except (TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"malformed contents: {error!r}") from error


def _tagged(value: Any, arrays: bytearray) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    is_plain = isinstance(value, int | str) and not isinstance(value, FarTime)
    if value is None or is_plain or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, list):
        return [_tagged(member, arrays) for member in value]
    if isinstance(value, tuple):
        return {"tuple": _tagged(list(value), arrays)}
    if isinstance(value, dict):
        return {"map": [_tagged([key, member], arrays) for key, member in value.items()]}
    if isinstance(value, np.ndarray):
        dtype = value.dtype.newbyteorder("<")
        if dtype.str not in _ARRAY_TYPES:
            raise TypeError(f"an array of {value.dtype} cannot be saved")
        offset = len(arrays)
        arrays += value.astype(dtype, copy=False).tobytes()
        return {"array": [dtype.str, value.shape, offset]}
    for tag, (kind, spell, _) in _SCALARS.items():
        if isinstance(value, kind):
            return {tag: spell(value)}
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def _untagged(tagged: dict[str, Any], arrays: memoryview) -> Any:
    ((tag, content),) = tagged.items()
    if tag == "tuple":
        return tuple(content)
    if tag == "map":
        return dict(content)
    if tag == "array":
        dtype, shape, offset = content
        if dtype not in _ARRAY_TYPES:
            raise ValueError(f"unknown array type {dtype!r}")
        stored = np.frombuffer(arrays, dtype, math.prod(shape), offset)
        return stored.astype(stored.dtype.newbyteorder("=")).reshape(shape)
    return _SCALARS[tag][2](content)
