"""A sheet of a spreadsheet. It is written out as CSV, so that its titles, header and types are found as a CSV's are."""

import csv
import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from threading import Event
from typing import Any

from sql_stream.errors import DataError, QueryError, did_you_mean
from sql_stream.memory_guard import require_memory
from sql_stream.schema import Type
from sql_stream.settings import Settings
from sql_stream.sources.file_reader import FileReader, Selection
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece
from sql_stream.sources.text.text_file import open_text
from sql_stream.sources.transport.contents import Contents, SpooledFile
from sql_stream.sources.transport.spool import SpoolFile

_ROWS_AT_ONCE = 10_000
# calamine holds a whole sheet, in about this many times the bytes of its XML.
_MEMORY_PER_STORED_BYTE = 3


class Sheet(FileReader):
    format = "xlsx"

    def __init__(self, text: FileReader, sheet: str) -> None:
        self.name, self.names = text.name, text.names
        self._text, self._sheet = text, sheet

    def types(self) -> list[Type]:
        return self._text.types()

    def estimated_rows(self) -> int | None:
        return self._text.estimated_rows()

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        return self._text.pieces(selection, stop)

    def guesses(self) -> dict[str, str]:
        kept = {
            name: guess for name, guess in self._text.guesses().items() if name in ("header", "skip", "date_format")
        }
        return {"format": self.format, "sheet": repr(self._sheet)} | kept


def open_workbook(contents: Contents, request: Request, options: Options, notes: Notes) -> FileReader | None:
    try:
        import python_calamine as calamine
    except ImportError:
        raise DataError(
            f"{contents.name} is a spreadsheet, which needs the excel extra", hint="pip install python-calamine"
        ) from None
    file = contents.as_seekable()
    spool = SpoolFile(contents.name, Settings.spool)
    try:
        with file.ranges() as ranges:
            data = ranges.read(0, file.size)
        require_memory(len(data) + _estimate_sheet_bytes(data))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = [each.name for each in book.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible]
        name = _choose_sheet(book.sheet_names, shown or book.sheet_names, options.sheet, contents.name, notes)
        sheet = book.get_sheet_by_name(name)
        _write_as_csv(sheet.iter_rows() if sheet.height else iter([]), spool)
    except (DataError, QueryError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:
        # A panic in calamine is not an Exception.
        raise DataError(
            f"{contents.name} cannot be read as a spreadsheet; is it damaged or encrypted? {error}"
        ) from None
    as_csv = replace(options, format="csv", delimiter=",", quote='"', trim=False, sheet=None)
    as_csv = replace(as_csv, decimal=options.decimal or ".")
    text = open_text(Contents(SpooledFile(spool, contents.name), encoding="utf-8"), request, as_csv, notes)
    return Sheet(text, name) if text else None


def _estimate_sheet_bytes(data: bytearray) -> int:
    """The memory that calamine will need for the largest sheet and for the texts that all sheets share."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return _MEMORY_PER_STORED_BYTE * len(data)
    sizes = {member.filename: member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()}
    return _MEMORY_PER_STORED_BYTE * (sizes.pop("xl/sharedStrings.xml", 0) + max(sizes.values(), default=0))


def _choose_sheet(names: list[str], shown: list[str], wanted: str | int | None, file: str, notes: Notes) -> str:
    if wanted is None:
        if len(shown) > 1:
            others = ", ".join(map(repr, shown[1:10]))
            notes.add("sheet", f"{file}: only the sheet {shown[0]!r} was read; READ's sheet= names another: {others}")
        return shown[0]
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1]
    if found := next((name for name in names if name.lower() == str(wanted).lower()), None):
        return found
    hint = did_you_mean(str(wanted), names) or "its sheets are " + ", ".join(names)
    raise QueryError(f"{file} has no sheet {wanted!r}", hint=hint)


def _write_as_csv(rows: Iterator[list[Any]], spool: SpoolFile) -> None:
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\r\n").writerows([list(map(_spell_cell, row)) for row in some])
        spool.append(text.getvalue().encode(errors="replace"))


def _spell_cell(value: object) -> object:
    """A spreadsheet keeps every number as a float, and shows 2.0 as 2."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return int(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        return f"{'-' * (value < timedelta())}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(
            ".000"
        )
    return value.isoformat(" ") if isinstance(value, datetime) else value
