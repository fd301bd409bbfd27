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
    DOUBTFUL_QUOTE = 9
    UNCLEAR_CLIENT = 10
    NOT_AN_ARRAY = 11

class FieldShape(IntEnum):
    NOTHING = 0
    WORD = 1
    PHRASE = 2
    ESCAPED = 3
    COUNT = 4
    STATUS = 5
    REQUEST = 6
    LIST = 7
    BEFORE_PORT = 8
    CLIENT = 9
    CLIENT_AFTER_HOST = 10
    REST = 11

class Framing(IntEnum):
    ONE_PER_LINE = 0
    SEQUENCE = 1
    ARRAY = 2

class Syntax(TypedDict):
    delimiter: int
    newline: int
    quote: int
    escape: int
    may_escape: bool
    doubts_quotes: bool
    trim: bool
    edge_comments: bool
    comment: int
    row_width: int
    hard_tabs: bool
    wide_gaps: bool
    braces: bool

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
    # Where the first key that was not expected starts, or -1.
    stranger_at: int
    def __init__(self, buffer: Buffer, width: int, capacity: int, skips_errors: bool) -> None: ...
    def row_starts(self) -> memoryview: ...
    def find_line(self, line: bytes) -> int:
        """Where the first row with just this text starts, or -1."""

    def put_lines(self, index: int, newline: int) -> None:
        """Fill a column with each row's whole line."""

    def put_nulls(self, marker: bytes) -> None:
        """Make NULL of every value that is this text, of at most twelve bytes."""

    def take(self, index: int) -> tuple[Buffer, Buffer | None, tuple[Buffer, ...]]:
        """Hand over a column, once: its views, its validity, and the buffers that the views point into."""

class ArrayFilter:
    # Whether an array has been met at the path, and whether the text so far ends inside a value.
    found: bool
    unfinished: bool
    fault: Fault
    def __init__(self, path: bytes) -> None: ...
    def filter(self, text: memoryview) -> int:
        """Rewrite the next bytes in place, and give their new number. The last closing bracket is the caller's."""

def new_buffer(size: int) -> Buffer: ...
def survey(buffer: Buffer, newline: int) -> tuple[int, bool]:
    """The number of line ends, and whether all is ASCII."""

def first_invalid(buffer: Buffer) -> int:
    """The first byte that is not UTF-8, or -1."""

def from_windows_1252(buffer: Buffer, keep_utf8: bool) -> Buffer: ...
def blank_comments(buffer: Buffer, mark: bytes, newline: int) -> tuple[Buffer, int]:
    """A copy with spaces in place of the lines that start with the mark, and the number of those."""

def find_hash_lines(buffer: Buffer, newline: int) -> list[tuple[int, bytes]]:
    """Each line that starts with #, after its place."""

def without_array_items(buffer: Buffer) -> Buffer:
    """JSON text with every array emptied."""

# Each of these gives the place after the last whole record, or 0.
def end_of_lines(buffer: Buffer, newline: int) -> int: ...
def end_of_words(buffer: Buffer) -> int: ...
def end_of_records(buffer: Buffer, syntax: Syntax) -> int: ...
def end_of_json(buffer: Buffer, framing: Framing) -> tuple[int, int]:
    """Also gives at least the number of records before that place."""

def split_lines(cells: Cells, newline: int) -> None: ...
def split_words(cells: Cells) -> None: ...
def split_delimited(cells: Cells, syntax: Syntax, width: int, wanted: list[int]) -> None:
    """A column whose wanted field is -1 is all NULL."""

def split_json(
    cells: Cells, nodes: list[tuple[bytes, int, int, bool]], framing: Framing, newline: int, objects: bool, final: bool
) -> dict[int, int]:
    """A node is a key's name, its parent, its column or -1, and whether its case may differ. Gives the nodes met, each
    with the start of the first record that has it in another case, or -1.
    """

def split_logfmt(cells: Cells, nodes: list[tuple[bytes, int, int, bool]], newline: int) -> None: ...
def split_syslog(cells: Cells, columns: list[int], first_month: int, newline: int) -> None:
    """Each part's column or -1, and the month, counted from the year 0, that times with no year come in or after."""

def split_log(
    cells: Cells,
    fields: list[tuple[bytes, FieldShape, int, int, int, list[int]]],
    required: int,
    json_escapes: bool,
    newline: int,
) -> None:
    """A field is the text before it, its shape, its stop byte, how far into the following text that byte is, the
    spaces inside it, and its columns or -1. The last one stands for the end of the line.
    """

def json_lines_of_each_form(text: bytes, newline: int) -> list[tuple[int, int]]:
    """The start and end of one line for each form. Lines have the same form if they differ only in their values."""
