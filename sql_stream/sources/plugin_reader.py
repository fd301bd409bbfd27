"""Sources and formats from other packages. Each is a function that hands over Arrow data; see docs/plugin-api.md."""

from __future__ import annotations

import io
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import partial
from threading import Event
from typing import Any

from sql_stream.columns.polars_bridge import pl
from sql_stream.entry_points import EntryPoint
from sql_stream.errors import PluginError, SqlStreamError
from sql_stream.input_formats import all_formats
from sql_stream.plugin import ReadRequest
from sql_stream.schema import UNDECIDED, Field, Kind, Type
from sql_stream.sources import polars_tables, stored_types
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted
from sql_stream.sources.notes import Notes
from sql_stream.sources.python import python_data
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Scan, Source, locate_by_number
from sql_stream.sources.transport.byte_input import Fill
from sql_stream.sources.transport.contents import Contents

# Opens what a plugin's function reads. It is given None for a sample, and otherwise the scan's stop.
Origin = Callable[[Event | None], AbstractContextManager[object]]


class PluginReader(FileReader):
    """The function is called once for a first batch, which gives the columns, and again for each pass."""

    stores_types = True

    def __init__(self, name: str, point: EntryPoint, origin: Origin, request: Request) -> None:
        self.name, self.format = name, point.name.partition(".")[2]
        self._point, self._origin, self._most_rows = point, origin, request.batch_rows
        self._options = {name: value for name, value in request.options.items() if name not in ("format", "on_error")}
        with closing(self._frames(ReadRequest(self._options), None)) as frames:
            self._schema = next(frames, pl.DataFrame()).schema
        self.names = self._schema.names()

    def types(self) -> list[Type]:
        return [UNDECIDED if each.kind == Kind.NULL else each for each in polars_tables.types_of(self._schema)]

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        return polars_tables.nested_field(self._schema, path)

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        own_names = {each.name: each.path[0] for each in selection.columns if len(each.path) == 1}
        conditions = [
            condition._replace(column=own_names[condition.column])
            for condition in (selection.filter.conditions() if selection.filter else [])
            if condition.column in own_names
        ]
        columns = list(dict.fromkeys(each.path[0] for each in selection.columns))
        start = 0
        for frame in self._frames(ReadRequest(self._options, columns, conditions), stop):
            if frame.height and (missing := [name for name in columns if name not in frame]):
                raise self._error(f"gave a batch without the column {missing[0]}")
            for part in frame.iter_slices(self._most_rows):
                yield partial(self._decode, part, selection, start)
                start += part.height

    def _decode(self, part: pl.DataFrame, selection: Selection, start: int) -> Iterator[Rows]:
        planned = dict(zip(self.names, self.types(), strict=True))
        types = {each.name: planned[each.path[0]] for each in selection.columns if len(each.path) == 1}
        frame = polars_tables.project(part, selection.columns)
        frame = stored_types.conform(frame, types, f"{self.name}, from row {start + 1}")
        yield Rows(frame, locate_by_number(self.name, start))

    def _frames(self, request: ReadRequest, stop: Event | None) -> Generator[pl.DataFrame, None, None]:
        try:
            with self._origin(stop) as origin:
                result = self._point.load()(origin, request)
                if hasattr(result, "__arrow_c_stream__"):
                    yield from python_data.arrow_frames(result)
                else:
                    yield from map(python_data.to_frame, result)
        except SqlStreamError as error:
            if self.name not in error.message:
                error.message = f"{self.name}: {error.message}"
            raise
        except (Exception, SystemExit) as error:
            raise self._error(f"failed on {self.name}: {type(error).__name__}: {error}") from error

    def _error(self, cause: str) -> PluginError:
        return PluginError(f"the plugin {self._point.name} of the package {self._point.package} {cause}")


def open_format(contents: Contents, request: Request, options: Options, notes: Notes) -> FileReader | None:
    point = all_formats()[options.format or ""].plugin
    assert point
    reader = PluginReader(contents.name, point, partial(_as_binary_file, contents), request)
    return reader if reader.names else None


class SchemeSource(Source):
    """An address such as 'sqlite://shop.db', which the package that has its scheme reads."""

    def __init__(self, address: str, point: EntryPoint, request: Request) -> None:
        scheme, _, rest = address.partition("://")
        # The name appears in errors and plans, so it leaves out a password.
        self.name = f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}"
        self._reader = PluginReader(self.name, point, lambda stop: nullcontext(address), request)
        self.columns = list(map(Field, self._reader.names, self._reader.types()))
        self.skips_errors = Options.of({"on_error": request.options.get("on_error")}).on_error == "skip"

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        return self._reader.pieces(Selection([Wanted(name, (name,)) for name in scan.columns], scan.filter), scan.stop)

    def guesses(self) -> dict[str, str]:
        return self._reader.guesses()


class _BlockingFile(io.RawIOBase):
    def __init__(self, fill: Fill, stop: Event) -> None:
        self._fill, self._stop = fill, stop

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._stop.is_set():
            if (count := self._fill(memoryview(buffer))) is not None:
                return count
        return 0


@contextmanager
def _as_binary_file(contents: Contents, stop: Event | None) -> Iterator[io.BufferedReader]:
    with contents.input.reading(stop) if stop else contents.input.peeking() as raw:
        yield io.BufferedReader(_BlockingFile(contents.unwrap(raw), stop or Event()), 1 << 18)
