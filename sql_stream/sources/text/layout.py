"""The interface of a text format. To add one, subclass Layout and name it in `choose_format.choose_layout`."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import field

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.errors import SKIP_HINT, DataError, LimitError
from sql_stream.schema import Type
from sql_stream.sources.file_reader import FieldPath
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.sample import FORMAT_HINT, Sample
from sql_stream.value_class import keyword_class, mutable_class

MAX_COLUMNS = 100_000
BAD_ROWS = "bad rows"
QUOTE_HINT = "if quotes mean nothing in this file, use READ's quote=''; if a backslash escapes them, escape='\\'"
_EXTRA_HINT = SKIP_HINT + "; format='lines' reads each line whole"

_FAULTS = {
    _text.Fault.EXTRA_FIELD: ("the row has more fields than the table's {width}: {excerpt} is extra", _EXTRA_HINT),
    _text.Fault.OPEN_QUOTE: (
        "a quote is opened and not closed where the field ends: {excerpt}",
        QUOTE_HINT,
    ),
    _text.Fault.DOUBTFUL_QUOTE: (
        "the quote at {excerpt} may be text, or may open a field of several lines",
        "say which with READ's quote='' or quote='\"'",
    ),
    _text.Fault.BAD_JSON: ("the JSON is malformed or cut short at {excerpt}", None),
    _text.Fault.DEEP_JSON: (f"JSON is nested deeper than the limit of {_text.MAX_JSON_DEPTH} levels", None),
    _text.Fault.NOT_AN_OBJECT: ("the record {excerpt} is not a JSON object, as the others are", SKIP_HINT),
    _text.Fault.OPEN_ARRAY: ("the JSON array is cut short: it has no closing bracket", None),
    _text.Fault.MISFIT_LINE: ("{excerpt} does not fit {title}", SKIP_HINT),
    _text.Fault.UNCLEAR_CLIENT: ("it is unclear which field of {excerpt} is the client's address", SKIP_HINT),
}


@mutable_class
class Fields:
    """The columns that a block was split into."""

    columns: list[Column]
    # Where each row starts in the block.
    starts: Sequence[int]
    skipped: Counter[str]
    # A note for the user, by its topic.
    notes: dict[str, str] = field(default_factory=dict)


@keyword_class
class Layout(ABC):
    """How one file's records are laid out. It can be pickled."""

    format: str
    names: list[str]
    newline: int
    # The first record's place in the sample.
    start: int = 0
    # The lines before that record, such as titles, counted by their kind. The header is not counted.
    skipped: Counter[str] = field(default_factory=Counter)
    note: str | None = None
    two_sided: bool = False

    open_ended = False
    # Whether the input's last block must be looked at even if it is empty.
    needs_ending = False
    # The hint for a record that is over the limit of length.
    why_too_long = FORMAT_HINT
    # The format's name in the error "... does not fit the format".
    title = "the format"
    # What such an error suggests, beside skipping the line.
    misfit_advice = ""
    # Whether READ's comment= is dealt with in `split`. Otherwise such lines are blanked beforehand.
    knows_comments = False

    @abstractmethod
    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields: ...

    def plainly_fits(self, sample: Sample) -> bool:
        """A quick check that a later file of a glob has this layout too. On False, its layout is guessed afresh."""
        return False

    def end_of_records(self, buffer: _text.Buffer) -> int:
        """The place after the last whole record, or 0. The buffer starts with a record."""
        return _text.end_of_lines(buffer, self.newline)

    def record_start(self, window: bytes) -> int | None:
        """An offset at which a record is sure to start, or None. The window is cut from anywhere in a file."""
        return window.find(self.newline) + 1 or None

    def last_directive(self, buffer: _text.Buffer) -> bytes | None:
        """The last line in a block that changes how the lines after it are read."""
        return None

    def known_names(self) -> set[str]:
        """The sample's field names as `Request.mentioned` would have them: in lower case, and up to the first dot."""
        names = [*self.names, *(path[0] for path in self.unlisted_paths())]
        return {name.lower() for name in names} | {name.lower().partition(".")[0] for name in names if self.open_ended}

    def unlisted_paths(self) -> list[FieldPath]:
        """The fields that a query can name although `*` leaves them out."""
        return []

    def note_for(self, columns: list[str]) -> str | None:
        """What the user should know about a scan of these columns."""
        return self.note

    def settle(self, path: FieldPath, guess: Type) -> Type:
        """A field's type, where the format knows better than a guess from its text."""
        return guess

    def resolve(self, path: FieldPath, complete: bool) -> FieldPath | None:
        """A nested or late field in the file's spelling. `complete` says that the sample was the whole file."""
        return None

    def guesses(self) -> dict[str, str]:
        return {}

    def collect(self, cells: _text.Cells, block: Block, count: int, start: int = 0, width: int = 0) -> Fields:
        """The `count` columns that a kernel made of a block from `start` on, or the error that stopped it."""
        fault, offset = cells.fault
        if fault == _text.Fault.NO_MEMORY:
            raise MemoryError
        if fault:
            raise self.fault_error(fault, block, start + offset, width)
        skipped = Counter(dict(zip(("blank lines", "comment lines", BAD_ROWS), cells.skipped, strict=True)))
        return Fields([_take_column(cells, index) for index in range(count)], cells.row_starts(), +skipped)

    def fault_error(self, fault: _text.Fault, block: Block, offset: int, width: int = 0) -> DataError | LimitError:
        message, hint = _FAULTS[fault]
        excerpt = block.excerpt(offset)
        excerpt = "the end of the line" if excerpt == "''" else excerpt
        message = message.format(width=width or len(self.names), excerpt=excerpt, title=self.title)
        hint = "; ".join(filter(None, dict.fromkeys([self.misfit_advice, hint]))) or None
        return (LimitError if fault == _text.Fault.DEEP_JSON else DataError)(
            f"{block.locate(offset)}: {message}", hint=hint
        )

    def late_key_note(self, block: Block, offset: int, key_end: str) -> str:
        key = block.excerpt(offset)[1:].lstrip('"').partition(key_end)[0]
        return describe_late_field(block.locate(offset), f'the key "{key}"')


def describe_late_field(place: str, field: str) -> str:
    return f"{place}: {field} is not in the first records, so * leaves it out; name it to read it"


def _take_column(cells: _text.Cells, index: int) -> Column:
    views, valid, buffers = cells.take(index)
    return Column(
        dtypes.TEXT,
        np.frombuffer(memoryview(views), np.int32).reshape(-1, 4),
        None if valid is None else np.frombuffer(memoryview(valid), bool),
        tuple(np.frombuffer(memoryview(buffer), np.uint8) for buffer in buffers),
    )
