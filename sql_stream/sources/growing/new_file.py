"""Decide how a new file begins: with a header of its own, with more rows, or with the rest of a line."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from sql_stream.errors import DataError
from sql_stream.sources.growing.bookmark import Bookmark
from sql_stream.sources.growing.file_text import FileText
from sql_stream.sources.growing.text_tail import is_readable
from sql_stream.sources.text.csv import Delimited
from sql_stream.sources.text.first_lines import SAMPLE_SIZE
from sql_stream.sources.text.text_file import TextFile
from sql_stream.sources.values.type_guess import is_value

_RECORD = re.compile(rb'(?:[^"\n]++|"[^"]*+")*+\n')
# A quote that is still open after so many lines was the end of a field that a truncation cut.
_MOST_QUOTED_LINES = 100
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

    def begin(options: dict[str, Any], remainder: bytes = b"", mended_line: bytes = b"") -> Beginning | None:
        reader = open_with(options)
        return Beginning(reader, options, remainder, mended_line) if reader else None

    head = text.read(0, SAMPLE_SIZE) if earlier else b""
    first_line = head[: head.find(b"\n") + 1]
    if not (earlier and first_line and _may_carry_on(first_line, earlier, open_with)):
        return begin({})
    if (line := _extend_to_record(first_line, head, earlier)) is None:
        return None
    bookmark, half_line = earlier.bookmark, earlier.half_line
    after_line = bookmark.headerless_options | {"skip": line.count(b"\n")}
    if earlier.is_truncated and (judge := earlier.reader or open_with(after_line)):
        if half_line and is_readable(judge, half_line + line):
            return begin(after_line, line, half_line + line)
        if not is_readable(judge, line):
            return begin({}) if _has_other_width(line, head, bookmark) else begin(after_line, line)
    if _is_too_narrow(line, head, bookmark):
        return begin(after_line, line)
    if "columns" not in after_line or _has_text_for_values(line, bookmark):
        return begin({})
    return begin(after_line | {"skip": 0})


def record_layout(bookmark: Bookmark, beginning: Beginning, earlier: Predecessor | None) -> Bookmark:
    """Keep what the next file under this name will need, if it has no header."""
    layout = beginning.reader.layout
    if beginning.options and earlier:
        kept = {name: getattr(earlier.bookmark, name) for name in ("header", "typed_columns", "headerless_options")}
        return replace(bookmark, options=beginning.options, **kept)
    options: dict[str, Any] = {"format": layout.format}
    if isinstance(layout, Delimited):
        options |= {"delimiter": layout.delimiter, "columns": list(layout.names), "header": False}
    if not (isinstance(layout, Delimited) and layout.header):
        return replace(bookmark, headerless_options=options)
    header = layout.header_line.decode(errors="replace")
    return replace(bookmark, header=header, typed_columns=list(layout.typed_columns), headerless_options=options)


def recall_options(bookmark: Bookmark) -> dict[str, Any]:
    """READ's options to read a file as before. Under another name, such as app.csv.1, a guess might differ."""
    format_name = bookmark.headerless_options["format"]
    header = {"header": bookmark.header is not None} if format_name in ("csv", "tsv") else {}
    return bookmark.options or {"format": format_name, **header}


def _may_carry_on(line: bytes, earlier: Predecessor, open_with: Opener) -> bool:
    """False if the file plainly has a header."""
    bookmark = earlier.bookmark
    if bookmark.header is None:
        return earlier.is_truncated and not line.startswith(b"#")
    own_header = None
    # The rest of a line may look like anything.
    with suppress(DataError):
        if (own := open_with({})) and isinstance(own.layout, Delimited) and own.layout.header:
            own_header = own.layout.header_line
    names = _words(bookmark.header)
    if 2 * len(names & _words((own_header or line).decode(errors="replace"))) > len(names):
        return False
    if not earlier.is_truncated:
        return own_header is None or any(map(is_value, _split_fields(own_header, bookmark)))
    return _count_extra_fields(line, bookmark) < 0 or not _has_text_for_values(line, bookmark)


def _extend_to_record(line: bytes, head: bytes, earlier: Predecessor) -> bytes | None:
    """A table's first line, with those that its quotes run on to. None while such a quote is still open."""
    bookmark, half_line = earlier.bookmark, earlier.half_line
    if "columns" not in bookmark.headerless_options or not (half_line + line).count(b'"') % 2:
        return line
    record = _RECORD.match(half_line + head)
    if record and not _count_extra_fields(record[0], bookmark):
        return record[0][len(half_line) :]
    is_whole = b'"' not in line and not _count_extra_fields(line, bookmark)
    return line if record or is_whole or head.count(b"\n") > _MOST_QUOTED_LINES else None


def _is_too_narrow(line: bytes, head: bytes, bookmark: Bookmark) -> bool:
    """Whether the first line lacks fields of the table, which the next line has."""
    if bookmark.header is None:
        return False
    following = head[len(line) :].partition(b"\n")[0]
    return _count_extra_fields(line, bookmark) < 0 <= _count_extra_fields(following, bookmark)


def _has_other_width(line: bytes, head: bytes, bookmark: Bookmark) -> bool:
    """Whether the first two lines agree on another number of fields than the table had."""
    following, line_end, _ = head[len(line) :].partition(b"\n")
    if not (line_end and "columns" in bookmark.headerless_options):
        return False
    return _count_extra_fields(line, bookmark) == _count_extra_fields(following, bookmark) != 0


def _count_extra_fields(line: bytes, bookmark: Bookmark) -> int:
    return len(_split_fields(line, bookmark)) - len(bookmark.headerless_options["columns"])


def _has_text_for_values(line: bytes, bookmark: Bookmark) -> bool:
    """Whether a line has words wherever the table had numbers or times, as a header has."""
    fields = _split_fields(line, bookmark) if bookmark.typed_columns else []
    typed = [fields[place] for place in bookmark.typed_columns if place < len(fields)]
    return bool(typed) and all(field and not is_value(field) for field in typed)


def _split_fields(line: bytes, bookmark: Bookmark) -> list[str]:
    delimiter = bookmark.headerless_options["delimiter"]
    separator, text = delimiter.strip(" ") or None, line.decode(errors="replace")
    # A delimiter in quotes ends no field.
    text = re.sub('"[^"]*"', lambda quoted: "_".join(quoted[0].split(separator)), text)
    return [field.strip('" \r\n') for field in text.split(separator)]


def _words(line: str) -> set[str]:
    return set(re.findall(r"\w+", line.lower()))
