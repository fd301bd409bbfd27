"""Guess from a sample how JSON records follow one another, and which keys they have."""

import json
import re
from collections.abc import Iterator
from typing import Any

from sql_stream.errors import DataError
from sql_stream.sources.endpoints import find_endpoints
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import buffer_of
from sql_stream.sources.text.first_lines import SAMPLE_SIZE
from sql_stream.sources.text.json import Json, Shape, Wrapper
from sql_stream.sources.text.sample import Sample

# The one column of records that are not objects.
ITEM = "item"
# Log lines that start like an array, as in "[2024-01-02 03:04] up" and "[ 0.5] up".
_BRACKETED_LOG = r'\s*+\[(?:[^][{"\n]*+](?:\[[^]\n]*+])*+ *+[^\s[]|\s*+\d++[-/: ]\d)'
_TOKEN = r'"((?:[^"\\]++|\\.)*+)(?:"\s*+(:)?|\\?\Z)|[][{}]'
_DECODER = json.JSONDecoder(parse_int=float, strict=False)
# Python needs many times a text's size to hold its values, so the arrays of a larger sample are emptied first.
_MOST_PARSED = 1 << 20
_MOST_WRAPPING = 32
_TABLE_OPTIONS = ("delimiter", "quote", "escape", "trim", "header")
# How the records follow one another, and those that parse.
_Found = tuple[_text.Framing | None, list[Any]]


def guess_json(sample: Sample, request: Request, options: Options, by_line: bool) -> Json | None:
    """None if no record parses. `by_line` says that the file is called JSON Lines."""
    start = sample.offset_of(options.skip or 0)
    data = sample.data[start:]
    framing, records = _find_objects_by_line(sample, start, options) or _parse_sample(sample, start, options, by_line)
    is_one_object = framing != _text.Framing.ARRAY and len(records) <= 1
    wrapper = find_wrapper(sample.decode(data[:SAMPLE_SIZE])) if is_one_object else None
    if wrapper and not records and not sample.complete:
        framing = _text.Framing.SEQUENCE
    elif framing is None:
        return None
    options.refuse("jsonl" if framing == _text.Framing.ONE_PER_LINE else "json", *_TABLE_OPTIONS)
    if wrapper and request.wants_edges:
        hint = "give READ the path of its edges, such as records='links' or records='edges'"
        raise DataError(f"{sample.contents.name} is one JSON object, not a list of edges", hint=hint)
    if request.wants_edges and not options.columns and _is_adjacency_list(records):
        message = f"{sample.contents.name} is an adjacency list in JSON, not an edge list"
        raise DataError(message, hint="write it as an edge list first, as networkx's write_edgelist does")
    shape = Shape({})
    for record in records:
        shape.add(record)
    objects = 2 * sum(isinstance(record, dict) for record in records) >= len(records)
    return Json(
        format="jsonl" if framing == _text.Framing.ONE_PER_LINE else "json",
        names=list(options.columns or shape.children) if objects else [ITEM],
        newline=ord(sample.newline),
        start=start + (data.index(b"[") + 1 if framing == _text.Framing.ARRAY else 0),
        skipped=options.skipped_titles(),
        note=f"the JSON is one record; {wrapper.hint}" if wrapper else None,
        framing=framing,
        shape=shape,
        objects=objects,
        wrapper=wrapper,
    )


def _find_objects_by_line(sample: Sample, start: int, options: Options) -> _Found | None:
    """The usual case, in which every line is an object. Lines that differ only in their values are parsed once."""
    data = sample.data[start : sample.end_of_lines].strip()
    if options.records or len(data) > _MOST_PARSED or not data.startswith(b"{") or sample.newline not in data:
        return None
    records = []
    for first, end in _text.json_lines_of_each_form(data, ord(sample.newline)):
        parsed = _parse_line(sample.decode(data[first:end]))
        if not (parsed and isinstance(parsed[0], dict)):
            return None
        records += parsed
    # A record is repeated so that the caller does not take several like lines for a file of one record.
    return _text.Framing.ONE_PER_LINE, [*records, records[0]]


def _parse_sample(sample: Sample, start: int, options: Options, by_line: bool) -> _Found:
    data = sample.data[start:]
    if len(data) > _MOST_PARSED and data.lstrip().startswith(b"{"):
        text = sample.decode(bytes(_text.without_array_items(buffer_of(data))))
        lines = text.split(sample.newline.decode())[: None if sample.complete else -1] or [text]
    else:
        text, lines = sample.decode(data), [] if options.records else sample.lines[options.skip or 0 :]
    return _find_framing(text, [line for line in lines if line.strip()], by_line, bool(options.records))


