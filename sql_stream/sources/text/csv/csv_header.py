"""Find where a table starts among the first records of a file, and whether it starts with a header."""

import re
from collections import Counter
from enum import IntEnum
from itertools import pairwise

from sql_stream.sources.endpoints import names_endpoints
from sql_stream.sources.text.csv.csv_records import Record
from sql_stream.sources.values.type_guess import is_value
from sql_stream.sources.values.unreadable import MISSING
from sql_stream.value_class import value_class

_MOST_TITLES = 100
_COLUMNS_JUDGED = 64


class Evidence(IntEnum):
    """How much a record looks like a header."""

    NONE = 0
    # Its fields could be names, but so could those of the other records.
    WEAK = 1
    # It has names where the rest have numbers or dates, or the query uses one of them.
    STRONG = 2


@value_class
class Start:
    """The record at which a table starts, and the evidence that it is a header."""

    index: int
    evidence: Evidence
    # How many of the query's names it holds.
    hits: int = 0


class Opening:
    """The first records of a file, split by one delimiter."""

    def __init__(self, records: list[Record], mentioned: frozenset[str], wants_edges: bool) -> None:
        self.records = records
        self._mentioned = mentioned
        self._wants_edges = wants_edges
        self._typed_after: dict[int, list[int]] = {}
        body = [record for record in records if not record.has_comment_mark] or records
        counts = Counter(len(record.fields) for record in body)
        self.width = max(counts, key=lambda width: (counts[width], width), default=1)
        self._double_spaced = sum(record.set_apart for record in records) > max(len(records) / 2, 1)

    def start(self, titles_allowed: bool) -> Start:
        """The header if there is one, or else the first row."""
        if not self.records:
            return Start(0, Evidence.NONE)
        full = self._find_first_full_record() if titles_allowed else 0
        candidates = [self._judge_as_header(index) for index in range(full + 1)]
        # Even a title that is as wide as the table gives way to a header that the query names.
        if titles_allowed and full + 1 < len(self.records) and self.names_over_values(full + 1):
            later = self._judge_as_header(full + 1)
            if later.hits > candidates[-1].hits or self._is_sentence(self.records[full], self.records[full + 1]):
                candidates[-1] = later
        headers = [start for start in candidates if start.evidence]
        first_row = next((at for at in range(full) if not self._is_title(self.records[at])), full)
        start = max(headers, key=self._rank_header, default=Start(first_row, Evidence.NONE))
        return start if start.evidence == Evidence.STRONG else self._include_marked_rows(start)

    def is_marked_row(self, record: Record) -> bool:
        """Whether a line that starts like a comment is a row, as one that starts with a colour or a hashtag is."""
        first, *rest = record.fields
        if len(record.fields) != self.width or not first.startswith("#") or first.startswith("##"):
            return False
        typed = self.typed_columns(-1)
        if values := [rest[column - 1] for column in typed if column]:
            fits = any(map(is_value, values)) and all(is_value(v) or v.strip().lower() in MISSING for v in values)
            return fits and not (first.startswith("# ") and 0 in typed)
        return len(first) > 1 and " " not in first and (0 not in typed or is_value(first[1:]))

    def typed_columns(self, after: int) -> list[int]:
        """The columns that mostly hold numbers, dates or booleans in the records after one."""
        if after not in self._typed_after:
            self._typed_after[after] = self._find_typed_columns(self.records[after + 1 : after + 41])
        return self._typed_after[after]

    def _include_marked_rows(self, start: Start) -> Start:
        index = start.index
        while index and not self.records[index - 1].set_apart and self.is_marked_row(self.records[index - 1]):
            index -= 1
        if index == start.index:
            return start
        others = any(map(self.is_marked_row, self.records[index + 1 :]))
        return Start(index, Evidence.NONE) if others else self._judge_as_header(index)

    def _find_typed_columns(self, records: list[Record]) -> list[int]:
        body = [record.fields for record in records if len(record.fields) >= self.width - 1]
        typed = []
        for column in range(min(self.width, _COLUMNS_JUDGED)):
            values = [row[column] for row in body if column < len(row) and row[column].strip().lower() not in MISSING]
            if values and sum(map(is_value, values)) > 0.6 * len(values):
                typed.append(column)
        return typed

    def _find_first_full_record(self) -> int:
        """The first record that cannot be a title or a comment, and so must be the header or a row."""
        for index, record in enumerate(self.records[:_MOST_TITLES]):
            sparse = 2 * record.filled <= self.width and not record.fields[-1].strip()
            apart = record.set_apart and not self._double_spaced
            if len(record.fields) >= self.width and not (record.has_comment_mark or sparse or apart):
                return index
        return 0

    def _is_title(self, record: Record) -> bool:
        lone = record.filled == 1 and self.width > 1 and (record.set_apart or len(record.fields) == 1)
        return record.has_comment_mark or (lone and not any(map(is_value, record.fields)))

    def _is_sentence(self, record: Record, following: Record) -> bool:
        """Whether a record is prose: unlike in the next one, a space follows each of its delimiters."""
        return (
            all(field.startswith(" ") for field in record.fields[1:])
            and self.width > 1
            and not any(field.startswith(" ") for field in following.fields)
        )

    def _rank_header(self, start: Start) -> tuple[int, ...]:
        record = self.records[start.index]
        fits = len(record.fields) >= self.width
        return (
            start.hits,
            fits,
            start.evidence,
            min(record.filled, self.width),
            not record.has_comment_mark,
            start.index,
        )

    def _judge_as_header(self, index: int) -> Start:
        record = self.records[index]
        names = [field.strip().lower() for field in record.fields]
        hits = len(self._mentioned & {*names, names[0].lstrip("#% ")})
        if hits:
            return Start(index, Evidence.STRONG, hits)
        lone = record.filled == 1 and self.width > 1 and (self.width > 2 or bool(names[0]))
        if lone or (record.has_comment_mark and (len(names) != self.width or self.width == 1)):
            return Start(index, Evidence.NONE)
        if names[0].startswith("#") and all(map(is_value, [names[0][1:], *names[1:_COLUMNS_JUDGED]])):
            return Start(index, Evidence.NONE)
        if self._wants_edges and (evidence := self._judge_unnamed_columns(index)):
            return Start(index, evidence)
        if self._wants_edges and self.joins_known_vertices(index):
            return Start(index, Evidence.NONE)
        if self.names_over_values(index) or self._has_numbered_names(index):
            return Start(index, Evidence.STRONG)
        return Start(index, Evidence.WEAK if self._could_be_names(index) else Evidence.NONE)

    def _judge_unnamed_columns(self, index: int) -> Evidence:
        """pandas and R leave a blank above their row numbers, and pandas calls columns with no names 0, 1 and so on."""
        names, rows = self.records[index].fields, [record.fields for record in self.records[index + 1 :]]
        if len(names) > 2 and not names[0] and all(names[1:]) and rows:
            labels = {row[0] for row in rows}
            return Evidence.STRONG if len(labels) == len(rows) and all(map(str.isdecimal, labels)) else Evidence.NONE
        is_counted = names[:2] == ["0", "1"] and len(rows) > 1
        return (
            Evidence.WEAK if is_counted and not any(is_value(end) for row in rows for end in row[:2]) else Evidence.NONE
        )

    def joins_known_vertices(self, index: int) -> bool:
        """Whether one of a record's first two fields comes again in those columns, as no column's name would."""
        ends = {field.strip() for record in self.records[index + 1 :] for field in record.fields[:2]}
        return any(field.strip() in ends for field in self.records[index].fields[:2])

    def names_over_values(self, index: int) -> bool:
        """Whether a record has words in the columns where the records under it have numbers or dates."""
        fields = self.records[index].fields
        over = [fields[column] for column in self.typed_columns(index) if column < len(fields)]
        names = [field for field in over if field.strip().lower() not in MISSING and not is_value(field)]
        # One odd value in a row of numbers does not make it a header, but "id,2023,2024" is one.
        return bool(names) and (2 * len(names) >= sum(map(is_value, over)) or not is_value(fields[0]))

    def _has_numbered_names(self, index: int) -> bool:
        """Whether a record is a run such as 2022, 2023, 2024 or 0, 1, 2, 3, and the next few records are not."""

        def counts(fields: list[str]) -> bool:
            numbers = [int(field) for field in fields if field.strip().isdecimal() and len(field.strip()) <= 4]
            years = all(1800 <= number <= 2200 for number in numbers) and len(numbers) > 1
            from_zero = numbers[:1] == [0] and len(numbers) > 3 and len(numbers) >= len(fields) - 1
            return (years or from_zero) and all(later - earlier == 1 for earlier, later in pairwise(numbers))

        following = self.records[index + 1 : index + 4]
        return counts(self.records[index].fields) and not any(counts(record.fields) for record in following)

    def _could_be_names(self, index: int) -> bool:
        fields = [field.strip() for field in self.records[index].fields][:_COLUMNS_JUDGED]
        body = [record.fields for record in self.records[index + 1 :]]
        if any(is_value(field) or len(field) > 100 or re.search("@|://|^/", field) for field in fields):
            return False
        if self._wants_edges:
            return names_endpoints(fields, [field.strip() for row in body for field in row[:2]])
        if any(column >= len(fields) or fields[column].lower() in MISSING for column in self.typed_columns(index)):
            return False
        for column, name in enumerate(fields):
            values = [row[column].strip() for row in body if column < len(row)]
            if name and (
                name in values
                or (_mask_digits(name) != name and _mask_digits(name) in (_mask_digits(each[:200]) for each in values))
            ):
                return False
        return True


def _mask_digits(text: str) -> str:
    return re.sub(r"\d+", "#", text)
