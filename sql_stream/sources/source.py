"""What the engine asks of every source."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from threading import Event

import polars as pl

from sql_stream.schema import Field
from sql_stream.value_class import value_class


@dataclass
class Rows:
    """A decoded piece: the columns asked for, and the right height even when none was."""

    frame: pl.DataFrame
    # Where a row stands, as in "hits.csv, line 5002". Only called for an error, so it may be slow.
    locate: Callable[[int], str]
    # What was passed over, as in {"blank lines": 3}.
    skipped: Counter[str] = field(default_factory=Counter)


def frame_of(columns: Mapping[str, pl.Series], height: int) -> pl.DataFrame:
    """A frame that has its height even if it has no column."""
    return pl.DataFrame(columns) if columns else pl.DataFrame(height=height)


@value_class
class Piece:
    """Whole records, not yet decoded. Pieces are cut on one thread, and decoded on any, in any order."""

    decode: Callable[[], Rows]
    # This piece's share of `Source.size`.
    size: int = 0


@value_class
class Scan:
    """One reading of a source."""

    columns: Sequence[str]
    # Set when the reader has lost interest: a source that is waiting for input then ends within a moment.
    stop: Event = field(default_factory=Event)


# A share of a source that another process can read by itself. It can be pickled.
Split = Callable[[], Iterator[Piece]]


class Source(ABC):
    """Records with named columns. Opening one reads no more than a sample."""

    name: str
    columns: list[Field]
    # False for a pipe or an iterator, which must be spooled if another pass is needed.
    rereadable: bool = True
    # The sum of the pieces' sizes, where known.
    size: int | None = None
    # About how many records there are, where that can be told cheaply.
    estimated_rows: int | None = None
    # Whether rows that cannot be used are counted and dropped (on_error='skip').
    skips_errors: bool = False
    # Whether the first two columns number two separate sets of vertices (KONECT's `% bip`).
    two_sided: bool = False

    @abstractmethod
    def pieces(self, scan: Scan) -> Iterator[Piece]:
        """The records in order, cut in the same places each time."""

    def splits(self, columns: Sequence[str]) -> list[Split] | None:
        """The records in order, as shares for a cluster's workers; None if only this process can read them."""
        return None

    def keep_raw(self, cleanup: ExitStack) -> bool:
        """Become rereadable until `cleanup` closes, by spooling the input as it comes. False if it cannot."""
        return False

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        """A nested field, or a column that the sample lacks and a later record may have. A scan may then name it."""
        return None

    def take_whole(self) -> None:
        """Learn that the query stands for whole records, so that no column of theirs may be left out in silence."""
        return

    def guesses(self) -> dict[str, str]:
        """What DESCRIBE shows besides the columns, keyed by the READ option that overrides it."""
        return {}

    def notes(self) -> list[str]:
        """What the user should be told once a scan is over."""
        return []
