"""Find fields in a FlatBuffer, in which Arrow writes its metadata. Damage raises `struct.error`.

Each table points back to a list of where its fields lie.
"""

import struct


def follow_offset(data: bytes, at: int) -> int:
    return at + int(struct.unpack_from("<I", data, at)[0])


def find_field(data: bytes, table: int, index: int) -> int:
    """Where a table's field lies; 0 if it is left at its default."""
    places = table - struct.unpack_from("<i", data, table)[0]
    if 4 + 2 * index >= struct.unpack_from("<H", data, places)[0]:
        return 0
    offset: int = struct.unpack_from("<H", data, places + 4 + 2 * index)[0]
    return table + offset if offset else 0


def read_number(data: bytes, table: int, index: int, code: str, default: int = 0) -> int:
    at = find_field(data, table, index)
    return int(struct.unpack_from("<" + code, data, at)[0]) if at else default


def list_tables(data: bytes, table: int, index: int) -> list[int]:
    """The tables in a field that is a vector of them."""
    if not (at := find_field(data, table, index)):
        return []
    vector = follow_offset(data, at)
    count = struct.unpack_from("<I", data, vector)[0]
    return [follow_offset(data, vector + 4 + 4 * place) for place in range(count)]
