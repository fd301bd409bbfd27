"""What a statement gives back: named columns, and blocks of rows that are made as they are read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field, replace
from typing import Any

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns import Column, RowNumbers, dtypes
from sql_stream.columns.python_values import from_python
from sql_stream.plugin import Answer
from sql_stream.schema import Kind, Type
from sql_stream.value_class import mutable_class, value_class

# A sketch's cells: an object each, or columns if there are very many.
Cells = list[Answer] | AnswerColumns


def take_cells(cells: Cells, rows: RowNumbers | slice) -> Cells:
    if isinstance(cells, AnswerColumns):
        return cells.take(rows)
    return cells[rows] if isinstance(rows, slice) else [cells[row] for row in rows.tolist()]


@value_class
class OutputColumn:
    name: str
    # Of the plain values, or of a cell's `value`. Written text prints through `schema.as_written`.
    type: Type
    # The method's name, if the column holds a sketch's cells.
    method: str | None = None
    # The keys of each entry, if the cells hold lists.
    entries: tuple[str, ...] = ()
    # Whether its plain values are made from estimates, and so come as a `BoundedColumn`.
    estimated: bool = False
    # Whether its plain values are made from aggregates, and so are amounts rather than names of things.
    aggregated: bool = False


@value_class
class Block:
    """Some rows, a column at a time."""

    columns: Sequence[Column | Cells]
    # The input was not read to its end.
    partial: bool = False
    # Later blocks will give these rows again, as for a window that is still open.
    provisional: bool = False
    # The next block is part of the same live answer.
    continued: bool = False

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def take(self, rows: slice) -> "Block":
        parts = [each.take(rows) if isinstance(each, Column) else take_cells(each, rows) for each in self.columns]
        return replace(self, columns=parts)


@mutable_class
class Statistics:
    """Complete once the blocks have been read."""

    rows_read: int = 0
    passes: int = 0
    seconds: float = 0.0
    sketch_bytes: int = 0


@value_class
class Progress:
    pass_number: int
    passes: int
    rows: int
    # Since this pass began.
    seconds: float
    # The share of this pass that is done, where the input's size is known.
    fraction: float | None
    # The answer so far, where that is cheap enough to give. It pauses the work, so ask about once a second.
    estimates: Callable[[], Block | None]


@mutable_class
class OutputProgress:
    """Lets a checkpoint record how far a file of closed windows has been written, in values that JSON can hold."""

    # What the checkpoint had recorded when the query began.
    saved: dict[str, Any] | None
    # Set by whoever writes the result to a file. It is called between blocks.
    measure: Callable[[], dict[str, Any] | None] | None = None


@mutable_class
class Result:
    """A statement's answer. The work is done while `blocks` is read, so errors in the data are raised there.

    On Ctrl-C an aggregate query gives one last block, marked partial, before KeyboardInterrupt is raised again. A
    statement with nothing to show has no columns, and its blocks must still be read.
    """

    columns: list[OutputColumn]
    blocks: Iterable[Block]
    # Blocks come as time passes, and each should be shown at once.
    live: bool = False
    # Each block is the whole answer so far, and replaces the one before.
    cumulative: bool = False
    statistics: Statistics = field(default_factory=Statistics)
    # For standard error. It grows while the blocks are read.
    notes: list[str] = field(default_factory=list)
    # Called about ten times a second on the reader's thread, if set before the blocks are read.
    on_progress: Callable[[Progress], None] | None = None
    # Shown beside the progress while the input comes slowly.
    hint_if_slow: str | None = None
    # Set by a reader that draws over provisional blocks, and so wants the open windows again whenever one closes.
    redrawn: bool = False
    # Set if the blocks carry on from those of an earlier run.
    output_progress: OutputProgress | None = None

    @classmethod
    def of(cls, kinds: Mapping[str, Kind], rows: Sequence[Sequence[Any]] = ()) -> "Result":
        """A small table that is already known, from the names and kinds of its columns, and its rows."""
        columns = [OutputColumn(name, Type(kind)) for name, kind in kinds.items()]
        return cls(columns, [block_of_rows(kinds, rows)] if columns else [])


def block_of_rows(kinds: Mapping[str, Kind], rows: Sequence[Sequence[Any]]) -> Block:
    return Block(
        [from_python([row[at] for row in rows], dtypes.BY_KIND[kind]) for at, kind in enumerate(kinds.values())]
    )
