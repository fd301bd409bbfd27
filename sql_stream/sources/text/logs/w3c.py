"""Logs that name their columns in a `#Fields:` line: the W3C extended format of IIS and others, and Zeek's."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sql_stream.columns.combine import concat
from sql_stream.errors import DataError
from sql_stream.sources.file_reader import FieldPath
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.csv import delimited_syntax
from sql_stream.sources.text.layout import Fields, describe_late_field
from sql_stream.sources.text.logs.log_layout import LogLayout
from sql_stream.value_class import keyword_class

_DIRECTIVES = ("#Fields:", "#fields")


@keyword_class
class W3c(LogLayout):
    """A server writes the #Fields line again when it restarts, perhaps with different fields."""

    delimiter: str
    quote: str
    # The file's first #Fields line.
    directive: bytes
    sampled_fields: list[str]
    # The texts that stand for no value.
    null_marks: list[str]

    open_ended = True
    knows_comments = True

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        changes = [(0, block.directive or self.directive)]
        for start, directive in self._find_directives(block.buffer):
            if directive != changes[-1][1]:
                changes.append((start, directive))
        parts = [
            self._split_stretch(block, start, end, directive, paths, skips_errors)
            for (start, directive), (end, _) in pairwise([*changes, (len(block.buffer), b"")])
        ]
        if len(parts) == 1:
            return parts[0]
        starts = [np.asarray(part.starts) + start for part, (start, _) in zip(parts, changes, strict=True)]
        return Fields(
            [concat(columns) for columns in zip(*(part.columns for part in parts), strict=True)],
            np.concatenate(starts).tolist(),
            sum((part.skipped for part in parts), Counter()),
            {topic: note for part in reversed(parts) for topic, note in part.notes.items()},
        )

    def last_directive(self, buffer: _text.Buffer) -> bytes | None:
        found = self._find_directives(buffer)
        return found[-1][1] if found else None

    def record_start(self, window: bytes) -> int | None:
        """In the middle of a file, it is unknown which fields are in force."""
        return None

    def guesses(self) -> dict[str, str]:
        return {"format": self.format, "delimiter": repr(self.delimiter), "quote": repr(self.quote)}

    def _find_directives(self, buffer: _text.Buffer) -> list[tuple[int, bytes]]:
        marks = tuple(each.encode() for each in _DIRECTIVES)
        comments = _text.find_hash_lines(buffer, self.newline)
        return [(start, line) for start, line in comments if line.startswith(marks)]

    def _split_stretch(
        self, block: Block, start: int, end: int, directive: bytes, paths: Sequence[FieldPath], skips_errors: bool
    ) -> Fields:
        buffer = block.buffer.part(start, end)
        line_ends = block.line_ends if len(buffer) == len(block.buffer) else _text.survey(buffer, self.newline)[0]
        names = field_names(directive.decode(errors="replace"))
        positions = {name.lower(): position for position, name in enumerate(names)}
        wanted, line_column = self.number_columns(paths)
        taken = [-1] * len(paths)
        for name, column in wanted.items():
            taken[column] = positions.pop(name.lower(), -1)
        cells = _text.Cells(buffer, len(paths), line_ends + 1, skips_errors)
        syntax = delimited_syntax(self.delimiter, self.newline, self.quote, comment="#")
        _text.split_delimited(cells, syntax, len(names), taken)
        for mark in self.null_marks:
            cells.put_nulls(mark.encode())
        cells.put_lines(line_column, self.newline)
        fields = self.collect(cells, block, len(paths), start, len(names))
        sampled = {name.lower() for name in self.sampled_fields}
        late = [name for name in names if name.lower() in positions and name.lower() not in sampled]
        if late and wanted.keys() >= set(self.own_names):
            fields.notes["late key"] = describe_late_field(block.locate(start), f"the field {late[0]}")
        return fields


def field_names(directive: str) -> list[str]:
    text = directive.partition(":")[2] if directive.startswith("#Fields:") else directive.removeprefix("#fields")
    return text.replace(",", " ").split()


def guess_w3c(lines: list[str], name: str, newline: int, delimiter: str | None, quote: str | None) -> W3c:
    directives = [line for line in lines if line.startswith(_DIRECTIVES)]
    if not (directives and field_names(directives[0])):
        raise DataError(f"{name} has no #Fields: line, so it is not a W3C log", hint="set READ's format=")
    names: dict[str, str] = {}
    for directive in directives:
        for field in field_names(directive):
            names.setdefault(field.lower(), field)
    rows = [line for line in lines if line.strip() and not line.startswith("#")]
    is_zeek = directives[0].startswith("#fields")
    if not delimiter:
        tabbed = "\t" in (rows[0] if rows and not is_zeek else directives[0])
        delimiter = "\t" if tabbed else "," if "," in directives[0] else " "
    if quote is None:
        # IIS and Zeek quote nothing, so a quote that a client sent them is only text.
        is_iis = any(line.startswith("#Software: Microsoft Internet") for line in lines)
        opens_fields = any(delimiter + '"' in row or row.startswith('"') for row in rows)
        quote = '"' if not (is_iis or is_zeek) and (opens_fields or delimiter != "\t") else ""
    stated = [line.split()[-1] for line in lines if line.startswith(("#unset_field", "#empty_field"))]
    return W3c(
        format="w3c",
        names=list(names.values()),
        own_names=list(names.values()),
        sampled_fields=list(names.values()),
        newline=newline,
        delimiter=delimiter,
        quote=quote,
        directive=directives[0].encode(),
        null_marks=[mark for mark in dict.fromkeys(stated or ["-"]) if len(mark.encode()) <= 12][:4],
    )
