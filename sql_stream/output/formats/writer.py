"""What every output format does."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from itertools import pairwise
from typing import ClassVar

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.text_ops import byte_lengths
from sql_stream.output import BINARY_FORMATS, FORMATS
from sql_stream.output.terminal import Style
from sql_stream.plugin import Answer, Integers
from sql_stream.result import Block, Cells, OutputColumn

# How many values are turned into text at once, which bounds the memory that the text takes.
_VALUES_AT_ONCE = 1 << 18
# A long text counts as one more value for every so many bytes.
_BYTES_PER_VALUE = 32


class Writer(ABC):
    """Turns one statement's blocks into bytes, as they come."""

    # What stands between this answer and an earlier one.
    gap: ClassVar[bytes] = b""

    def __init__(self, columns: list[OutputColumn], style: Style) -> None:
        self.columns = columns
        self.style = style
        self.rows_seen = 0
        self.notes: list[str] = []

    def start(self) -> bytes:
        return b""

    def continue_after(self, rows: int) -> None:
        """In place of `start`, where so many rows have been written before."""
        self.rows_seen = rows

    @abstractmethod
    def rows(self, block: Block) -> bytes:
        """The text of some rows: at least one, and not very many."""

    def end(self) -> bytes:
        return b""

    def finish(self, write: Callable[[bytes], None]) -> None:
        """Hand over the `end`. A format that has much left to write does so in pieces."""
        write(self.end())

    def close(self) -> None:  # noqa: B027
        """Let go of any temporary file, whether or not the answer was finished."""

    def write(self, block: Block) -> Iterator[bytes]:
        for part in _split_block(block):
            yield self.rows(part)
            self.rows_seen += len(part)

    def whole(self, blocks: Iterable[Block]) -> bytes:
        return b"".join([self.start(), *(text for block in blocks for text in self.write(block)), self.end()])


def _split_block(block: Block) -> Iterator[Block]:
    step = max(_VALUES_AT_ONCE // max(len(block.columns), 1), 1)
    for start in range(0, len(block), step):
        part = block.take(slice(start, start + step))
        extra = sum(map(_count_extra_values, part.columns), np.zeros(len(part), np.int64))
        if np.sum(extra) <= _VALUES_AT_ONCE:
            yield part
            continue
        cuts = np.flatnonzero(np.diff(np.cumsum(extra) // _VALUES_AT_ONCE)) + 1
        yield from (part.take(slice(*ends)) for ends in pairwise([0, *cuts.tolist(), len(part)]))


def _count_extra_values(data: Column | Cells) -> Integers | int:
    """For each row, how many values its long text or its list stands for."""
    if isinstance(data, Column):
        return byte_lengths(data) // _BYTES_PER_VALUE if data.buffers else 0
    if isinstance(data, list):
        return np.array([len(each.value) * len(each.value[0]) if _has_entries(each) else 0 for each in data])
    if not data.entries:
        return _count_extra_values(data.value)
    frame = data.entries.frame
    values = sum(map(_count_extra_values, frame.columns.values()), np.full(frame.height, len(frame.columns)))
    return np.diff(np.append(0, np.cumsum(values))[data.entries.starts])


def _has_entries(answer: Answer) -> bool:
    return isinstance(answer.value, list) and bool(answer.value) and isinstance(answer.value[0], dict)


def writer_for(format_name: str, columns: list[OutputColumn], style: Style) -> Writer:
    module, _, name = (FORMATS | BINARY_FORMATS)[format_name].partition(":")
    writer: type[Writer] = getattr(import_module(f"{__package__}.{module}"), name)
    return writer(columns, style)