def broken_json_layout(sample: Sample, options: Options) -> Json:
    """For text that should be JSON and does not parse. The scan will fail, and its error can name the line."""
    start = sample.offset_of(options.skip or 0)
    if (data := sample.data[start:].lstrip()) and not data.startswith((b"{", b"[")):
        shown = sample.decode(data[:40])
        raise DataError(f"{sample.contents.name} is not JSON: it starts with {shown!r}", hint="set READ's format=")
    framing = _text.Framing.ONE_PER_LINE if options.on_error == "skip" else _text.Framing.SEQUENCE
    return Json(
        format="json",
        names=[],
        newline=ord(sample.newline),
        start=start,
        framing=framing,
        shape=Shape({}),
        objects=True,
    )


def find_wrapper(text: str) -> Wrapper | None:
    """The longest array of objects or arrays in the start of an object, if any. The text may be cut short."""
    if not text.lstrip().startswith("{"):
        return None
    # For each open bracket, the key that leads to it.
    path: list[str] = []
    key, array_depth, array_start, last = "", 0, 0, ""
    keys: set[str] = set()
    arrays: list[tuple[int, Wrapper]] = []
    for token in re.finditer(_TOKEN, text, re.DOTALL):
        mark = token[0]
        if token[2]:
            key = next(iter(_parse_line(f'"{token[1]}"')), "")
            if array_depth and len(path) == array_depth + 1:
                keys.add(key.lower())
        elif mark in ("{", "["):
            if last == "[" and not array_depth:
                array_depth, array_start, keys = len(path), token.start(), set()
            path.append(key)
            key = ""
        elif mark in ("}", "]"):
            if len(path) == array_depth:
                arrays.append((token.end() - array_start, Wrapper(".".join(filter(None, path)), frozenset(keys))))
                array_depth = 0
            path.pop()
            key = ""
        if not path or (len(path) > _MOST_WRAPPING and not array_depth):
            break
        last = mark
    if array_depth:
        arrays.append((len(text), Wrapper(".".join(filter(None, path[:array_depth])), frozenset(keys))))
    return max(arrays, key=lambda array: array[0])[1] if arrays else None


def _is_adjacency_list(records: list[Any]) -> bool:
    """One object with a key for each vertex, or a record for each that has its id and a list."""
    if not (records and isinstance(first := records[0], dict)):
        return False
    values = list(first.values())
    if len(records) == 1 and all(isinstance(value, list | dict) for value in values):
        return True
    ends = find_endpoints(list(first)) or (0, 1)
    return len(values) > 1 and sum(isinstance(values[place], list) for place in ends) == 1


def _find_framing(text: str, lines: list[str], by_line: bool, in_array: bool) -> _Found:
    records = [record for line in lines for record in _parse_line(line)]
    arrays_of_objects = any(isinstance(one, list) and one and isinstance(one[0], dict) for one in records)
    first_parses = bool(lines and _parse_line(lines[0]))
    is_array = arrays_of_objects or not first_parses or (len(lines) == 1 and not by_line)
    if text.lstrip().startswith("[") and is_array:
        inside = text[text.index("[") + 1 :]
        records = list(_parse_values(inside))
        is_json = not re.match(_BRACKETED_LOG, text) and (records or inside.lstrip().startswith(("]", "{")))
        return _text.Framing.ARRAY if is_json or in_array else None, records
    if not first_parses or len(records) < len(lines):
        sequence = list(_parse_values(text))
        if len(sequence) > first_parses * len(records) or (sequence and not first_parses):
            return _text.Framing.SEQUENCE, sequence
    return _text.Framing.ONE_PER_LINE if records else None, records


def _parse_line(line: str) -> list[Any]:
    """The line's value, in a list that is empty if it has none."""
    try:
        return [_DECODER.decode(line.rstrip().removesuffix(","))]
    except (ValueError, RecursionError):
        return []


def _parse_values(text: str) -> Iterator[Any]:
    """Values with white space or commas between them, up to the first that does not parse."""
    gap, at = re.compile(r"[\s,]*"), 0
    while found := gap.match(text, at):
        try:
            value, at = _DECODER.raw_decode(text, found.end())
        except (ValueError, RecursionError):
            return
        yield value
