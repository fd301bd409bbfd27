"""Edge lists as networkx writes them: two ids and then a Python dict, whose keys a query can name as columns."""

import re
from collections.abc import Sequence
from functools import cached_property, partial

from sql_stream.columns import dtypes
from sql_stream.columns.text_ops import map_distinct
from sql_stream.sources.file_reader import FieldPath, find_name
from sql_stream.sources.request import Options
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.csv import SPACES, Delimited
from sql_stream.sources.text.layout import Fields
from sql_stream.sources.text.sample import Sample
from sql_stream.value_class import keyword_class

_TOKEN = re.compile(r"""'(?:[^'\\]++|\\.)*+'?|"(?:[^"\\]++|\\.)*+"?|[][(){},:]|[^][(){},:'"]++""")
_NUMPY_SCALAR = re.compile(r"np\.\w++\((.*)\)")


@keyword_class
class AttributedEdges(Delimited):
    keys: list[str]

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        dicts = (self.names[-1],)
        stored = list(dict.fromkeys(path if path[0] in self.names else dicts for path in paths))
        fields = super().split(block, stored, skips_errors)
        columns = dict(zip(stored, fields.columns, strict=True))
        fields.columns = [
            columns[path] if path in columns else map_distinct(columns[dicts], partial(_value_of, path[0]), dtypes.TEXT)
            for path in paths
        ]
        return fields

    def resolve(self, path: FieldPath, complete: bool) -> FieldPath | None:
        key = find_name(".".join(path), self.keys)
        return (key,) if key else None

    def unlisted_paths(self) -> list[FieldPath]:
        return [(key,) for key in self.keys if key not in self.names]

    @cached_property
    def _syntax(self) -> "_text.Syntax":
        return {**super()._syntax, "braces": True}


def attributed_edges_layout(sample: Sample, lines: list[str], options: Options) -> AttributedEdges | None:
    """None unless each line has two ids before its dict."""
    starts = [line.partition("{")[0] for line in lines]
    delimiter = options.delimiter or starts[0][-1:]
    if delimiter not in (SPACES, "\t", ",", ";", "|") or len(options.columns or "...") != 3:
        return None
    if any(start.count(delimiter) != 2 or not start.endswith(delimiter) for start in starts):
        return None
    dicts = dict.fromkeys(line[len(start) :] for line, start in zip(lines, starts, strict=True))
    return AttributedEdges(
        format="edges",
        names=list(options.columns or ["c1", "c2", "c3"]),
        newline=ord(sample.newline),
        start=sample.offset_of(options.skip or 0),
        skipped=options.skipped_titles(),
        delimiter=delimiter,
        quote="",
        header=False,
        skip=options.skip or 0,
        comment=options.comment or "",
        edge_comments=options.comment is None,
        keys=list(dict.fromkeys(key for text in dicts for key in _split_dict(text))),
    )


def _value_of(key: str, text: str) -> str | None:
    return _split_dict(text).get(key)


def _split_dict(text: str) -> dict[str, str | None]:
    """The text of each key and value. Nothing is evaluated."""
    members: dict[str, str | None] = {}
    key, depth = None, 0
    parts: list[str] = []
    for token in _TOKEN.findall(text):
        depth -= token in (")", "]", "}")
        if depth == 1 and token == ":":
            key, parts = _unquote("".join(parts)), []
        elif depth == 0 or (depth == 1 and token == ","):
            if key:
                members[key] = _unquote("".join(parts))
            key, parts = None, []
        else:
            parts.append(token)
        depth += token in ("(", "[", "{")
    return members


def _unquote(text: str) -> str | None:
    text = text.strip()
    if scalar := _NUMPY_SCALAR.fullmatch(text):
        text = scalar[1]
    if text[:1] in ("'", '"'):
        return re.sub(r"""\\([\\'"])""", r"\1", text[1:-1])
    return None if text == "None" else text
