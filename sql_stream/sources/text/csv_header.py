"""Find where a table starts among the first records of a file, and whether it starts with a header."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

from sql_stream.sources.values.type_guess import is_value
from sql_stream.sources.values.unreadable import MISSING
from sql_stream.value_class import value_class

_MOST_TITLES = 100
_COLUMNS_JUDGED = 64
_ENDPOINTS = r"(?i)[uvij]|src|dst|source|target|from|to|head|tail|(from|to|node|vertex|id)\W?\w*"


class Evidence(IntEnum):
    """How much a record looks like a header."""

    NONE = 0
    # Its fields could be names, as could the rest.
    WEAK = 1
    # It has names where the rest have numbers or dates, or the query uses one of them.
    STRONG = 2


@value_class
class Record:
    fields: list[str]
    # Its first line, as written.
    text: str
    # The number of that line and of the one after its last, counting from 0.
    line: int
    end: int
    # Whether a blank line follows.
    set_apart: bool = False

    @cached_property
    def filled(self) -> int:
        return sum(bool(field.strip()) for field in self.fields)

    @property
    def is_comment(self) -> bool:
        return bool(re.match(r"#|% |%%|// ", self.fields[0]))


@value_class
class Start:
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
        body = [record for record in records if not record.is_comment] or records
        counts = Counter(len(record.fields) for record in body)
        self.width = max(counts, key=lambda width: (counts[width], width), default=1)
        self._double_spaced = sum(record.set_apart for record in records) > max(len(records) / 2, 1)

    def start(self, titles_allowed: bool) -> Start:
        """The header if there is one, or else the first row."""
        if not self.records:
            return Start(0, Evidence.NONE)
        solid = self._first_solid() if titles_allowed else 0
        candidates = [self._judge(index) for index in range(solid + 1)]
        # Even a title that is as wide as the table gives way to a header that the query names.
        if titles_allowed and solid + 1 < len(self.records) and self.names_over_values(solid + 1):
            later = self._judge(solid + 1)
            if later.hits > candidates[-1].hits or self._is_sentence(self.records[solid], self.records[solid + 1]):
                candidates[-1] = later
        headers = [start for start in candidates if start.evidence]
        if headers:
            return max(headers, key=self._merit)
        return Start(next((at for at in range(solid) if not self._is_title(self.records[at])), solid), Evidence.NONE)

    def typed_columns(self, after: int) -> list[int]:
        """Those that mostly hold numbers, dates or booleans."""
        body = [record.fields for record in self.records[after + 1 :][:40] if len(record.fields) >= self.width - 1]
        typed = []
        for column in range(min(self.width, _COLUMNS_JUDGED)):
            values = [row[column] for row in body if column < len(row) and row[column].strip().lower() not in MISSING]
            if values and sum(map(is_value, values)) > 0.6 * len(values):
                typed.append(column)
        return typed

    def _first_solid(self) -> int:
        """The first record that can be nothing but a header or a row."""
        for index, record in enumerate(self.records[:_MOST_TITLES]):
            sparse = 2 * record.filled <= self.width and not record.fields[-1].strip()
            apart = record.set_apart and not self._double_spaced
            if len(record.fields) >= self.width and not (record.is_comment or sparse or apart):
                return index
        return 0

    def _is_title(self, record: Record) -> bool:
        lone = record.filled == 1 and self.width > 1 and (record.set_apart or len(record.fields) == 1)
        return record.is_comment or (lone and not any(map(is_value, record.fields)))

    def _is_sentence(self, record: Record, following: Record) -> bool:
        return (
            all(field.startswith(" ") for field in record.fields[1:])
            and self.width > 1
            and not any(field.startswith(" ") for field in following.fields)
        )

    def _merit(self, start: Start) -> tuple[int, ...]:
        record = self.records[start.index]
        fits = len(record.fields) >= self.width
        return start.hits, fits, start.evidence, min(record.filled, self.width), not record.is_comment, start.index

    def _judge(self, index: int) -> Start:
        record = self.records[index]
        names = [field.strip().lower() for field in record.fields]
        hits = len(self._mentioned & {*names, names[0].lstrip("#% ")})
        if hits:
            return Start(index, Evidence.STRONG, hits)
        lone = record.filled == 1 and self.width > 1 and (self.width > 2 or bool(names[0]))
        if lone or (record.is_comment and (len(names) != self.width or self.width == 1)):
            return Start(index, Evidence.NONE)
        if self._wants_edges and self._joins_known_vertices(index):
            return Start(index, Evidence.NONE)
        if self.names_over_values(index) or self._has_numbered_names(index):
            return Start(index, Evidence.STRONG)
        return Start(index, Evidence.WEAK if self._could_be_names(index) else Evidence.NONE)

    def _joins_known_vertices(self, index: int) -> bool:
        ends = {field.strip() for record in self.records[index + 1 :] for field in record.fields[:2]}
        return any(field.strip() in ends for field in self.records[index].fields[:2])

    def names_over_values(self, index: int) -> bool:
        fields = self.records[index].fields
        over = [fields[column] for column in self.typed_columns(index) if column < len(fields)]
        names = [field for field in over if field.strip().lower() not in MISSING and not is_value(field)]
        # One odd value in a row of numbers does not make it a header, but "id,2023,2024" is one.
        return bool(names) and (2 * len(names) >= sum(map(is_value, over)) or not is_value(fields[0]))

    def _has_numbered_names(self, index: int) -> bool:
        """Whether it counts years, or columns from 0, as the next record does not."""

        def counts(fields: list[str]) -> bool:
            numbers = [int(field) for field in fields if re.fullmatch(r"\s*[0-9]{1,4}\s*", field)]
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
            return all(re.fullmatch(_ENDPOINTS, field) for field in fields[:2])
        if any(column >= len(fields) or fields[column].lower() in MISSING for column in self.typed_columns(index)):
            return False
        for column, name in enumerate(fields):
            values = [row[column].strip() for row in body if column < len(row)]
            if name and (name in values or (_shape(name) != name and _shape(name) in map(_shape, values))):
                return False
        return True


def _shape(text: str) -> str:
    return re.sub(r"\d+", "#", text)


def column_names(header: Sequence[str], mentioned: frozenset[str]) -> list[str]:
    """Usable names: a blank one is called after its place, and a repeated one gets a number."""
    names = [" ".join(name.split()) if "\n" in name else name.strip() for name in header]
    bare = names[0].lstrip("#% ") if names else ""
    if bare and bare.lower() in mentioned and names[0].lower() not in mentioned:
        names[0] = bare
    written = {name.lower() for name in names}
    repeats: Counter[str] = Counter()
    unique = []
    for place, name in enumerate(names, 1):
        stem = name or f"c{place}"
        repeats[stem.lower()] += 1
        if repeats[stem.lower()] > 1 or (not name and stem in written):
            while f"{stem}_{max(repeats[stem.lower()], 2)}".lower() in written:
                repeats[stem.lower()] += 1
            stem = f"{stem}_{max(repeats[stem.lower()], 2)}"
        written.add(stem.lower())
        unique.append(stem)
    return unique
