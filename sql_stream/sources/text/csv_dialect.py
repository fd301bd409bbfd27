"""Guess a table's delimiter, padding and header from a sample."""

import re
from collections import Counter
from dataclasses import replace
from functools import cached_property

from sql_stream.columns.text_ops import text_column
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.csv import SPACES, WIDE_SPACES, Delimited
from sql_stream.sources.text.csv_header import Evidence, Opening, Record, Start, column_names
from sql_stream.sources.text.sample import Sample
from sql_stream.sources.values.read_numbers import count_numbers
from sql_stream.sources.values.type_guess import is_value
from sql_stream.value_class import mutable_class

_DELIMITERS = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
_MOST_RECORDS = 300
_MOST_CHARACTERS = 1 << 18
_LOGGED_TIME = r":\d\d,\d{3}\]? "
# For a single column whose values hold commas.
_NO_DELIMITER = "\x1f"


@mutable_class
class Reading:
    """The sample as a table with one delimiter."""

    delimiter: str
    quote: str
    opening: Opening
    start: Start

    @cached_property
    def rows(self) -> list[Record]:
        return self.opening.records[self.start.index :]

    @cached_property
    def width(self) -> int:
        if self.start.evidence:
            return len(self.rows[0].fields)
        return self.opening.width

    @cached_property
    def consistency(self) -> float:
        """1 if every row has the table's width. A short row is a smaller blemish than a long one."""
        if self.delimiter == WIDE_SPACES and self.gutters:
            return 1.0
        full = sum(len(row.fields) >= self.width and not any(row.fields[self.width :]) for row in self.rows)
        short = sum(1 < len(row.fields) < self.width for row in self.rows)
        return (full + 0.7 * short) / max(len(self.rows), 1)

    @cached_property
    def typed_share(self) -> float:
        return len(self.opening.typed_columns(self.start.index)) / min(self.opening.width, 64)

    @property
    def merit(self) -> tuple[int, float]:
        fields = [field for row in self.rows[:20] for field in row.fields[:64]]
        torn = sum(field.count('"') % 2 for field in fields) / max(len(fields), 1)
        header = (0.0, 0.2, 0.5)[self.start.evidence]
        penalty = 0.3 * (self.start.index > 0) + 0.3 * self.delimiter.startswith(" ") + torn
        return self.start.hits, self.consistency + header + 0.25 * self.typed_share - penalty

    @cached_property
    def padded(self) -> bool:
        """Whether spaces line up the columns, or follow the delimiter as a rule."""
        # What is in quotes says nothing either way.
        unquoted = [re.sub('"[^"]*"?', "", row.text) for row in self.rows[bool(self.start.evidence) :]]
        rows = [fields for text in unquoted if any((fields := text.split(self.delimiter))[1:])]
        if self.delimiter.startswith(" ") or not rows:
            return False
        spaced = sum(all(field[:1] in (" ", "") for field in row[1:]) for row in rows)
        lined_up = len({tuple(map(len, row[:-1])) for row in rows}) == 1 and len(rows) > 1
        return spaced >= 0.9 * len(rows) or (lined_up and any(f != f.strip(" ") for row in rows for f in row[:-1]))

    @cached_property
    def gutters(self) -> tuple[int, ...]:
        """Where the columns of an aligned table begin; none if its lines do not line up."""
        if not self.delimiter.startswith(" ") or len(self.rows) < 2 or any("\t" in row.text for row in self.rows):
            return ()
        gap = len(self.delimiter)
        used = {at for row in self.rows for word in re.finditer(r"\S+", row.text) for at in range(*word.span())}
        starts = [at for at in sorted(used)[1:] if not used.intersection(range(at - gap, at))]
        aligned = len(starts) == self.width - 1 and any("  " in row.text for row in self.rows)
        return tuple(at - 1 for at in starts) if aligned else ()


def guess_table(sample: Sample, request: Request, options: Options, certain: bool) -> Delimited | None:
    """None if the sample is not evidently a table, unless it is `certain` to be one."""
    first = options.skip or 0
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*', sample.lines[first], re.I) if first < len(sample.lines) else None
    usual = "\t" if options.format == "tsv" or sample.contents.suffix in (".tsv", ".tab") else ","
    fixed = options.delimiter or (stated[1] if stated and stated[1].isascii() else None)
    fixed = fixed or ("\t" if options.format == "tsv" else None)
    first += bool(stated)

    def read(delimiter: str) -> Reading:
        quote = ('"' if delimiter != WIDE_SPACES else "") if options.quote is None else options.quote
        opening = Opening(_records(sample.lines, first, delimiter, quote), request.mentioned, request.wants_edges)
        return Reading(delimiter, quote, opening, opening.start(titles_allowed=options.skip is None))

    if fixed:
        return _layout(read(fixed), sample, request, options)
    text = "\n".join(sample.lines[first : first + _MOST_RECORDS])
    readings = [read(delimiter) for delimiter in _DELIMITERS if delimiter in text]
    tables = [one for one in readings if one.width > 1 and _is_plausible(one, request, options, certain)]
    best = max(tables, key=lambda one: (one.merit, one.delimiter in (usual, WIDE_SPACES)), default=None)
    single = read(_NO_DELIMITER if _is_column_of_fractions(sample.lines[first:]) else usual)
    if best is None or single.delimiter == _NO_DELIMITER or (single.width == 1 and single.start.hits > best.start.hits):
        best = single if certain or (single.start.hits and single.start.index == 0) else None
    return _layout(best, sample, request, options) if best else None


