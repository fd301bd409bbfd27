"""Write Thrift's compact protocol, from values like those that `read_thrift` gives."""

from typing import Any

import numpy as np

_TRUE, _FALSE = 1, 2
_KINDS = {bool: _TRUE, np.int8: 3, int: 5, np.int64: 6, bytes: 8, list: 9, dict: 12}


def write_struct(fields: dict[int, Any]) -> bytes:
    """Python's integers are written as 32-bit ones, and numpy's in their own size. A field of None is left out."""
    parts, previous = [], 0
    for number, value in sorted(fields.items()):
        if value is None:
            continue
        kind = _FALSE if value is False else _KINDS[type(value)]
        step = number - previous
        parts.append(bytes([step << 4 | kind]) if 0 < step < 16 else bytes([kind]) + _write_value(number))
        parts.append(b"" if isinstance(value, bool) else _write_value(value))
        previous = number
    return b"".join(parts) + b"\0"


def _write_value(value: Any) -> bytes:
    match value:
        case bool():
            return bytes([_TRUE if value else _FALSE])
        case _ if isinstance(value, np.int8):
            return bytes(value.tobytes())
        case bytes():
            return _write_varint(len(value)) + value
        case dict():
            return write_struct(value)
        case list():
            items = [item for item in value if item is not None]
            kind, count = _KINDS[type(items[0]) if items else dict], len(items)
            header = bytes([count << 4 | kind]) if count < 15 else bytes([0xF0 | kind]) + _write_varint(count)
            return header + b"".join(map(_write_value, items))
    return _write_varint(int(value) << 1 ^ int(value) >> 63)


def _write_varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 127:
        encoded.append(number & 127 | 128)
        number >>= 7
    return bytes([*encoded, number])
