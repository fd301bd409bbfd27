"""Guess a table's delimiter, padding and header from a sample."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache

from sql_stream.columns.text_ops import text_column
from sql_stream.errors import DataError
from sql_stream.sources.named_fields import make_column_names
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.csv import SPACES, WIDE_SPACES, Delimited
from sql_stream.sources.text.csv.csv_header import Evidence, Opening
from sql_stream.sources.text.csv.csv_reading import Reading
from sql_stream.sources.text.csv.csv_records import (
    MOST_RECORDS,
    Dialect,
    Record,
    has_only_literal_quotes,
    has_well_formed_quotes,
    split_records,
    uses_backslashes,
)
from sql_stream.sources.text.layout import QUOTE_HINT
from sql_stream.sources.text.sample import Sample
from sql_stream.sources.values.read_numbers import count_numbers
from sql_stream.sources.values.type_guess import is_value

_DELIMITERS = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
_LOGGED_TIME = r":\d\d,\d{3}\]? "
# For a single column whose values hold commas.
_NO_DELIMITER = "\x1f"


def guess_table(sample: Sample, request: Request, options: Options, certain: bool) -> Delimited | None:
    """None if the sample is not evidently a table, unless it is `certain` to be one."""
    first = options.skip or 0
    head = sample.lines[first] if first < len(sample.lines) else ""
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*', head, re.IGNORECASE) if "sep=" in head[:5].lower() else None
    usual = "\t" if options.format == "tsv" or sample.contents.suffix in (".tsv", ".tab") else ","
    fixed = options.delimiter or (stated[1] if stated and stated[1].isascii() else None)
    fixed = fixed or ("\t" if options.format == "tsv" else None)
    first += bool(stated)

    @cache
    def read(delimiter: str) -> Reading:
        return _read_table(sample, first, delimiter, request, options)

    if fixed:
        return _make_layout(read(fixed), sample, request, options)
    in_head = [delimiter for delimiter in _DELIMITERS if delimiter in head]
    if len(in_head) == 1 and in_head[0] != SPACES and _is_beyond_doubt(read(in_head[0])):
        return _make_layout(read(in_head[0]), sample, request, options)
    text = "\n".join(sample.lines[first : first + MOST_RECORDS])
    readings = [read(delimiter) for delimiter in _DELIMITERS if delimiter in text]
    called_a_log = ".log" in sample.contents.name[-20:].lower()
    tables = [one for one in readings if one.width > 1 and _is_plausible(one, request, certain, called_a_log)]
    best = max(tables, key=lambda one: (one.merit, one.delimiter in (usual, WIDE_SPACES)), default=None)
    if best is None and not (certain or request.mentioned):
        return None
    single = read(_NO_DELIMITER if _is_column_of_fractions(sample.lines[first:]) else usual)
    if best is None or single.delimiter == _NO_DELIMITER or (single.width == 1 and single.start.hits > best.start.hits):
        best = single if certain or (single.start.hits and single.start.index == 0) else None
    return _make_layout(best, sample, request, options) if best else None


def _read_table(sample: Sample, first: int, delimiter: str, request: Request, options: Options) -> Reading:
    """The sample with one delimiter, and with the quote and the escape that suit it."""

    def read(quote: str, escape: str) -> Reading:
        records = split_records(sample.lines, first, Dialect(delimiter, quote, escape), sample.complete)
        opening = Opening(records, request.mentioned, request.wants_edges)
        return Reading(delimiter, quote, escape, opening, opening.start(titles_allowed=options.skip is None))

    quote = ('"' if delimiter != WIDE_SPACES else "") if options.quote is None else options.quote
    # An escape that is the quote itself is the usual doubling.
    escape = "" if options.escape == quote else options.escape
    may_escape = escape is None and b"\\" in sample.data
    if may_escape and quote and uses_backslashes(sample.lines[first:], Dialect(delimiter, quote)):
        return read(quote, "\\")
    if delimiter == "\t" and options.quote is None and not escape and has_only_literal_quotes(sample.lines[first:]):
        quote = ""
    reading = read(quote, escape or "")
    if may_escape and delimiter[0] != " " and any("\\" + delimiter in row.text for row in reading.rows):
        escaped = read(quote, "\\")
        return escaped if escaped.consistency == 1 > reading.consistency and escaped.width > 1 else reading
    return reading


def _is_beyond_doubt(reading: Reading) -> bool:
    """Whether the first line is plainly the header of a regular table, so that no other delimiter need be tried."""
    start = reading.start
    if start.index or start.evidence != Evidence.STRONG or reading.width < 2 or reading.consistency < 1:
        return False
    return not any(map(is_value, reading.rows[0].fields[:64]))


def _is_column_of_fractions(lines: list[str]) -> bool:
    """As in price, 1,5 and 2,25: a name with no delimiter, over numbers with decimal commas."""
    head, *body = [line for line in lines[:MOST_RECORDS] if line.strip()] or [""]
    named = not re.search("[,;|\t]|^#", head) and not is_value(head) and len(lines) > 1 and bool(lines[1].strip())
    return named and any("," in line for line in body) and count_numbers(text_column(body), ",", ".") == len(body)


def _is_plausible(reading: Reading, request: Request, certain: bool, called_a_log: bool) -> bool:
    """Whether a reading is a table, and not prose or a log whose lines happen to hold the delimiter."""
    start, consistency = reading.start, reading.consistency
    asked = request.wants_edges or request.names_numbered_columns
    if not (certain or asked or start.hits):
        unclosed = reading.rows[0].unclosed and start.evidence < Evidence.STRONG
        if unclosed or (consistency >= 0.8 and reading.looks_like_log(called_a_log)):
            return False
    if reading.delimiter.startswith(" "):
        exact = sum(len(row.fields) == reading.width for row in reading.rows) >= 0.9 * len(reading.rows)
        headed = start.evidence == Evidence.STRONG and (reading.gutters or reading.typed_share == 1)
        named = start.hits > len(request.mentioned & {"line", "word"}) or (start.hits and reading.typed_share)
        return bool((exact or reading.gutters) and (named or headed or asked or (certain and reading.gutters)))
    if not certain and start.index and request.mentioned <= {"line", "word"} and start.hits:
        return consistency >= 0.95
    if certain or start.hits:
        return consistency >= 0.5 or start.evidence == Evidence.STRONG or (start.evidence > 0 and start.index == 0)
    if start.evidence == Evidence.STRONG and not (reading.padded and start.index):
        return consistency >= 0.8
    prose = reading.delimiter in ",;" and reading.padded and reading.typed_share < 0.5
    prose = prose or (reading.delimiter == "," and all(re.search(_LOGGED_TIME, row.text) for row in reading.rows[:5]))
    titles = [record for record in reading.opening.records[: start.index] if not record.has_comment_mark]
    titled = len(titles) > 3 or any(not record.set_apart for record in titles[-1:])
    return consistency >= 0.95 and (asked or (len(reading.rows) > 1 and not prose and not titled))


def _make_layout(reading: Reading, sample: Sample, request: Request, options: Options) -> Delimited:
    start, rows = reading.start, reading.rows
    header = options.header
    if header is None:
        # A blank name is called c1 too.
        blanks = {f"c{place}" for place, name in enumerate(rows[0].fields, 1) if not name.strip()} if rows else set()
        numbered = replace(request, mentioned=request.mentioned - blanks).names_numbered_columns
        header = bool(start.hits or (start.evidence and not numbered))
        header = header and not (options.columns and start.evidence == Evidence.WEAK)
    header = header and bool(rows)
    line = rows[0].line if rows else len(sample.lines)
    if header and rows[0].unclosed:
        message = f"{sample.contents.name}, line {line + 1}: a quote in the header is opened and not closed"
        raise DataError(message, hint=QUOTE_HINT)
    names = _choose_names(reading, header, request)
    comment = reading.comment if options.comment is None else options.comment
    titles = sum(bool(text.strip()) and not text.lower().startswith("sep=") for text in sample.lines[:line])
    return Delimited(
        format="tsv" if reading.delimiter == "\t" else "csv",
        names=list(options.columns or names),
        newline=ord(sample.newline),
        start=sample.offset_of(rows[0].end if header else line),
        skipped=+Counter({"title lines": titles, "blank lines": sum(not text.strip() for text in sample.lines[:line])}),
        note=_describe_doubtful_quotes(reading, sample, options)
        or _describe_doubt(reading, header, sample.contents.name, request, options),
        delimiter=reading.delimiter,
        quote=reading.quote,
        escape=reading.escape,
        guessed_quote=options.quote is None,
        guessed_escape=options.escape is None,
        comment=comment,
        spares_rows=options.comment is None and bool(comment) and _may_have_marked_rows(reading),
        header=header,
        skip=line,
        header_line=rows[0].text.encode() if header else b"",
        trim=reading.padded if options.trim is None else options.trim,
        gutters=reading.gutters,
        typed_columns=tuple(reading.opening.typed_columns(start.index)) if header else (),
    )


def _may_have_marked_rows(reading: Reading) -> bool:
    """Where the first column holds numbers or dates, a row that starts with # has been commented out."""
    return reading.comment == "#" and 0 not in reading.opening.typed_columns(reading.start.index)


