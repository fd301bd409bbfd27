"""The Arrow schema that some writers add to the footer. It tells the types that Parquet has no name for."""

import binascii
import re
import struct
from typing import NamedTuple

from sql_stream.sources.columnar.flatbuffer import find_field, follow_offset, list_tables, read_number

# The members of the Type union in Arrow's Schema.fbs.
_NULL, _INT, _DATE, _TIMESTAMP, _DURATION = 1, 2, 8, 10, 18
_TEXTS = (5, 20, 24)
_UNITS = {0: "s", 1: "ms", 2: "us", 3: "ns"}
# Polars fails on a zone such as +05:30, so it is overwritten with UTC. As FlatBuffer strings, both take 11 bytes.
_ODD_OFFSET, _UTC = rb"\x06\0\0\0[+-]\d\d:(?!00)\d\d\0", b"\x03\0\0\0UTC\0\0\0\0"


class Hint(NamedTuple):
    name: str = ""
    unit: str = ""


class ArrowField(NamedTuple):
    """A field of the schema, or the schema itself. Damage is ignored, since Parquet's own types still hold."""

    message: bytes
    table: int
    is_root: bool = False

    @classmethod
    def root_of(cls, encoded: bytes) -> "ArrowField | None":
        try:
            framed = binascii.a2b_base64(encoded)
            message = framed[8 if framed.startswith(b"\xff\xff\xff\xff") else 4 :]
            return cls(message, follow_offset(message, find_field(message, follow_offset(message, 0), 2)), True)
        except (binascii.Error, struct.error):
            return None

    def children(self, count: int) -> "list[ArrowField] | None":
        """None unless there are as many as Parquet has."""
        try:
            tables = list_tables(self.message, self.table, 1 if self.is_root else 5)
        except struct.error:
            return None
        return [ArrowField(self.message, table) for table in tables] if len(tables) == count else None

    def hint(self) -> Hint:
        message = self.message
        try:
            kind = read_number(message, self.table, 2, "B")
            details = follow_offset(message, find_field(message, self.table, 3))
            if kind == _DURATION:
                return Hint("duration", _UNITS[read_number(message, details, 0, "h", default=1)])
            if kind == _TIMESTAMP:
                return Hint("timestamp", _UNITS[read_number(message, details, 0, "h")])
            if kind == _DATE and read_number(message, details, 0, "h", default=1):
                return Hint("date64")
            if kind == _INT and read_number(message, details, 0, "i") == 128:
                return Hint("int128" if read_number(message, details, 1, "B") else "uint128")
        except (struct.error, KeyError):
            return Hint()
        return Hint("null" if kind == _NULL else "text" if kind in _TEXTS else "")

    def encode_alone(self, root: "ArrowField") -> bytes:
        """The schema as the footer holds it, with this as its only field."""
        message = bytearray(re.sub(_ODD_OFFSET, _UTC, self.message))
        fields = follow_offset(self.message, find_field(self.message, root.table, 1))
        struct.pack_into("<Ii", message, fields, 1, self.table - fields - 4)
        return binascii.b2a_base64(struct.pack("<iI", -1, len(message)) + message, newline=False)
