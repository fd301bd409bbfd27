"""JSON Lines, JSON arrays, and JSON values one after another."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from sql_stream.schema import Kind, Type
from sql_stream.sources.file_reader import FieldPath, find_name
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.layout import Fields, Layout
from sql_stream.value_class import keyword_class, mutable_class

# The one column of records that are not objects.
ITEM = "item"
_GAP = re.compile(r"[\s,]*")
# Log lines that start like an array, as in "[2024-01-02 03:04] up" and "[ 0.5] up".
_BRACKETED_LOG = re.compile(r'\s*\[(?:[^][{"\n]*](?:\[[^]\n]*])* *[^\s[]|\s*\d+[-/: ]\d)')
_DECODER = json.JSONDecoder(parse_int=float, strict=False)


@mutable_class
class Shape:
    """What the sample has under one key."""

    children: dict[str, "Shape"]
    # Whether it held nothing but text, objects and arrays.
    textual: bool | None = None

    def add(self, value: Any, depth: int = 0) -> None:
        if value is not None:
            self.textual = self.textual is not False and isinstance(value, str | dict | list)
        if isinstance(value, dict) and depth < 32:
            for key, inner in value.items():
                self.children.setdefault(key.encode(errors="replace").decode(), Shape({})).add(inner, depth + 1)

    def at(self, path: FieldPath) -> "Shape":
        return self.children.get(path[0], Shape({})).at(path[1:]) if path else self


@keyword_class
class Json(Layout):
    framing: _text.Framing
    shape: Shape
    objects: bool

    def __post_init__(self) -> None:
        self.open_ended = self.objects
        self.needs_ending = self.framing == _text.Framing.ARRAY

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        records = block.line_ends
        if self.framing != _text.Framing.ONE_PER_LINE:
            _, records = _text.end_of_json(block.buffer, self.framing)
        cells = _text.Cells(block.buffer, len(paths), records + 2, skips_errors)
        _text.split_json(cells, self._nodes(paths), self.framing, self.newline, self.objects, block.final)
        fields = self.collect(cells, block, len(paths))
        if cells.stranger_at >= 0 and self.objects and {(name,) for name in self.names} <= set(paths):
            key = block.excerpt(cells.stranger_at).split('"')[1]
            fields.notes["late key"] = (
                f'{block.locate(cells.stranger_at)}: the key "{key}" is not in the first records, so * leaves it out; '
                "name it to read it"
            )
        return fields

    def end_of_records(self, buffer: _text.Buffer) -> int:
        if self.framing == _text.Framing.ONE_PER_LINE:
            return super().end_of_records(buffer)
        return _text.end_of_json(buffer, self.framing)[0]

    def record_start(self, window: bytes) -> int | None:
        return super().record_start(window) if self.framing == _text.Framing.ONE_PER_LINE else None

    def settle(self, path: FieldPath, guess: Type) -> Type:
        textual = (self.shape.at(path) if self.objects else self.shape).textual
        if not textual or guess.temporal or guess.undecided:
            return guess
        # Numbers in quotes are still numbers to whoever sums them.
        return guess if guess.numeric else Type(Kind.TEXT)

    def resolve(self, path: FieldPath, complete: bool) -> FieldPath | None:
        if not self.objects:
            return None
        found: FieldPath = ()
        for key in path:
            known = find_name(key, list(self.shape.at(found).children))
            if known is None and complete:
                return None
            found += (known or key,)
        return found

    def _nodes(self, paths: Sequence[FieldPath]) -> list[tuple[bytes, int, int, bool]]:
        if not self.objects:
            return [(b"", -1, len(paths) - 1, False)]
        columns = {path: column for column, path in enumerate(paths)}
        expected = [*paths, *((name,) for name in self.names)]
        # Knowing the neighbours of a nested key lets the parser foresee them.
        expected += [(*path[:-1], name) for path in paths for name in self.shape.at(path[:-1]).children if path[1:]]
        keys = list(dict.fromkeys(path[:depth] for path in expected for depth in range(1, len(path) + 1)))
        numbers = {key: number for number, key in enumerate([(), *keys])}
        # A key matches in any case, unless it has a namesake that only case tells apart.
        sampled = {(*parent, name) for parent in {key[:-1] for key in keys} for name in self.shape.at(parent).children}
        namesakes = Counter((key[:-1], key[-1].lower()) for key in sampled.union(keys))
        return [(b"", -1, -1, False)] + [
            (key[-1].encode(), numbers[key[:-1]], columns.get(key, -1), namesakes[key[:-1], key[-1].lower()] == 1)
            for key in keys
        ]


def guess_json(text: str, lines: list[str], newline: int, by_line: bool) -> Json | None:
    """None if no record parses. `by_line` says that the file is called JSON Lines."""
    lines = [line for line in lines if line.strip()]
    records = [record for line in lines for record in _whole_line(line)]
    is_array = text.lstrip().startswith("[")
    arrays_of_objects = any(isinstance(one, list) and one and isinstance(one[0], dict) for one in records)
    framing, start = _text.Framing.ONE_PER_LINE, 0
    first_parses = bool(lines and _whole_line(lines[0]))
    if is_array and (arrays_of_objects or not first_parses or (len(lines) == 1 and not by_line)):
        framing, start = _text.Framing.ARRAY, text.index("[") + 1
        records = list(_values(text, start))
        if _BRACKETED_LOG.match(text) or not (records or re.match(r"\s*[]{]", text[start:])):
            return None
    elif not first_parses or len(records) < len(lines):
        sequence = list(_values(text, 0))
        if len(sequence) > first_parses * len(records) or (sequence and not first_parses):
            framing, records = _text.Framing.SEQUENCE, sequence
    if not records and framing != _text.Framing.ARRAY:
        return None
    shape = Shape({})
    for record in records:
        shape.add(record)
    objects = 2 * sum(isinstance(record, dict) for record in records) >= len(records)
    return Json(
        format="jsonl" if framing == _text.Framing.ONE_PER_LINE else "json",
        names=list(shape.children) if objects else [ITEM],
        newline=newline,
        start=start,
        note=_wrapper_note(records),
        framing=framing,
        shape=shape,
        objects=objects,
    )


def _wrapper_note(records: list[Any]) -> str | None:
    members = records[0].items() if len(records) == 1 and isinstance(records[0], dict) else []
    for key, value in members:
        if isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict):
            return f"the JSON is one record; to read the records under {key!r}, first take them out, as jq does"
    return None


def _whole_line(line: str) -> list[Any]:
    try:
        return [_DECODER.decode(line.rstrip().removesuffix(","))]
    except (ValueError, RecursionError):
        return []


def _values(text: str, at: int) -> Iterator[Any]:
    while gap := _GAP.match(text, at):
        try:
            value, at = _DECODER.raw_decode(text, gap.end())
        except (ValueError, RecursionError):
            return
        yield value
