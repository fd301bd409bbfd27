"""Decide how a new file begins: with a header of its own, with more rows, or with the rest of a line."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sql_stream.sources.growing.bookmark import Bookmark
from sql_stream.sources.growing.file_text import FileText
from sql_stream.sources.growing.text_tail import is_readable
from sql_stream.sources.text.csv import Delimited
from sql_stream.sources.text.sample import SAMPLE_SIZE
from sql_stream.sources.text.text_file import TextFile
from sql_stream.sources.values.type_guess import is_value

# Opens the new file with some of READ's options changed.
Opener = Callable[[Mapping[str, Any]], TextFile | None]


class Predecessor(NamedTuple):
    """The file that the new one may carry on."""

    bookmark: Bookmark
    # Whether it was truncated under the new file's name.
    is_truncated: bool
    # Its unfinished last line and its reader, if this run has seen them.
    half_line: bytes = b""
    reader: TextFile | None = None


class Beginning(NamedTuple):
    reader: TextFile
    # READ's options that the file needs.
    options: dict[str, Any]
    # Its first line, if that is only the end of one; and the whole line, if its start is known.
    remainder: bytes = b""
    mended_line: bytes = b""


def find_beginning(text: FileText, earlier: Predecessor | None, open_with: Opener) -> Beginning | None:
    """None while too little has been written to tell."""
    own = open_with({})
    first_line = re.match(rb"[^\n]*\n", text.read(0, SAMPLE_SIZE))
    if earlier is None or first_line is None or not _may_carry_on(first_line[0], own, earlier):
        return Beginning(own, {}) if own else None
    line, headerless = first_line[0], earlier.bookmark.headerless_options | {"skip": 0}
    is_remainder = is_mended = False
    if earlier.is_truncated and (judge := earlier.reader or open_with(headerless | {"skip": 1})):
        is_mended = bool(earlier.half_line) and is_readable(judge, earlier.half_line + line)
        is_remainder = is_mended or not is_readable(judge, line)
    if is_remainder or _is_too_narrow(line, text, earlier.bookmark):
        options, mended_line = headerless | {"skip": 1}, earlier.half_line + line if is_mended else b""
        reader = open_with(options)
        return Beginning(reader, options, line, mended_line) if reader else None
    if earlier.bookmark.header is None or _has_text_for_values(line, earlier.bookmark):
        return Beginning(own, {}) if own else None
    reader = open_with(headerless)
    return Beginning(reader, headerless) if reader else None


def record_layout(bookmark: Bookmark, beginning: Beginning, earlier: Predecessor | None) -> Bookmark:
    """Keep what the next file under this name will need, if it has no header."""
    layout = beginning.reader.layout
    if beginning.options and earlier:
        kept = {name: getattr(earlier.bookmark, name) for name in ("header", "typed_columns", "headerless_options")}
        return replace(bookmark, options=beginning.options, **kept)
    if not (isinstance(layout, Delimited) and layout.header):
        return replace(bookmark, headerless_options={"format": layout.format})
    options = {
        "format": layout.format,
        "delimiter": layout.delimiter,
        "columns": list(layout.names),
        "header": False,
    }
    header = layout.header_line.decode(errors="replace")
    return replace(bookmark, header=header, typed_columns=list(layout.typed_columns), headerless_options=options)


def recall_options(bookmark: Bookmark) -> dict[str, Any]:
    """READ's options to read a file as before. Under another name, such as app.csv.1, a guess might differ."""
    format_name = bookmark.headerless_options["format"]
    header = {"header": bookmark.header is not None} if format_name in ("csv", "tsv") else {}
    return bookmark.options or {"format": format_name, **header}


def _may_carry_on(line: bytes, own: TextFile | None, earlier: Predecessor) -> bool:
    """False if the file plainly has a header."""
    layout, bookmark = own and own.layout, earlier.bookmark
    if bookmark.header is None:
        return earlier.is_truncated and not line.startswith(b"#")
    own_header = layout.header_line if isinstance(layout, Delimited) and layout.header else None
    names = _words(bookmark.header)
    if 2 * len(names & _words((own_header or line).decode(errors="replace"))) > len(names):
        return False
    if not earlier.is_truncated:
        return own_header is None or any(map(is_value, _split_fields(own_header, bookmark)))
    is_as_wide = len(_split_fields(line, bookmark)) >= len(bookmark.headerless_options["columns"])
    return not (is_as_wide and _has_text_for_values(line, bookmark))


def _is_too_narrow(line: bytes, text: FileText, bookmark: Bookmark) -> bool:
    """Whether the first line lacks fields of the table, which the next line has."""
    if bookmark.header is None:
        return False
    width, following = (
        len(bookmark.headerless_options["columns"]),
        text.read(len(line), SAMPLE_SIZE).partition(b"\n")[0],
    )
    return len(_split_fields(line, bookmark)) < width <= len(_split_fields(following, bookmark))


def _has_text_for_values(line: bytes, bookmark: Bookmark) -> bool:
    """Whether a line has words wherever the table had numbers or times, as a header has."""
    fields = _split_fields(line, bookmark)
    typed = [fields[place] for place in bookmark.typed_columns if place < len(fields)]
    return bool(typed) and all(field and not is_value(field) for field in typed)


def _split_fields(line: bytes, bookmark: Bookmark) -> list[str]:
    delimiter = bookmark.headerless_options["delimiter"]
    return [field.strip('" \r\n') for field in line.decode(errors="replace").split(delimiter.strip(" ") or None)]


def _words(line: str) -> set[str]:
    return set(re.findall(r"\w+", line.lower()))
