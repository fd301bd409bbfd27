"""On a terminal, show a live query's open windows below the closed ones, and redraw them in place."""

from copy import copy
from typing import BinaryIO

from sql_stream.output.formats.writer import Writer, writer_for
from sql_stream.output.screen.overlay import Overlay
from sql_stream.output.terminal import Ink, Style, counted, printable, size_of
from sql_stream.result import Block, OutputColumn


class WindowScreen:
    def __init__(self, terminal: BinaryIO, format_name: str, columns: list[OutputColumn]) -> None:
        self._terminal, self._format, self._columns = terminal, format_name, columns
        self._overlay = Overlay(terminal)
        self._parts: list[Block] = []

    def draw(self, block: Block, closed: Writer | None) -> None:
        """`closed` has written the closed windows. A copy of it goes on under the same header."""
        self._parts.append(block)
        if block.continued:
            return
        parts, self._parts = self._parts, []
        style = Style.of(self._terminal)
        writer = copy(closed) if closed else writer_for(self._format, self._columns, style)
        texts, room = [] if closed else [writer.start()], size_of(self._terminal).lines
        for part in parts:
            texts += writer.write(part.take(slice(room)))
            room = max(room - len(part), 0)
        text = b"".join(texts).decode()
        footer = style.paint(f"({counted(sum(map(len, parts)), 'row')} still open)", Ink.FAINT)
        self._overlay.draw([*(text if self._format == "table" else printable(text, keep="\n\t")).splitlines(), footer])

    def erase(self) -> None:
        self._overlay.erase()
