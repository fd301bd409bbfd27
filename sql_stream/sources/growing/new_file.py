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
    if earlier is None:
        return Beginning(own, {}) if own else None
    if (line := _read_first_record(text.read(0, SAMPLE_SIZE), earlier.bookmark)) is None:
        return None
    if not (line and _may_carry_on(line, own, earlier)):
        return Beginning(own, {}) if own else None
    headerless = earlier.bookmark.headerless_options | {"skip": 0}
    is_remainder = is_mended = False
    if earlier.is_truncated and (judge := earlier.reader or open_with(headerless | {"skip": 1})):
        is_mended = bool(earlier.half_line) and is_readable(judge, earlier.half_line + line)
        is_remainder = is_mended or not is_readable(judge, line)
    if is_remainder or _is_too_narrow(line, text, earlier.bookmark):
        options, mended_line = headerless | {"skip": 1}, earlier.half_line + line if is_mended else b""
        reader = open_with(options)
        return Beginning(reader, options, line, mended_line) if reader else None
    if "columns" not in headerless or _has_text_for_values(line, earlier.bookmark):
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
        # An edge list may have its names from a comment.
        names = {"columns": list(layout.names)} if layout.format == "edges" else {}
        return replace(bookmark, headerless_options={"format": layout.format, **names})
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


def _read_first_record(head: bytes, earlier: Bookmark) -> bytes | None:
    """The first line, with those that its quotes run on to. None while such a quote is still open."""
    line = head[: head.find(b"\n") + 1]
    delimiter = earlier.headerless_options.get("delimiter")
    if not delimiter or earlier.unfinished_bytes or not line.count(b'"') % 2:
        return line
    opens_quote = line.rpartition(b'"')[0].endswith(delimiter.encode()) or re.match(rb'"[^\r\n]', line)
    if not (opens_quote or b'""' in line):
        return line
    if not (record := re.match(rb'(?:[^"\n]++|"[^"]*+")*+\n', head)):
        return None if len(head) < SAMPLE_SIZE else line
    return record[0] if len(_split_fields(record[0], earlier)) == len(earlier.headerless_options["columns"]) else line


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