def names_numbered_columns(request: Request) -> bool:
    return any(re.fullmatch(r"c[1-9]\d*", name) for name in request.mentioned)


def _is_column_of_fractions(lines: list[str]) -> bool:
    """As in price, 1,5 and 2,25: a name with no delimiter, over numbers with decimal commas."""
    head, *body = [line for line in lines[:_MOST_RECORDS] if line.strip()] or [""]
    named = not re.search("[,;|\t]|^#", head) and not is_value(head) and len(lines) > 1 and bool(lines[1].strip())
    return named and any("," in line for line in body) and count_numbers(text_column(body), ",", ".") == len(body)


def _is_plausible(reading: Reading, request: Request, options: Options, certain: bool) -> bool:
    start, consistency = reading.start, reading.consistency
    asked = request.wants_edges or names_numbered_columns(request)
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
    titles = [record for record in reading.opening.records[: start.index] if not record.is_comment]
    titled = len(titles) > 3 or any(not record.set_apart for record in titles[-1:])
    return consistency >= 0.95 and (asked or (len(reading.rows) > 1 and not prose and not titled))


def _records(lines: list[str], first: int, delimiter: str, quote: str) -> list[Record]:
    records: list[Record] = []
    line, characters = first, 0
    while line < len(lines) and len(records) < _MOST_RECORDS and (characters < _MOST_CHARACTERS or len(records) < 3):
        fields, end = _fields(lines, line, delimiter, quote)
        characters += len(lines[line])
        if any(field.strip() for field in fields):
            records.append(Record(fields, lines[line], line, end))
        elif records:
            records[-1] = replace(records[-1], set_apart=True)
        line = end
    return records


def _fields(lines: list[str], line: int, delimiter: str, quote: str) -> tuple[list[str], int]:
    """The record that starts on a line, and the line after it."""
    gap = {SPACES: r"[ \t]+", WIDE_SPACES: r"[ \t]{2,}|\t"}.get(delimiter)
    text, end = lines[line].strip() if gap else lines[line], line + 1
    if not quote or quote not in text:
        return re.split(gap, text) if gap else text.split(delimiter), end
    mark, stop = re.escape(quote), gap or re.escape(delimiter)
    inside = f"[^{mark}]*+(?:{mark}{mark}[^{mark}]*+)*+"
    field = re.compile(f"(?:( *){mark}({inside}){mark} *?|(.*?))({stop}|\\Z)", re.DOTALL)
    unclosed = re.compile(f" *{mark}{inside}\\Z")
    fields, at = [], 0
    while True:
        while end < min(len(lines), line + 100) and unclosed.match(text, at):
            text, end = text + "\n" + lines[end], end + 1
        match = field.match(text, at)
        assert match
        fields.append(match[3] if match[2] is None else match[1] + match[2].replace(2 * quote, quote).lstrip(" "))
        if not match[4]:
            return fields, end
        at = match.end()


def _layout(reading: Reading, sample: Sample, request: Request, options: Options) -> Delimited:
    start, rows = reading.start, reading.rows
    header = options.header
    if header is None:
        # A blank name is called c1 too.
        blanks = {f"c{place}" for place, name in enumerate(rows[0].fields, 1) if not name.strip()} if rows else set()
        numbered = names_numbered_columns(replace(request, mentioned=request.mentioned - blanks))
        header = bool(start.hits or (start.evidence and not numbered))
        header = header and not (options.columns and start.evidence == Evidence.WEAK)
    header = header and bool(rows)
    line = rows[0].line if rows else len(sample.lines)
    names = _names(reading, header, request)
    titles = sum(bool(text.strip()) and not text.lower().startswith("sep=") for text in sample.lines[:line])
    return Delimited(
        format="tsv" if reading.delimiter == "\t" else "csv",
        names=list(options.columns or names),
        newline=ord(sample.newline),
        start=sample.offset_of(rows[0].end if header else line),
        skipped=+Counter({"title lines": titles, "blank lines": sum(not text.strip() for text in sample.lines[:line])}),
        note=_doubt(reading, sample.contents.name, options) if header else None,
        delimiter=reading.delimiter,
        quote=reading.quote,
        header=header,
        skip=line,
        header_line=rows[0].text.encode() if header else b"",
        trim=reading.padded if options.trim is None else options.trim,
        gutters=reading.gutters,
    )


def _doubt(reading: Reading, name: str, options: Options) -> str | None:
    header, *rows = reading.rows
    if options.header is None and reading.start.evidence == Evidence.WEAK:
        return f"{name}: line {header.line + 1} was taken for a header; READ's header=false makes it a row"
    if len(rows) > 2 and reading.opening.names_over_values(reading.start.index + 1):
        return (
            f"{name}: line {rows[0].line + 1} looks like units or a second header, but was read as a row; "
            "READ's skip= and columns= pass over it"
        )
    return None


def _names(reading: Reading, header: bool, request: Request) -> list[str]:
    """A delimiter at the end of every line makes no column."""
    used = max((at for row in reading.rows for at, text in enumerate(row.fields, 1) if text.strip()), default=0)
    if header:
        return column_names(reading.rows[0].fields[:used], request.mentioned)
    width = max((len(row.fields) for row in reading.rows[:1]), default=0)
    return [f"c{place}" for place in range(1, min(max(width, reading.opening.width), used) + 1)]
