"""Plain values and numeric arrays as bytes, and back. Decoding builds nothing but those.

The bytes are the length of a JSON text (8 bytes, little-endian), that text, and then the arrays' contents. In the
text, whatever JSON lacks is an object with one key, which names its type.
"""

import io
import json
import math
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import dtypes
from sql_stream.columns.far_times import FarTime

_ARRAY_TYPES = frozenset({"|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8"})
_LARGE_ARRAY_BYTES = 1 << 12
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
    return b"".join(encode_parts(value))


def encode_parts(value: Any) -> list[bytes | memoryview]:
    """The bytes of `encode` in parts, which share the memory of the value's large arrays."""
    arrays = _ArrayWriter()
    text = json.dumps(_add_tags(value, arrays), separators=(",", ":")).encode()
    return [len(text).to_bytes(8, "little"), text, *(memoryview(part) for part in arrays.parts)]


def decode(data: bytes) -> Any:
    """Raises ValueError for bytes that `encode` did not make."""
    return decode_stream(io.BytesIO(data), len(data))


def decode_stream(stream: io.BufferedIOBase, length: int) -> Any:
    """As `decode`, for a stream of so many bytes. Each array is read straight into its place."""
    text_length = int.from_bytes(stream.read(8), "little")
    if text_length > length - 8:
        raise ValueError("malformed contents: they are cut short")
    arrays = _ArrayReader(stream, length - 8 - text_length)
    try:
        return json.loads(stream.read(text_length), object_hook=lambda tagged: _decode_tag(tagged, arrays))
    except (TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"malformed contents: {error!r}") from error


class _ArrayWriter:
    def __init__(self) -> None:
        self.parts: list[Any] = []
        self._size = 0
        self._small: bytearray | None = None

    def add(self, array: NDArray[Any]) -> int:
        """Gives the array's offset. Small arrays are copied together, since a part for each would cost more."""
        if array.nbytes >= _LARGE_ARRAY_BYTES:
            self.parts.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
            self._small = None
        else:
            if self._small is None:
                self.parts.append(small := bytearray())
                self._small = small
            self._small += array.tobytes()
        self._size += array.nbytes
        return self._size - array.nbytes


class _ArrayReader:
    """The arrays lie in the order in which the text names them."""

    def __init__(self, stream: io.BufferedIOBase, size: int) -> None:
        self._stream, self._size, self._offset = stream, size, 0

    def read(self, dtype: np.dtype[Any], shape: list[int], offset: int) -> NDArray[Any]:
        size = math.prod(shape) * dtype.itemsize
        if offset != self._offset or not 0 <= size <= self._size - offset:
            raise ValueError("an array lies outside its place")
        array = np.empty(shape, dtype)
        if size and self._stream.readinto(array.reshape(-1).view(np.uint8).data) != size:
            raise ValueError("an array is cut short")
        self._offset += size
        return array.astype(dtype.newbyteorder("="), copy=False)


def _add_tags(value: Any, arrays: _ArrayWriter) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    is_plain = isinstance(value, int | str) and not isinstance(value, FarTime)
    if value is None or is_plain or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, list):
        return [_add_tags(member, arrays) for member in value]
    if isinstance(value, tuple):
        return {"tuple": _add_tags(list(value), arrays)}
    if isinstance(value, dict):
        return {"map": [_add_tags([key, member], arrays) for key, member in value.items()]}
    if isinstance(value, np.ndarray):
        dtype = value.dtype.newbyteorder("<")
        if dtype.str not in _ARRAY_TYPES:
            raise TypeError(f"an array of {value.dtype} cannot be saved")
        return {"array": [dtype.str, value.shape, arrays.add(value.astype(dtype, copy=False))]}
    for tag, (kind, spell, _) in _SCALARS.items():
        if isinstance(value, kind):
            return {tag: spell(value)}
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def _decode_tag(tagged: dict[str, Any], arrays: _ArrayReader) -> Any:
    ((tag, content),) = tagged.items()
    if tag == "tuple":
        return tuple(content)
    if tag == "map":
        return dict(content)
    if tag == "array":
        dtype, shape, offset = content
        if dtype not in _ARRAY_TYPES:
            raise ValueError(f"unknown array type {dtype!r}")
        return arrays.read(np.dtype(dtype), shape, offset)
    return _SCALARS[tag][2](content)
