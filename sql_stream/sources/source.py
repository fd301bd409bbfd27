"""The interface of every source, and the batches that it gives."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import field, replace
from itertools import accumulate, pairwise
from threading import Event
from typing import TYPE_CHECKING, Any

from sql_stream.columns import Frame
from sql_stream.columns.combine import concat_frames
from sql_stream.errors import QueryError, SqlStreamError
from sql_stream.schema import Field, Type
from sql_stream.sources.request import Request
from sql_stream.sources.row_filter import RowFilter
from sql_stream.value_class import value_class

if TYPE_CHECKING:
    from sql_stream.doubt import Decision

# A source that must decode more rows than this at once hands them over in parts.
MOST_BATCH_ROWS = 1 << 20


# How far a source has been read. It holds only what JSON can, and no credentials.
Position = dict[str, Any]


@value_class
class Mark:
    """Where a batch stands in an input that grows, or that has several partitions: Kafka's, or a live query's files."""

    # The partition that all the batch's rows come from.
    partition: str = ""
    # The partitions that windows must wait for after this batch. A batch with no rows may be sent to change them.
    awaited: frozenset[str] = frozenset()
    # Set if the batches so far hold just the rows before this position, so that a checkpoint may be made here.
    position: Position | None = None
    # Those of the awaited partitions that have no unread rows.
    caught_up: frozenset[str] = frozenset()

    def for_first_rows(self) -> "Mark":
        """The mark for a part of the batch, if more of it is still to come."""
        return Mark(self.partition, self.awaited | {self.partition}, None, self.caught_up - {self.partition})


@value_class
class Rows:
    """One batch of a scan: the columns asked for, and the right height even when none was."""

    frame: Frame
    # Where a row stands, as in "hits.csv, line 5002". Only called for an error, so it may be slow.
    locate: Callable[[int], str]
    # What was passed over, as in {"blank lines": 3}.
    skipped: Counter[str] = field(default_factory=Counter)
    # This batch's share of `Source.size`.
    size: int = 0
    # How many rows the source left out of this batch, or skipped before it, because of the scan's filter.
    ruled_out: int = 0
    # Whether the source has applied the scan's filter to every row, so that the engine need not.
    filtered: bool = False
    mark: Mark | None = None

    @property
    def count(self) -> int:
        """The rows of the input that this batch stands for."""
        return self.frame.height + self.ruled_out


# A stretch of whole records, which calling it decodes a batch at a time. Pieces are cut on one thread, and decoded on
# any, in any order. A piece may be long, but each of its batches is small.
Piece = Callable[[], Iterator[Rows]]
# A share of a source that another process can read by itself. It can be pickled.
Split = Callable[[], Iterator[Piece]]


def locate_by_number(name: str, rows_before: int) -> Callable[[int], str]:
    """A `Rows.locate` for a source that has no lines."""
    return lambda row: f"{name}, row {rows_before + row + 1}"


def map_batches(change: Callable[[Rows], Rows], piece: Piece) -> Piece:
    return lambda: map(change, piece())


def mark_pieces(pieces: Iterable[Piece], mark: Mark) -> Iterator[Piece]:
    return (map_batches(lambda rows: replace(rows, mark=mark), piece) for piece in pieces)


def join_batches(parts: Sequence[Rows]) -> Rows:
    """One batch from several, whose rows can still be located. They must come from one partition."""
    if len(parts) == 1:
        return parts[0]
    assert len(set(map(_partition_of, parts))) == 1
    starts = [0, *accumulate(part.frame.height for part in parts)]
    locators = [part.locate for part in parts]

    def locate(row: int) -> str:
        part = bisect_right(starts, row) - 1
        return locators[part](row - starts[part])

    return Rows(
        concat_frames([part.frame for part in parts if part.frame.height] or [parts[0].frame]),
        locate,
        sum((part.skipped for part in parts if part.skipped), Counter()),
        sum(part.size for part in parts),
        sum(part.ruled_out for part in parts),
        all(part.filtered for part in parts),
        parts[-1].mark,
    )


def _partition_of(rows: Rows) -> str | None:
    return rows.mark.partition if rows.mark else None


def slice_batch(rows: Rows, start: int, end: int) -> Rows:
    """Some rows of a batch. The first slice carries the whole batch's counts, and the last carries its position."""
    frame, mark = rows.frame.take(slice(start, end)), rows.mark
    if mark and end < rows.frame.height:
        mark = mark.for_first_rows()
    if not start:
        return Rows(frame, rows.locate, rows.skipped, rows.size, rows.ruled_out, rows.filtered, mark)
    return Rows(frame, lambda row: rows.locate(start + row), filtered=rows.filtered, mark=mark)


