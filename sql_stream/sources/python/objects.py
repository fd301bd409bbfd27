"""Python objects as sources."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from threading import Event

from sql_stream.columns import Column, Frame
from sql_stream.columns.polars_bridge import pl
from sql_stream.errors import QueryError
from sql_stream.schema import UNDECIDED, Field, Kind, Type
from sql_stream.settings import Settings
from sql_stream.sources import polars_tables, stored_types
from sql_stream.sources.file_reader import FieldPath, Wanted, find_name
from sql_stream.sources.notes import Notes
from sql_stream.sources.python import python_data
from sql_stream.sources.python.iterators import OneShot, is_one_shot
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Scan, Source, locate_by_number


class ObjectSource(Source):
    def __init__(self, data: object, request: Request) -> None:
        if unusable := [name for name in request.options if name not in ("format", "on_error")]:
            raise QueryError(f"READ's {unusable[0]}= does not apply to a Python object")
        self.skips_errors = Options.of(request.options).on_error == "skip"
        self._most_rows = request.batch_rows
        self._notes = Notes()
        # Keys that the query names and the first batch lacks, until a later one has them.
        self._unseen: set[str] = set()
        self._once = data if isinstance(data, OneShot) else OneShot(data, Settings.spool) if is_one_shot(data) else None
        self.name = self._once.name if self._once else python_data.NAME
        self._head = self._once.head(request.live) if self._once else python_data.to_frame(data)
        self._is_empty = self._head.is_empty() and all(dtype == pl.Null for dtype in self._head.dtypes)
        if not self._once:
            self.size = self.estimated_rows = self._head.height
        # A column with no value so far may yet hold anything.
        self.columns = [
            Field(name, UNDECIDED if type_.kind == Kind.NULL else type_)
            for name, type_ in zip(self._head.columns, polars_tables.types_of(self._head.schema), strict=True)
        ]
        if self._is_empty:
            self.columns = [
                Field(name, UNDECIDED) for name in (["c1", "c2"] if request.wants_edges else [python_data.ITEM])
            ]
        self._fields: dict[str, tuple[FieldPath, Type]] = {one.name: ((one.name,), one.type) for one in self.columns}

    @property
    def rereadable(self) -> bool:  # type: ignore[override]
        return self._once is None or self._once.rereadable

    def mark_null_columns(self) -> None:
        """Give the type NULL to each column that is known to have no value, so that it merges with any other type."""
        if self._once or self._head.is_empty():
            return
        for at, values in enumerate(self._head):
            if values.null_count() == len(values) and not values.dtype.is_nested():
                self.columns[at] = Field(values.name, Type(Kind.NULL))
                self._fields[values.name] = (values.name,), Type(Kind.NULL)
                self._head = self._head.clone().replace_column(at, pl.Series(values.name).clear(len(values)))

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        start = 0
        for frame in self._frames(scan.stop):
            frame = self._with_late_keys(frame)
            if frame.height and (late := [name for name in frame.columns if name not in self._fields]):
                self._notes.add("late", f"{self.name} has a column {late[0]} that its first rows lack; it was not read")
            for part in frame.iter_slices(self._most_rows):
                yield partial(self._decode, part, scan.columns, start)
                start += part.height

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        found = (path, UNDECIDED) if self._is_empty else polars_tables.nested_field(self._head.schema, path)
        if found is None and len(path) == 1 and self._once and self._once.open_ended:
            found = path, UNDECIDED
            self._unseen.add(path[0])
        if found is None:
            return None
        name = ".".join(found[0])
        return Field(name, self._fields.setdefault(name, found)[1])

    def notes(self) -> list[str]:
        return self._notes.all() + [f"no record has a value for {name}" for name in sorted(self._unseen)]

    def _with_late_keys(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A late key answers to its name in any case."""
        late = [name for name, (path, _) in self._fields.items() if path[0] not in self._head]
        keys = {key: name for name in late if (key := find_name(name, frame.columns))}
        self._unseen.difference_update(keys.values())
        return frame.rename(keys) if keys else frame

    def _frames(self, stop: Event) -> Iterator[pl.DataFrame]:
        return self._once.frames(stop) if self._once else iter([self._head])

    def _decode(self, part: pl.DataFrame, names: Sequence[str], start: int) -> Iterator[Rows]:
        paths = {name: self._fields[name][0] for name in names}
        present = polars_tables.project(part, [Wanted(name, path) for name, path in paths.items() if path[0] in part])
        columns = {name: present[name] if name in present.columns else Column.nulls(part.height) for name in names}
        types = {name: self._fields[name][1] for name in names}
        frame = stored_types.conform(Frame(columns, part.height), types, f"{self.name}, from row {start + 1}")
        yield Rows(frame, locate_by_number(self.name, start), size=part.height)
