"""What every output format does."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import ClassVar

from sql_stream.output import FORMATS
from sql_stream.output.terminal import Style
from sql_stream.result import Block, OutputColumn

# How many values are turned into text at once, which bounds the memory that the text takes.
_VALUES_AT_ONCE = 1 << 18


class Writer(ABC):
    """Turns one statement's blocks into UTF-8, as they come."""

    # What stands between this answer and an earlier one.
    gap: ClassVar[bytes] = b""

    def __init__(self, columns: list[OutputColumn], style: Style) -> None:
        self.columns = columns
        self.style = style
        self.rows_seen = 0

    def start(self) -> bytes:
        return b""

    @abstractmethod
    def rows(self, block: Block) -> bytes:
        """The text of some rows: at least one, and not very many."""

    def end(self) -> bytes:
        return b""

    def write(self, block: Block) -> Iterator[bytes]:
        step = max(_VALUES_AT_ONCE // len(self.columns), 1)
        for start in range(0, len(block), step):
            part = block.take(slice(start, start + step))
            yield self.rows(part)
            self.rows_seen += len(part)

    def whole(self, blocks: Iterable[Block]) -> bytes:
        return b"".join([self.start(), *(text for block in blocks for text in self.write(block)), self.end()])


def writer_for(format_name: str, columns: list[OutputColumn], style: Style) -> Writer:
    module, _, name = FORMATS[format_name].partition(":")
    writer: type[Writer] = getattr(import_module(f"{__package__}.{module}"), name)
    return writer(columns, style)
