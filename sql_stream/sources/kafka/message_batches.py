"""Messages of one partition, held as columns."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column, RowNumbers, dtypes
from sql_stream.columns.text_ops import split_texts, text_column
from sql_stream.schema import Kind, Type
from sql_stream.sources.kafka import _kafka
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
    def of(cls, partition: int, collected: _kafka.Collector) -> "Messages":
        extras: dict[str, NDArray[Any]] = {}
        if collected.timestamps is not None:
            extras[TIMESTAMP] = np.asarray(collected.timestamps, np.int64)
        if collected.keys is not None:
            extras[KEY] = np.fromiter(collected.keys, object, len(collected.keys))
        offsets, lengths = np.asarray(collected.offsets, np.int64), np.asarray(collected.lengths, np.int64)
        return cls(partition, offsets, collected.take_text(), lengths, extras)

    @classmethod
    def none(cls, partition: int, columns: Collection[str]) -> "Messages":
        return cls.of(partition, new_collector(columns))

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

    def with_values(self, values: list[bytes]) -> "Messages":
        return Messages(self.partition, self.offsets, *_kafka.join_values(values), self.extras)

    def make_column(self, name: str) -> Column:
        """One of `MESSAGE_COLUMNS`."""
        if name == TIMESTAMP:
            return Column(dtypes.TIMESTAMP, self.extras[name] * 1000, self.extras[name] >= 0)
        if name == KEY:
            return _make_key_column(self.extras[name].tolist())
        return Column.of(self.offsets if name == OFFSET else np.full(len(self), self.partition, np.int64))


def new_collector(columns: Collection[str], expected_bytes: int = 0) -> _kafka.Collector:
    return _kafka.Collector(expected_bytes, TIMESTAMP in columns, KEY in columns)


def _make_key_column(keys: list[bytes | None]) -> Column:
    text, lengths = _kafka.join_values(keys, as_lines=False)
    if not text.isascii():
        return text_column([None if key is None else key.decode(errors="backslashreplace") for key in keys])
    texts = split_texts(np.frombuffer(text, np.uint8), np.maximum(lengths, 0).astype(np.int32))
    return Column(dtypes.TEXT, texts.values, lengths >= 0, texts.buffers)


def name_place(topic: str, partition: int, offset: int) -> str:
    return f"{topic}, partition {partition}, offset {offset}"
