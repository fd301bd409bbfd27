"""A source that goes on from a checkpoint, with the columns and types that the saved states were made from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sql_stream.columns import Frame
from sql_stream.errors import DataError
from sql_stream.saved.header import read_type, write_type
from sql_stream.schema import Field
from sql_stream.sources.file_reader import FieldPath, find_name
from sql_stream.sources.source import Piece, Position, Rows, Scan, Source, Step, map_batches
from sql_stream.sources.stored_types import conform


class Resumed(Source):
    """The saved types are used, because today's files might give a different guess, or might all be gone."""

    def __init__(self, inner: Source, position: Position | None, saved: dict[str, Any] | None) -> None:
        """`saved` is from `describe_columns`."""
        inner.resume(position)
        self._inner, self._is_settled = inner, saved is not None
        self.name, self.skips_errors, self.rereadable = inner.name, inner.skips_errors, False
        self.columns, self.two_sided = inner.columns, inner.two_sided
        self._late: dict[FieldPath, Field] = {}
        if saved:
            self.columns = [Field(name, read_type(type_)) for name, type_ in saved["listed"]]
            self._late = {tuple(path): Field(name, read_type(type_)) for path, name, type_ in saved["late"]}
            self.two_sided = saved["two sided"]

    def describe_columns(self) -> dict[str, Any]:
        return {
            "listed": [[column.name, write_type(column.type)] for column in self.columns],
            "late": [[list(path), column.name, write_type(column.type)] for path, column in self._late.items()],
            "two sided": self.two_sided,
        }

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        if not self._is_settled and (column := self._inner.late_column(path)):
            self._late[path] = column
        return self._late.get(path)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        planned: dict[str, tuple[FieldPath, Field]] = {column.name: ((column.name,), column) for column in self.columns}
        planned |= {column.name: (path, column) for path, column in self._late.items()}
        found = {name: self._find_inner(planned[name][0]) for name in scan.columns}
        if all(column == planned[name][1] for name, column in found.items()):
            return self._inner.pieces(scan)
        types = {name: planned[name][1].type for name in scan.columns}

        def as_planned(rows: Rows) -> Rows:
            frame = Frame({name: rows.frame[column.name] for name, column in found.items()}, rows.frame.height)
            return replace(rows, frame=conform(frame, types, self.name))

        inner_scan = Scan(sorted({column.name for column in found.values()}), scan.stop)
        return (map_batches(as_planned, piece) for piece in self._inner.pieces(inner_scan))

    def end_position(self) -> Position:
        return self._inner.end_position()

    def describe_step(self) -> Step:
        return self._inner.describe_step()

    def measure_pieces(self, columns: Sequence[str]) -> int:
        known = {column.name for column in self._inner.columns}
        return self._inner.measure_pieces([name for name in columns if name in known])

    def take_whole(self) -> None:
        self._inner.take_whole()

    def notes(self) -> list[str]:
        return self._inner.notes()

    def _find_inner(self, path: FieldPath) -> Field:
        listed = {column.name: column for column in self._inner.columns}
        name = find_name(path[0], list(listed)) if len(path) == 1 else None
        if column := listed[name] if name else self._inner.late_column(path):
            return column
        raise DataError(f"{self.name} has no column {'.'.join(path)}, which it had when the checkpoint was made")
