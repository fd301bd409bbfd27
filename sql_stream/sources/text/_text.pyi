from enum import IntEnum
from typing import TypedDict

MAX_JSON_DEPTH: int

class Fault(IntEnum):
    NO_FAULT = 0
    NO_MEMORY = 1
    EXTRA_FIELD = 2
    OPEN_QUOTE = 3
    BAD_JSON = 4
    DEEP_JSON = 5
    NOT_AN_OBJECT = 6
    OPEN_ARRAY = 7
    MISFIT_LINE = 8

class FieldShape(IntEnum):
    WORD = 0
    PHRASE = 1
    ESCAPED = 2
    COUNT = 3
    STATUS = 4
    REQUEST = 5

class Framing(IntEnum):
    ONE_PER_LINE = 0
    SEQUENCE = 1
    ARRAY = 2

class Syntax(TypedDict):
    delimiter: int
    newline: int
    quote: int
    trim: bool
    comments: bool
    hard_tabs: bool
    wide_gaps: bool

class Buffer:
    def __len__(self) -> int: ...
    def __buffer__(self, flags: int, /) -> memoryview: ...
    def part(self, start: int, end: int) -> Buffer:
        """A stretch of the same memory."""

class Cells:
    rows: int
    # Blank rows, comments and bad rows.
    skipped: tuple[int, int, int]
    # What stopped the split, and where.
    fault: tuple[Fault, int]
    stranger_at: int
    def __init__(self, buffer: Buffer, width: int, capacity: int, skips_errors: bool) -> None: ...
    def row_starts(self) -> memoryview: ...
    def find_line(self, line: bytes) -> int:
        """Where the first row with just this text starts, or -1."""

    def take(self, index: int) -> tuple[Buffer, Buffer | None, tuple[Buffer, ...]]:
        """Hand over a column, once: its views, its validity, and the buffers that the views point into."""

def new_buffer(size: int) -> Buffer: ...
def survey(buffer: Buffer, newline: int) -> tuple[int, bool]:
    """The number of line ends, and whether all is ASCII."""

def first_invalid(buffer: Buffer) -> int:
    """The first byte that is not UTF-8, or -1."""

def from_windows_1252(buffer: Buffer, keep_utf8: bool) -> Buffer: ...

# Each of these gives the place after the last whole record, or 0.
def end_of_lines(buffer: Buffer, newline: int) -> int: ...
def end_of_words(buffer: Buffer) -> int: ...
def end_of_records(buffer: Buffer, syntax: Syntax) -> int: ...
def end_of_json(buffer: Buffer, framing: Framing) -> tuple[int, int]:
    """Also gives at least the number of records before that place."""

def split_lines(cells: Cells, newline: int) -> None: ...
def split_words(cells: Cells) -> None: ...
def split_delimited(cells: Cells, syntax: Syntax, width: int, wanted: list[int]) -> None: ...
def split_json(
    cells: Cells, nodes: list[tuple[bytes, int, int, bool]], framing: Framing, newline: int, objects: bool, final: bool
) -> None:
    """A node is a key's name, its parent, its column or -1, and whether its case may differ."""

def split_log(
    cells: Cells, fields: list[tuple[bytes, FieldShape, int, int, list[int]]], required: int, newline: int
) -> None:
    """A field is the text before it, its shape, its stop byte (0 if there is only the text), how far into the following
    text that byte is, and its columns or -1.
    """
