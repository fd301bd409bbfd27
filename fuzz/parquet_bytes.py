"""Put Parquet files together by hand. Structs are dicts by the field numbers of parquet.thrift."""

import struct
from collections.abc import Iterator
from random import Random
from typing import Any

from sql_stream.sources.columnar.parquet._parquet import read_thrift
from sql_stream.sources.columnar.parquet.faults import Damaged
from sql_stream.sources.columnar.parquet.write_thrift import write_struct

EXTREMES = [-(2**63), -1, 2**20, 2**24, 2**28, 2**31 - 1, 2**31, 2**32, 2**40, 2**63 - 1]


def split_footer(data: bytes) -> tuple[bytes, dict[int, Any]]:
    start = max(len(data) - 8 - int.from_bytes(data[-8:-4], "little"), 0)
    return data[:start], read_thrift(data[start:-8])


def append_footer(body: bytes, footer: dict[int, Any]) -> bytes:
    encoded = write_struct(footer)
    return body + encoded + struct.pack("<I", len(encoded)) + b"PAR1"


def page(body: bytes, rows: int, encoding: int = 0, size: int | None = None) -> bytes:
    """A data page of version 1. `size` is that of the body once decompressed."""
    details = {1: rows, 2: encoding, 3: 3, 4: 3}
    return write_struct({1: 0, 2: len(body) if size is None else size, 3: len(body), 5: details}) + body


def dictionary_page(body: bytes, entries: int) -> bytes:
    return write_struct({1: 2, 2: len(body), 3: len(body), 7: {1: entries, 2: 0}}) + body


def file_of_pages(pages: bytes, rows: int, element: dict[int, Any] | None = None, codec: int = 0) -> bytes:
    """A file of one column `a`, by default a required INT32."""
    element = {1: 1, 3: 0, 4: b"a"} | (element or {})
    chunk = {2: 4, 3: {1: element[1], 2: [0], 3: [b"a"], 4: codec, 5: rows, 6: len(pages), 7: len(pages), 9: 4}}
    group = {1: [chunk], 2: len(pages), 3: rows}
    return append_footer(b"PAR1" + pages, {1: 1, 2: [{4: b"root", 5: 1}, element], 3: rows, 4: [group]})


def wrap_page(data: bytes) -> bytes:
    """A valid file around a page's body. Four bytes before it give the type, repetition, encoding and rows."""
    physical_type, repetition, encoding, rows = data[:4].ljust(4, b"\0")
    element = {1: physical_type % 8, 2: 16, 3: repetition % 2, 6: 0 if physical_type == 6 else None}
    return file_of_pages(dictionary_page(bytes(1600), 100) + page(data[4:], rows, encoding % 10), rows, element)


def mutate_footer(data: bytes, rng: Random) -> bytes | None:
    """Change one value and leave the rest well formed, which changing bytes seldom does. None if there is no footer."""
    try:
        body, footer = split_footer(data)
    except Damaged:
        return None
    if not (places := list(_list_places(footer))):
        return None
    holder, key = rng.choice(places)
    old = holder[key]
    if type(old) is not int or rng.random() < 0.1:
        holder[key] = rng.choice(
            [None, b"", rng.randbytes(rng.randrange(20)), {}, {rng.randrange(1, 20): {}}, [old] * 2]
        )
    elif rng.random() < 0.3:
        # Counts that are stated twice must change together, or the first check refuses the file.
        new = rng.choice(EXTREMES)
        for holder, key in places:
            if type(holder[key]) is int and holder[key] == old:
                holder[key] = new
    else:
        holder[key] = rng.choice([rng.choice(EXTREMES), rng.randrange(24), old // 2])
    return append_footer(body, footer)


def _list_places(holder: Any) -> Iterator[tuple[Any, int]]:
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from _list_places(holder[key])