def _describe_doubtful_quotes(reading: Reading, sample: Sample, options: Options) -> str | None:
    guessed_none = reading.delimiter == "\t" and not reading.quote and options.quote is None
    if guessed_none and has_well_formed_quotes(sample.lines, Dialect("\t", '"')):
        return f"{sample.contents.name}: quotes were read as text; with READ's quote='\"' they would join its lines"
    return None


def _describe_doubt(reading: Reading, has_header: bool, name: str, request: Request, options: Options) -> str | None:
    if not has_header:
        if request.wants_edges and options.header is None and _may_name_endpoints(reading):
            return f"{name}: line {reading.rows[0].line + 1} was read as an edge; READ's header=true makes it a header"
        return None
    header, *rows = reading.rows
    if options.header is None and reading.start.evidence == Evidence.WEAK:
        return f"{name}: line {header.line + 1} was taken for a header; READ's header=false makes it a row"
    if len(rows) > 2 and (reading.opening.names_over_values(reading.start.index + 1) or _starts_with_dashes(rows)):
        return (
            f"{name}: line {rows[0].line + 1} looks like units or a second header, but was read as a row; "
            "READ's skip= and columns= pass over it"
        )
    return None


def _starts_with_dashes(rows: list[Record]) -> bool:
    """Whether the first row, and no other, holds only blanks and dashes, as the units of plain numbers are written."""
    only_dashes = (len(row.fields) > 1 and not "".join(row.fields).strip("- ") for row in rows)
    return next(only_dashes) and not any(only_dashes)


def _may_name_endpoints(reading: Reading) -> bool:
    """Whether the first edge joins two words that no other edge in the sample has."""
    if len(reading.rows) < 3 or reading.opening.joins_known_vertices(reading.start.index):
        return False
    return not any(map(is_value, reading.rows[0].fields[:2]))


def _choose_names(reading: Reading, header: bool, request: Request) -> list[str]:
    """Trailing columns that are empty in every row are left out: they come from a delimiter at each line's end."""
    used = 0
    for row in reading.rows:
        if len(row.fields) > used:
            used = max((at for at, text in enumerate(row.fields, 1) if at > used and text.strip()), default=used)
    if header:
        return make_column_names(reading.rows[0].fields[:used], request.mentioned)
    width = max((len(row.fields) for row in reading.rows[:1]), default=0)
    return [f"c{place}" for place in range(1, min(max(width, reading.opening.width), used) + 1)]
