"""Find and change fields in a FlatBuffer, in which Arrow writes its metadata. Damage raises `struct.error`.

Each table points back to a list of where its fields lie.
"""

import struct

Buffer = bytes | bytearray


def follow_offset(data: Buffer, at: int) -> int:
    return at + int(struct.unpack_from("<I", data, at)[0])


def find_field(data: Buffer, table: int, index: int) -> int:
    """Where a table's field lies; 0 if it is left at its default."""
    places = table - struct.unpack_from("<i", data, table)[0]
    if 4 + 2 * index >= struct.unpack_from("<H", data, places)[0]:
        return 0
    offset: int = struct.unpack_from("<H", data, places + 4 + 2 * index)[0]
    return table + offset if offset else 0


def read_number(data: Buffer, table: int, index: int, code: str, default: int = 0) -> int:
    at = find_field(data, table, index)
    return int(struct.unpack_from("<" + code, data, at)[0]) if at else default


def list_tables(data: Buffer, table: int, index: int) -> list[int]:
    """The tables in a field that is a vector of them."""
    if not (at := find_field(data, table, index)):
        return []
    vector = follow_offset(data, at)
    count = struct.unpack_from("<I", data, vector)[0]
    return [follow_offset(data, vector + 4 + 4 * place) for place in range(count)]


def list_structs(data: Buffer, table: int, index: int, layout: str) -> list[tuple[int, ...]]:
    if not (at := find_field(data, table, index)):
        return []
    vector, size = follow_offset(data, at), struct.calcsize("<" + layout)
    count = struct.unpack_from("<I", data, vector)[0]
    return [struct.unpack_from("<" + layout, data, vector + 4 + size * place) for place in range(count)]


def table_at(data: Buffer, table: int, index: int) -> int:
    """The table or vector that a field refers to."""
    if not (at := find_field(data, table, index)):
        raise struct.error("a field is missing")
    return follow_offset(data, at)


def point_at(data: bytearray, at: int, target: int) -> None:
    struct.pack_into("<I", data, at, target - at)


def drop_fields(data: bytearray, table: int, indexes: list[int]) -> None:
    """Tables may share a list of places, so this one is given a copy of its own."""
    places = table - struct.unpack_from("<i", data, table)[0]
    copy = data[places : places + struct.unpack_from("<H", data, places)[0]]
    for index in indexes:
        if 4 + 2 * index < len(copy):
            struct.pack_into("<H", copy, 4 + 2 * index, 0)
    struct.pack_into("<i", data, table, table - len(data))
    data += copy
