"""Messages of one partition, held as columns."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column, RowNumbers, dtypes
from sql_stream.columns.text_ops import text_column
from sql_stream.schema import Kind, Type
from sql_stream.value_class import value_class

if TYPE_CHECKING:
    from confluent_kafka import Message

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
    # Bytes, or None for a tombstone.
    values: NDArray[Any]
    # Of the values.
    lengths: NDArray[np.int64]
    # The timestamps and the keys, by their columns' names, if they are wanted.
    extras: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, partition: int, received: Sequence["Message"], columns: Collection[str]) -> "Messages":
        """Mapping a method of the class runs no Python code for each message."""
        from confluent_kafka import Message

        count, extras = len(received), {}
        if TIMESTAMP in columns:
            extras[TIMESTAMP] = np.array([time for _, time in map(Message.timestamp, received)], np.int64)
        if KEY in columns:
            extras[KEY] = np.fromiter(map(Message.key, received), object, count)
        return cls(
            partition,
            np.fromiter(map(Message.offset, received), np.int64, count),
            np.fromiter(map(Message.value, received), object, count),
            np.fromiter(map(len, received), np.int64, count),
            extras,
        )

    @classmethod
    def join(cls, parts: Sequence["Messages"]) -> "Messages":
        if len(parts) == 1:
            return parts[0]
        return cls(
            parts[0].partition,
            np.concatenate([part.offsets for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.lengths for part in parts]),
            {name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
        )

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def next_offset(self) -> int:
        return int(self.offsets[-1]) + 1

    def take(self, rows: RowNumbers | slice) -> "Messages":
        extras = {name: values[rows] for name, values in self.extras.items()}
        return Messages(self.partition, self.offsets[rows], self.values[rows], self.lengths[rows], extras)

    def with_values(self, values: Sequence[bytes]) -> "Messages":
        lengths = np.fromiter(map(len, values), np.int64, len(values))
        return Messages(self.partition, self.offsets, np.fromiter(values, object, len(values)), lengths, self.extras)

    def make_column(self, name: str) -> Column:
        """One of `MESSAGE_COLUMNS`."""
        if name == TIMESTAMP:
            return Column(dtypes.TIMESTAMP, self.extras[name] * 1000, self.extras[name] >= 0)
        if name == KEY:
            keys = self.extras[name].tolist()
            return text_column([None if key is None else key.decode(errors="backslashreplace") for key in keys])
        return Column.of(self.offsets if name == OFFSET else np.full(len(self), self.partition, np.int64))


def name_place(topic: str, partition: int, offset: int) -> str:
    return f"{topic}, partition {partition}, offset {offset}"
