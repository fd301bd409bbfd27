"""Lines at the foot of a terminal that are redrawn in place."""

from typing import BinaryIO

from sql_stream.output.terminal import counted, size_of

_WRAP_OFF, _WRAP_ON = "\x1b[?7l", "\x1b[?7h"
_CLEAR_LINE, _CLEAR_BELOW = "\x1b[2K", "\x1b[J"


class Overlay:
    def __init__(self, terminal: BinaryIO) -> None:
        self._terminal = terminal
        self._height = 0

    def draw(self, lines: list[str]) -> None:
        """Replace what was drawn. Nothing may wrap or scroll away, or it could not be drawn over."""
        room = max(size_of(self._terminal).lines - 1, 2)
        if len(lines) > room:
            lines = [*lines[: room - 1], f"… {counted(len(lines) - room + 1, 'more line')}"]
        back = f"\x1b[{self._height}A" if self._height else ""
        text = "".join(f"{_CLEAR_LINE}{line}\n" for line in lines)
        self._height = len(lines)
        self._terminal.write(f"\r{back}{_WRAP_OFF}{text}{_WRAP_ON}{_CLEAR_BELOW}".encode())
        self._terminal.flush()

    def erase(self) -> None:
        if self._height:
            self.draw([])