def split_batch(rows: Rows, parts: int) -> Iterator[Rows]:
    """Cut a batch into `parts` of about one size."""
    if parts == 1:
        return iter([rows])
    cuts = (rows.frame.height * part // parts for part in range(parts + 1))
    return (slice_batch(rows, start, end) for start, end in pairwise(cuts))


def join_small_batches(batches: Iterable[Rows], request: Request) -> Iterator[Rows]:
    """Join small batches, since each has a fixed cost. If reading fails, the rows held are given before the error."""
    held: list[Rows] = []
    count = size = 0
    try:
        for rows in batches:
            if held and _partition_of(held[0]) != _partition_of(rows):
                joined, held, count, size = join_batches(held), [], 0, 0
                yield joined
            held.append(rows)
            count, size = count + rows.frame.height, size + rows.frame.held_bytes
            if count >= request.batch_rows or size >= request.piece_size:
                joined, held, count, size = join_batches(held), [], 0, 0
                yield joined
    except SqlStreamError:
        if held:
            yield join_batches(held)
        raise
    if held:
        yield join_batches(held)


@value_class
class Scan:
    """One reading of a source."""

    columns: Sequence[str]
    # Set when the reader has lost interest: a source that is waiting for input then ends within a moment.
    stop: Event = field(default_factory=Event)
    # The rows that are wanted. A source may leave out any of the others, or none. Its columns are among `columns`.
    filter: RowFilter | None = None


@value_class
class Step:
    """What a source does, as a node of the tree that EXPLAIN draws."""

    # Empty for work that is not worth a line, such as a projection.
    text: str
    # The sources that it reads, by their roles, such as "held". A lone input may have the role "".
    inputs: dict[str, "Source"] = field(default_factory=dict)
    # Whether what it holds in memory grows with the data.
    grows: bool = False


class Source(ABC):
    """Records with named columns. Opening one reads no more than a sample."""

    name: str
    columns: list[Field]
    # False for a pipe or an iterator, which must be spooled if another pass is needed.
    rereadable: bool = True
    # The sum of the batches' sizes, where known.
    size: int | None = None
    # About how many records there are, where that can be told cheaply.
    estimated_rows: int | None = None
    # Whether rows that cannot be used are counted and dropped (on_error='skip').
    skips_errors: bool = False
    # Whether the first two columns number two separate sets of vertices (KONECT's `% bip`).
    two_sided: bool = False
    # The columns that hold estimates. A scan may also name the parts of their intervals, by `part_column`.
    estimated: frozenset[str] = frozenset()
    # The clauses that chose these rows by looking at estimates.
    decisions: tuple["Decision", ...] = ()
    # Whether it is the answer of an aggregate query, whose own passes may run on a cluster.
    makes_own_passes: bool = False

    @abstractmethod
    def pieces(self, scan: Scan) -> Iterator[Piece]:
        """The records in order, cut in the same places each time."""

    def describe_step(self) -> Step:
        return Step(self.name)

    def splits(self, scan: Scan) -> list[Split] | None:
        """The records in order, as shares for a cluster's workers; None if only this process can read them."""
        return None

    def resume(self, position: Position | None) -> None:
        """Read for a checkpoint: only what comes after the position, or everything if it is None."""
        raise QueryError(f"{self.name} cannot be read again from where it was left, so it cannot have a checkpoint")

    def end_position(self) -> Position:
        """Where a source that was resumed stands, once a scan has reached its end."""
        raise NotImplementedError

    def measure_pieces(self, columns: Sequence[str]) -> int:
        """About how many bytes a thread must hold to decode a piece, where that is far more than a batch; else 0."""
        return 0

    def keep_raw(self, cleanup: ExitStack) -> bool:
        """Become rereadable until `cleanup` closes, by spooling the input as it comes. False if it cannot."""
        return False

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        """A nested field, or a column that the sample lacks and a later record may have. A scan may then name it."""
        return None

    def unlisted_fields(self) -> list[tuple[tuple[str, ...], Type]]:
        """What DESCRIBE and Tab show after the columns: fields that can be named although `*` leaves them out."""
        return []

    def take_whole(self) -> None:
        """Called if the query takes whole records, as with *. Leaving out a column then needs an error or a note."""
        return

    def guesses(self) -> dict[str, str]:
        """What DESCRIBE shows besides the columns, keyed by the READ option that overrides it."""
        return {}

    def notes(self) -> list[str]:
        """What the user should be told once a scan is over."""
        return []
