"""The sample read as a table in one dialect, and the measures by which such readings are compared."""

import re
from functools import cached_property

from sql_stream.sources.text.csv import WIDE_SPACES
from sql_stream.sources.text.csv.csv_header import Opening, Start
from sql_stream.sources.text.csv.csv_records import Record
from sql_stream.sources.text.layout import MAX_COLUMNS
from sql_stream.sources.values.type_guess import is_value
from sql_stream.value_class import mutable_class

_LEVELS = r"(?i)\b(?:trace|debug|info|notice|warn(?:ing)?|error|fatal|critical)\b"


@mutable_class
class Reading:
    delimiter: str
    quote: str
    escape: str
    opening: Opening
    start: Start

    @cached_property
    def comment(self) -> str:
        """What starts a comment line, if the table has any."""
        records, index = self.opening.records, self.start.index
        comments = [record for record in records[:index] if record.has_comment_mark]
        if self.start.evidence:
            comments += [record for record in records[index : index + 1] if record.text.startswith("# ")]
        if self.opening.width > 1:
            lone = (record for record in records[index + 1 :] if len(record.fields) == 1)
            comments += [record for record in lone if record.text.startswith(("# ", "##"))]
        marks = (mark for record in comments for mark in ("#", "%", "//") if record.text.startswith(mark))
        return next(marks, "")

    @cached_property
    def rows(self) -> list[Record]:
        """The header, if there is one, and the rows under it."""
        records = self.opening.records[self.start.index :]
        if not self.comment:
            return records
        rest = [row for row in records[1:] if not row.text.startswith(self.comment) or self.opening.is_marked_row(row)]
        return records[:1] + rest

    @cached_property
    def width(self) -> int:
        if self.start.evidence:
            return len(self.rows[0].fields)
        return self.opening.width

    @cached_property
    def consistency(self) -> float:
        """1 if every row has the table's width. A short row counts against it less than a long one."""
        if self.delimiter == WIDE_SPACES and self.gutters:
            return 1.0
        width = self.width
        full = sum(len(row.fields) >= width and not any(row.fields[width:]) for row in self.rows)
        short = sum(1 < len(row.fields) < width for row in self.rows)
        return (full + 0.7 * short) / max(len(self.rows), 1)

    @cached_property
    def typed_share(self) -> float:
        """The share of the columns that hold numbers, dates or booleans."""
        return len(self.opening.typed_columns(self.start.index)) / min(self.opening.width, 64)

    @property
    def merit(self) -> tuple[int, float]:
        """The best reading has the most of the query's names, and then the most regular rows under a header."""
        fields = [field for row in self.rows[:20] for field in row.fields[:64]]
        torn = sum(field.count('"') % 2 for field in fields) / max(len(fields), 1)
        header = (0.0, 0.2, 0.5)[self.start.evidence]
        penalty = 0.3 * (self.start.index > 0) + 0.3 * self.delimiter.startswith(" ") + torn
        return self.start.hits, self.consistency + header + 0.25 * self.typed_share - penalty

    @cached_property
    def padded(self) -> bool:
        """Whether spaces line up the columns, or follow the delimiter as a rule."""
        # What is in quotes says nothing either way.
        unquoted = ["".join(row.text.split('"')[::2]) for row in self.rows[bool(self.start.evidence) :]]
        whole = self.delimiter + self.delimiter.join(unquoted)
        if self.delimiter.startswith(" ") or not (self.delimiter + " " in whole or " " + self.delimiter in whole):
            return False
        rows = [fields for text in unquoted if any((fields := text.split(self.delimiter, MAX_COLUMNS))[1:])]
        spaced = sum(all(field[:1] in (" ", "") for field in row[1:]) for row in rows)
        lined_up = len({tuple(map(len, row[:-1])) for row in rows}) == 1 and len(rows) > 1
        has_padding = any(field != field.strip(" ") for row in rows for field in row[:-1])
        return bool(rows) and (spaced >= 0.9 * len(rows) or (lined_up and has_padding))

    @cached_property
    def gutters(self) -> tuple[int, ...]:
        """Where the columns of an aligned table begin; none if its lines do not line up."""
        texts = [row.text for row in self.rows]
        if not self.delimiter.startswith(" ") or len(texts) < 2 or any("\t" in text for text in texts):
            return ()
        if not any("  " in text for text in texts):
            return ()
        # Lay the lines over one another, with a byte of 1 wherever any has more than a space.
        ink, used = bytes(byte != ord(" ") for byte in range(256)), 0
        for text in texts:
            used |= int.from_bytes(text.encode("ascii", "replace").translate(ink), "little")
        overlay, gap = used.to_bytes(max(map(len, texts)), "little"), bytes(len(self.delimiter)) + b"\1"
        starts: list[int] = []
        at = overlay.find(1)
        while (at := overlay.find(gap, at + 1)) >= 0 and len(starts) < self.width:
            starts.append(at + len(gap) - 2)
        return tuple(starts) if len(starts) == self.width - 1 else ()

    def looks_like_log(self, called_a_log: bool) -> bool:
        """Whether each line has a time and ends in a message, in which a delimiter may turn up at any moment."""
        rows = self.rows[:50]
        last = self.width - 1
        if self.delimiter == "\t" or last in self.opening.typed_columns(self.start.index):
            return False
        if any(row.text.endswith('"') and self.delimiter + '"' in row.text for row in rows):
            return False
        clocks = [_has_clock(row.text) for row in rows]
        timed = clocks[0] and sum(clocks) >= 0.8 * len(rows)
        messages = sum(" " in " ".join(row.fields[last:]).strip() for row in rows) / len(rows)
        if called_a_log:
            return timed or (messages >= 0.3 and not self.start.evidence)
        levels = sum(bool(re.search(_LEVELS, row.text[:100])) for row in rows) / len(rows) if timed else 0
        # An export has its time as a whole field, and no space after its delimiters.
        is_export = not self.padded and any(map(is_value, filter(_has_clock, rows[0].fields[:64])))
        return timed and ((messages >= 0.7 and not is_export) or (messages > 0 and levels >= 0.8))


def _has_clock(text: str) -> bool:
    return bool(re.search(r"\d:\d\d?:\d", text[:60]))
