"""Text for a terminal: made harmless, measured, wrapped and coloured."""

import os
import re
from enum import Enum
from typing import IO, Any

from sql_stream.value_class import value_class

# Control characters, line separators, and the marks that reorder the text around them.
CONTROLS = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069"
# Anything but the characters known to take one column each, which are measured without loading the width tables.
UNEVEN = "^ -~¡-¬®-˿─-▟…≈≤≥"

_UNPRINTABLE = f"[{CONTROLS}\ud800-\udfff]"
_UNEVEN = f"[{UNEVEN}]"
_COLOUR = "\x1b\\[[0-9;]*m"


class Ink(Enum):
    BOLD = "1"
    FAINT = "2"
    RED = "1;31"
    YELLOW = "33"
    CYAN = "36"


@value_class
class Style:
    """How text is laid out. The default suits a pipe: no colour, and nothing wrapped or left out."""

    width: int | None = None
    colour: bool = False
    # The most rows of a table, and entries of a list, that are shown. The rest are counted.
    fold: int | None = None
    # Whether a folded table shows its last rows as well as its first.
    ends: bool = False
    # Show each row as a block of lines, one for each column, even if a grid would fit.
    records: bool = False
    escape_formulas: bool = False

    @classmethod
    def of(cls, stream: IO[Any]) -> "Style":
        if not stream.isatty():
            return cls()
        return cls(size_of(stream).columns, colour=not os.environ.get("NO_COLOR") and can_redraw(stream))

    def paint(self, text: str, ink: Ink) -> str:
        return f"\x1b[{ink.value}m{text}\x1b[0m" if self.colour and text else text


def can_redraw(stream: IO[Any]) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def size_of(terminal: IO[Any]) -> os.terminal_size:
    columns, lines = os.get_terminal_size(terminal.fileno())
    return os.terminal_size((columns or 80, lines or 24))


def printable(text: str, keep: str = "") -> str:
    r"""The text with its control characters spelled out, as \n or \x1b, apart from those to `keep`."""
    return (
        text
        if text.isascii() and text.isprintable()
        else re.sub(_UNPRINTABLE, lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)
    )


def width_of(text: str) -> int:
    """The columns that one line takes."""
    if (text.isascii() and text.isprintable()) or not re.search(_UNEVEN, text := re.sub(_COLOUR, "", text)):
        return len(text)
    import wcwidth

    return wcwidth.width(text)


def pad(text: str, width: int, right: bool = False) -> str:
    gap = " " * (width - width_of(text))
    return gap + text if right else text + gap


def wrap(text: str, width: int | None) -> list[str]:
    """One line as several that fit, broken between words where it can be."""
    if width is None or width_of(text) <= width:
        return [text]
    import wcwidth

    return wcwidth.wrap(text, max(width, 2), break_on_hyphens=False) or [""]


def shorten(text: str, width: int) -> str:
    if width_of(text) <= width:
        return text
    import wcwidth

    return wcwidth.clip(text, 0, max(width - 1, 0)) + "…"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
