"""Messages of one partition, held as columns."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from confluent_kafka import Message
from numpy.typing import NDArray

from sql_stream.columns import Column, RowNumbers, dtypes
from sql_stream.columns.text_ops import text_column
from sql_stream.schema import Kind, Type
from sql_stream.value_class import value_class

PARTITION, OFFSET, TIMESTAMP, KEY = "_partition", "_offset", "_timestamp", "_key"
MESSAGE_COLUMNS = {
    PARTITION: Type(Kind.INTEGER),
    OFFSET: Type(Kind.INTEGER),
    TIMESTAMP: Type(Kind.TIMESTAMP),
    KEY: Type(Kind.TEXT),
}


@value_class
class Messages:
    partition: int
    offsets: NDArray[np.int64]
    # The values, with a line feed between each two, and their lengths. A tombstone's is -1.
    text: bytes
    lengths: NDArray[np.int64]
    # The timestamps and the keys, by their columns' names, if they are wanted.
    extras: dict[str, NDArray[Any]]

    @classmethod
    def join(cls, parts: Sequence["Messages"]) -> "Messages":
        parts = list(filter(len, parts)) or parts[:1]
        if len(parts) == 1:
            return parts[0]
        return cls(
            parts[0].partition,
            np.concatenate([part.offsets for part in parts]),
            b"\n".join([part.text for part in parts]),
            np.concatenate([part.lengths for part in parts]),
            {name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
        )

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def next_offset(self) -> int:
        return int(self.offsets[-1]) + 1

    @property
    def starts(self) -> NDArray[np.int64]:
        """Where each value starts in the text, and where one more would."""
        return np.concatenate([[0], (np.maximum(self.lengths, 0) + 1).cumsum()])

    def split_values(self) -> list[bytes]:
        """A tombstone's is empty."""
        if len(lines := self.text.split(b"\n")) == len(self):
            return lines
        return [self.text[start : end - 1] for start, end in pairwise(self.starts.tolist())]

    def cut(self, start: int, end: int) -> "Messages":
        if end - start == len(self):
            return self
        starts, rows = self.starts, slice(start, end)
        text = self.text[starts[start] : max(starts[end] - 1, 0)]
        extras = {name: values[rows] for name, values in self.extras.items()}
        return Messages(self.partition, self.offsets[rows], text, self.lengths[rows], extras)

    def take(self, rows: RowNumbers) -> "Messages":
        text = b"\n".join(map(self.split_values().__getitem__, rows.tolist()))
        extras = {name: values[rows] for name, values in self.extras.items()}
        return Messages(self.partition, self.offsets[rows], text, self.lengths[rows], extras)

    def with_values(self, values: Sequence[bytes]) -> "Messages":
        return Messages(self.partition, self.offsets, *_join_values(values), self.extras)

    def make_column(self, name: str) -> Column:
        """One of `MESSAGE_COLUMNS`."""
        if name == TIMESTAMP:
            return Column(dtypes.TIMESTAMP, self.extras[name] * 1000, self.extras[name] >= 0)
        if name == KEY:
            keys = self.extras[name].tolist()
            return text_column([None if key is None else key.decode(errors="backslashreplace") for key in keys])
        return Column.of(self.offsets if name == OFFSET else np.full(len(self), self.partition, np.int64))


class Collector:
    """Takes what is wanted out of the library's objects for one partition, so that those can be freed at once."""

    def __init__(self, partition: int, columns: Collection[str]) -> None:
        self._partition = partition
        self._offsets = [np.empty(0, np.int64)]
        self._values: list[bytes | None] = []
        self._extras: dict[str, list[Any]] = {name: [] for name in (TIMESTAMP, KEY) if name in columns}

    def add(self, received: Sequence[Message]) -> None:
        """Mapping a method of the class runs no Python code for each message."""
        first, count = received[0].offset() or 0, len(received)
        if received[-1].offset() == first + count - 1:
            self._offsets.append(np.arange(first, first + count))
        else:
            self._offsets.append(np.fromiter(map(Message.offset, received), np.int64, count))
        self._values += map(Message.value, received)
        if TIMESTAMP in self._extras:
            self._extras[TIMESTAMP] += map(itemgetter(1), map(Message.timestamp, received))
        if KEY in self._extras:
            self._extras[KEY] += map(Message.key, received)

    def finish(self) -> Messages:
        extras = {
            name: np.fromiter(values, object if name == KEY else np.int64, len(values))
            for name, values in self._extras.items()
        }
        return Messages(self._partition, np.concatenate(self._offsets), *_join_values(self._values), extras)


def _join_values(values: Sequence[Any]) -> tuple[bytes, NDArray[np.int64]]:
    try:
        return b"\n".join(values), np.fromiter(map(len, values), np.int64, len(values))
    except TypeError:
        lengths = [-1 if value is None else len(value) for value in values]
        return b"\n".join([value or b"" for value in values]), np.array(lengths, np.int64)


def name_place(topic: str, partition: int, offset: int) -> str:
    return f"{topic}, partition {partition}, offset {offset}"
