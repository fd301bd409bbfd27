"""Split the first lines of a table into records, and tell how it uses quotes. Everything here takes linear time."""

import re
from collections import Counter
from functools import cached_property

from sql_stream.sources.text.csv import SPACES, WIDE_SPACES
from sql_stream.sources.text.layout import MAX_COLUMNS
from sql_stream.value_class import value_class

MOST_RECORDS = 300
_MOST_CHARACTERS = 1 << 18
_GAPS = {SPACES: r"[ \t]++", WIDE_SPACES: r"[ \t]{2,}+|\t"}


@value_class
class Dialect:
    delimiter: str
    # Each is empty if there is none.
    quote: str
    escape: str = ""


class Record:
    """One record of the sample. Hundreds are made for each guess, and a plain class is the quickest to make."""

    def __init__(self, fields: list[str], text: str, line: int, end: int, unclosed: bool = False) -> None:
        self.fields = fields
        # Its first line, as written.
        self.text = text
        # The number of that line and of the one after its last, counting from 0.
        self.line, self.end = line, end
        # Whether one of its fields opens a quote and does not close it.
        self.unclosed = unclosed
        self.has_comment_mark = fields[0].startswith(("#", "% ", "%%", "// ")) and not text.startswith('"')
        # Whether a blank line follows.
        self.set_apart = False

    @cached_property
    def filled(self) -> int:
        """How many fields are not blank."""
        return sum(bool(field.strip()) for field in self.fields)


def split_records(lines: list[str], first: int, dialect: Dialect, complete: bool) -> list[Record]:
    """The first records that are not blank, from a line on. `complete` says that the input has no more lines."""
    gap = _GAPS.get(dialect.delimiter)
    texts = [line.strip() for line in lines[first:]] if gap else lines[first:]
    records: list[Record] = []
    joined, line, offset = "", 0, 0
    while line < len(texts) and len(records) < MOST_RECORDS and (offset < _MOST_CHARACTERS or len(records) < 3):
        text, unclosed = texts[line], False
        if (dialect.quote and dialect.quote in text) or (dialect.escape and dialect.escape in text):
            joined = joined or "\n".join(texts)
            fields, end, unclosed = _split_quoted(joined, offset, dialect, complete)
            spanned = joined.count("\n", offset, end) + 1
        else:
            fields = re.split(gap, text, maxsplit=MAX_COLUMNS) if gap else text.split(dialect.delimiter, MAX_COLUMNS)
            end, spanned = offset + len(text), 1
        if "".join(fields).strip():
            records.append(Record(fields, lines[first + line], first + line, first + line + spanned, unclosed))
        elif records:
            records[-1].set_apart = True
        line, offset = line + spanned, end + 1
    return records


def uses_backslashes(lines: list[str], dialect: Dialect) -> bool:
    """Whether the quotes make more sense if a backslash escapes them."""
    text, quote = "\n".join(lines), dialect.quote
    if "\\" + quote not in text:
        return False
    broken, rest = _remove_quoted_fields(text, dialect)
    broken_with_escapes, _ = _remove_quoted_fields(text, Dialect(dialect.delimiter, quote, "\\"))
    only_escaped_are_left = 0 < rest.count(quote) == rest.count("\\" + quote)
    return broken_with_escapes < broken or (not broken_with_escapes and only_escaped_are_left)


def has_only_literal_quotes(lines: list[str]) -> bool:
    """Whether some field between tabs starts with a quote that does not enclose it, in lines that are whole rows."""
    quoted = [line for line in lines if '"' in line]
    if not quoted:
        return False
    ((tabs, count),) = Counter(line.count("\t") for line in lines if line).most_common(1)
    if not tabs or count < 0.9 * sum(map(bool, lines)) or any(line.count("\t") != tabs for line in quoted):
        return False
    fields = (field.rstrip() for line in quoted for field in line.split("\t", MAX_COLUMNS) if field.startswith('"'))
    return any(len(field) < 2 or field[-1] != '"' or '"' in field[1:-1].replace('""', "") for field in fields)


def has_well_formed_quotes(lines: list[str], dialect: Dialect) -> bool:
    """Whether some fields are in quotes, and each of those is closed where it ends."""
    text = "\n".join(lines)
    broken, rest = _remove_quoted_fields(text, dialect)
    return not broken and len(rest) < len(text)


def _inside_quotes(dialect: Dialect) -> str:
    quote, escape = re.escape(dialect.quote), re.escape(dialect.escape)
    return f"(?:[^{quote}{escape}]++|{quote}{quote}{f'|{escape}.' * bool(escape)})*+"


def _remove_quoted_fields(text: str, dialect: Dialect) -> tuple[int, str]:
    """How many quoted fields are not closed where they end, and the text outside all of them."""
    quote, breaks = re.escape(dialect.quote), re.escape(dialect.delimiter[0]) + r"\n"
    field = rf"(?<![^{breaks} ]){quote}{_inside_quotes(dialect)}(?:{quote} *+(?<![^{quote} ])([^{breaks}]?)|(.?\Z))"
    parts = re.split(field, text, flags=re.DOTALL)
    junk = 0 if dialect.delimiter in _GAPS else sum(map(bool, parts[1::3]))
    return junk + sum(cut is not None for cut in parts[2::3]), "".join(parts[::3])


def _split_quoted(text: str, at: int, dialect: Dialect, complete: bool) -> tuple[list[str], int, bool]:
    """The fields of the record at a place, where it ends, and whether it has a quote that is not closed.

    A field whose quote is not closed where it ends is taken as plain text, so that it cannot swallow other records.
    """
    quote, escape = re.escape(dialect.quote), re.escape(dialect.escape)
    stop = _GAPS.get(dialect.delimiter) or re.escape(dialect.delimiter)
    character = f"(?!{stop})[^\\n]" if escape or dialect.delimiter in _GAPS else f"[^{stop}\\n]++"
    plain = f"(?:{f'{escape}.|' * bool(escape)}{character})*+"
    closing = f"{quote} *?" if complete else rf"(?:{quote} *?|(?P<cut>\Z))"
    quoted = f"(?P<pad> *+){quote}(?P<inside>{_inside_quotes(dialect)}){closing}|" if quote else ""
    pattern = re.compile(rf"(?:{quoted}(?P<plain>{plain}))(?:(?P<stop>{stop})|(?=\n)|\Z)", re.DOTALL)
    fields: list[str] = []
    unclosed = False
    while match := pattern.match(text, at):
        if (field := match["plain"]) is None:
            field = match["pad"] + match["inside"].replace(2 * dialect.quote, dialect.quote).lstrip(" ")
            unclosed |= not complete and match["cut"] is not None
        else:
            unclosed |= bool(quote) and field.startswith(dialect.quote) and field.count(dialect.quote) == 1
        if escape and dialect.escape in field:
            field = re.sub(f"{escape}([{escape}{quote}{re.escape(dialect.delimiter[0])}])", r"\1", field)
        fields.append(field)
        at = match.end()
        if not match["stop"] or len(fields) > MAX_COLUMNS:
            break
    return fields, at, unclosed
