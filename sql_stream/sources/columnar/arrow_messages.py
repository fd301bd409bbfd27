"""Cut Arrow's IPC format into its messages: a schema, dictionaries and batches of rows."""

import struct
from collections.abc import Callable
from threading import Event

from sql_stream.errors import DataError, LimitError
from sql_stream.settings import format_size
from sql_stream.sources.columnar.flatbuffer import (
    Buffer,
    find_field,
    follow_offset,
    list_structs,
    read_number,
    table_at,
)
from sql_stream.sources.transport.byte_input import Fill
from sql_stream.value_class import value_class

MAX_BATCH_SIZE = 2 << 30
SCHEMA, DICTIONARY, RECORD_BATCH = 1, 2, 3
_BATCH_BUFFERS, _BATCH_COMPRESSION = 2, 3
# A message starts with four bytes of ones and the length of its metadata.
PREFIX_SIZE = 8
END = b"\xff\xff\xff\xff" + bytes(4)


@value_class
class Message:
    data: bytes
    kind: int
    # A batch's rows, or a dictionary's id.
    number: int
    is_delta: bool

    def measure_decoded(self) -> int:
        """The bytes of a record batch once it is decompressed."""
        body = PREFIX_SIZE + int.from_bytes(self.data[4:PREFIX_SIZE], "little")
        return measure_batch(self.data[PREFIX_SIZE:body], lambda at, size: self.data[body + at : body + at + size])


def header_of(metadata: Buffer) -> int:
    return table_at(metadata, follow_offset(metadata, 0), 2)


def is_delta(metadata: Buffer) -> bool:
    return bool(read_number(metadata, header_of(metadata), 2, "B"))


def count_rows(metadata: Buffer) -> int:
    return read_number(metadata, header_of(metadata), 0, "q")


def measure_batch(metadata: Buffer, read_body: Callable[[int, int], Buffer]) -> int:
    """The bytes of a batch once it is decompressed. A compressed buffer starts with its length, or with -1."""
    header = header_of(metadata)
    buffers = list_structs(metadata, header, _BATCH_BUFFERS, "QQ")
    if not find_field(metadata, header, _BATCH_COMPRESSION):
        return sum(size for _, size in buffers)
    return sum(max(struct.unpack("<q", read_body(start, 8))[0], size) for start, size in buffers if size)


class MessageReader:
    def __init__(self, name: str, fill: Fill, stop: Event, is_file: bool) -> None:
        """In Arrow's file format, the messages lie between a signature and a footer."""
        self._name, self._fill, self._stop, self._is_file = name, fill, stop, is_file
        if is_file:
            self._read(PREFIX_SIZE)

    def next(self) -> Message | None:
        """None at the end, or once stopped."""
        while (prefix := self._read(PREFIX_SIZE, may_end=True)) == END:
            if self._is_file:
                return None
        if not prefix or not (metadata := self._read(int.from_bytes(prefix[4:], "little"))):
            return None
        try:
            root = follow_offset(metadata, 0)
            kind = read_number(metadata, root, 1, "B")
            number = count_rows(metadata) if kind != SCHEMA else 0
            extends = kind == DICTIONARY and is_delta(metadata)
            body = self._read(read_number(metadata, root, 3, "Q"))
        except struct.error:
            raise DataError(f"{self._name} cannot be read as Arrow: a message is damaged") from None
        return None if self._stop.is_set() else Message(prefix + metadata + body, kind, number, extends)

    def _read(self, size: int, may_end: bool = False) -> bytes:
        if size > MAX_BATCH_SIZE:
            raise LimitError(f"{self._name} has an Arrow batch larger than the limit of {format_size(MAX_BATCH_SIZE)}")
        view, done = memoryview(bytearray(size)), 0
        while done < size:
            count = self._fill(view[done:])
            if self._stop.is_set() or (count == 0 and may_end and not done):
                return b""
            if count == 0:
                raise DataError(f"{self._name} is cut short in the middle of an Arrow message")
            done += count or 0
        return bytes(view)
