"""The interface that the reader of every file format implements."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from threading import Event
from typing import TypeVar

from sql_stream.schema import Type
from sql_stream.sources.row_filter import RowFilter
from sql_stream.sources.source import Piece, Split
from sql_stream.value_class import value_class

T = TypeVar("T")
# A column's name, followed by the keys of a field inside it.
FieldPath = tuple[str, ...]

# About how many bytes of a file one worker of a cluster reads at a time.
SPLIT_SIZE = 96 << 20


@value_class
class Wanted:
    """A column of a scan: its name in the frame and in the filter, and where this file has it."""

    name: str
    path: FieldPath


@value_class
class Selection:
    """What a scan takes from one file. It can be pickled."""

    columns: Sequence[Wanted]
    filter: RowFilter | None = None


class FileReader(ABC):
    name: str
    format: str
    names: list[str]
    two_sided: bool = False
    # Whether a record may have fields that `names` lacks, or lack some that it has.
    open_ended: bool = False
    # Whether the file states its columns' types, so that none is guessed.
    stores_types: bool = False
    # What was guessed about how the file is written. Later files are offered it as `Request.first_layout`.
    layout: object = None

    @abstractmethod
    def types(self) -> list[Type]: ...

    @abstractmethod
    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]: ...

    def estimated_rows(self) -> int | None:
        return None

    def splits(self, selection: Selection) -> list[Split] | None:
        """Shares of the file, if it is large and can be shared out."""
        return None

    def measure_pieces(self, columns: Sequence[Wanted]) -> int:
        """As `Source.measure_pieces`."""
        return 0

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        """Look up a field that is not among `names`: a nested one, or one that only later records may have.

        Gives its path as the file spells it, and its type.
        """
        return None

    def spell_field(self, path: FieldPath) -> FieldPath | None:
        """Like `field`, but gives only the path, which saves guessing a type."""
        found = self.field(path)
        return found and found[0]

    def may_have_values(self, names: Collection[str]) -> bool:
        """False if the sample has only NULLs in the columns with these lower-case names."""
        return True

    def unlisted_fields(self) -> list[tuple[FieldPath, Type]]:
        """The sample's fields that are not among `names`, such as nested keys."""
        return []

    def guesses(self) -> dict[str, str]:
        return {"format": self.format}


def group_into_splits(parts: list[T], file_size: int) -> list[list[T]]:
    """Share out a file's parts, which are of about one size, so that each share has about SPLIT_SIZE bytes."""
    each = max(len(parts) * SPLIT_SIZE // file_size, 1)
    return [parts[at : at + each] for at in range(0, len(parts), each)]


def find_name(name: str, names: Sequence[str]) -> str | None:
    """The same name, or else one that differs only in case."""
    return name if name in names else next((other for other in names if other.lower() == name.lower()), None)
