"""The dictionaries of an Arrow stream, which later messages may replace or extend.

Polars cannot read a dictionary that was extended by a delta. So the metadata is rewritten to make its codes a column of
integers and each of its parts a batch of values, which Polars can read, and the codes are then looked up.
"""

from __future__ import annotations

import struct

from sql_stream.columns.polars_bridge import pl
from sql_stream.sources.columnar.arrow_messages import END, PREFIX_SIZE, RECORD_BATCH, Message, header_of
from sql_stream.sources.columnar.flatbuffer import drop_fields, find_field, list_tables, point_at, read_number, table_at

# Places of fields in Arrow's Schema.fbs and Message.fbs.
_SCHEMA_FIELDS, _DICTIONARY_BATCH_DATA = 1, 1
_MESSAGE_KIND, _MESSAGE_HEADER = 1, 2
_FIELD_TYPE_KIND, _FIELD_TYPE, _FIELD_DICTIONARY, _FIELD_CHILDREN = 2, 3, 4, 5
_ENCODING_ID, _ENCODING_INDEX_TYPE = 0, 1
_INTEGER_TYPE = 2


class NestedDeltaError(Exception):
    """A dictionary inside a list or a record has a delta."""


class Dictionaries:
    """The dictionaries at one point of a stream. It never changes, so any thread may decode with it."""

    def __init__(self, schema: bytes) -> None:
        self._schema = schema
        self._first_parts: dict[int, Message] = {}
        self._extended: dict[int, pl.Series] = {}

    def after(self, message: Message) -> Dictionaries:
        later, number = Dictionaries(self._schema), message.number
        later._first_parts, later._extended = dict(self._first_parts), dict(self._extended)
        first, values = later._first_parts.pop(number, None), later._extended.pop(number, None)
        values = self._read_values(first) if first and message.is_delta else values
        if message.is_delta and values is not None:
            later._extended[number] = pl.concat([values, self._read_values(message)])
        elif message.is_delta:
            later._extended[number] = self._read_values(message)
        else:
            later._first_parts[number] = message
        return later

    def decode(self, batch: Message) -> pl.DataFrame:
        schema = bytearray(self._schema[PREFIX_SIZE:])
        coded = [(place, field, number) for place, field, number in _coded_fields(schema) if number in self._extended]
        for _, field, _ in coded:
            schema[find_field(schema, field, _FIELD_TYPE_KIND)] = _INTEGER_TYPE
            index_type = table_at(schema, table_at(schema, field, _FIELD_DICTIONARY), _ENCODING_INDEX_TYPE)
            point_at(schema, find_field(schema, field, _FIELD_TYPE), index_type)
            drop_fields(schema, field, [_FIELD_DICTIONARY, _FIELD_CHILDREN])
        frame = _read(_with_prefix(schema), *(part.data for part in self._first_parts.values()), batch.data)
        for place, _, number in coded:
            codes = frame.to_series(place)
            frame.replace_column(place, self._extended[number].gather(codes).alias(codes.name))
        return frame

    def _read_values(self, part: Message) -> pl.Series:
        schema = bytearray(self._schema[PREFIX_SIZE:])
        fields = [field for _, field, number in _coded_fields(schema) if number == part.number]
        if not fields:
            raise NestedDeltaError
        vector = table_at(schema, header_of(schema), _SCHEMA_FIELDS)
        struct.pack_into("<I", schema, vector, 1)
        point_at(schema, vector + 4, fields[0])
        drop_fields(schema, fields[0], [_FIELD_DICTIONARY])

        batch = bytearray(part.data[PREFIX_SIZE:])
        root, data = struct.unpack_from("<I", batch)[0], table_at(batch, header_of(batch), _DICTIONARY_BATCH_DATA)
        batch[find_field(batch, root, _MESSAGE_KIND)] = RECORD_BATCH
        point_at(batch, find_field(batch, root, _MESSAGE_HEADER), data)
        return _read(_with_prefix(schema), part.data[:PREFIX_SIZE], bytes(batch)).to_series()


def _coded_fields(schema: bytearray) -> list[tuple[int, int, int]]:
    """For each column that has a dictionary: its place, its table in the metadata, and the dictionary's id."""
    return [
        (place, field, read_number(schema, table_at(schema, field, _FIELD_DICTIONARY), _ENCODING_ID, "q"))
        for place, field in enumerate(list_tables(schema, header_of(schema), _SCHEMA_FIELDS))
        if find_field(schema, field, _FIELD_DICTIONARY)
    ]


def _with_prefix(metadata: bytearray) -> bytes:
    padding = bytes(-len(metadata) % 8)
    return struct.pack("<ii", -1, len(metadata) + len(padding)) + metadata + padding


def _read(*parts: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(b"".join([*parts, END]))
