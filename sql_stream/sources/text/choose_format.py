"""Choose a text file's format: by what READ says, the names that the query uses, the extension, and the content."""

import re
from collections import Counter
from dataclasses import replace

from sql_stream.errors import DataError, QueryError
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.csv import Delimited
from sql_stream.sources.text.csv_dialect import guess_table, names_numbered_columns
from sql_stream.sources.text.edge_lists import guess_edges
from sql_stream.sources.text.layout import Layout
from sql_stream.sources.text.lines import ACCESS_LOG, Lines, Pattern, Words, group_names
from sql_stream.sources.text.sample import Sample

_BY_SUFFIX = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".psv"], "csv"),
    **dict.fromkeys([".jsonl", ".ndjson"], "jsonl"),
    **dict.fromkeys([".edges", ".edgelist", ".mtx"], "edges"),
    ".json": "json",
}
_PLAIN = {"line": "lines", "word": "words"}


def choose_layout(sample: Sample, request: Request, options: Options) -> Layout:
    if options.pattern or options.format in ("lines", "words", "access_log"):
        return _plain(options.format or "lines", sample, options)
    if options.format:
        return _structured(options.format, sample, request, options) or _not_json(sample, options)
    expected = "csv" if options.delimiter or options.quote or options.header else _BY_SUFFIX.get(sample.contents.suffix)
    layout = _structured(expected, sample, request, options)
    names = {name.lower() for name in layout.names} if layout else set()
    if not names & request.mentioned and not options.columns:
        for column, plain in _PLAIN.items():
            if column in request.mentioned:
                return _plain(plain, sample, options)
    if layout is None and expected:
        return _not_json(sample, options)
    return layout or _plain("lines", sample, options)


def _structured(expected: str | None, sample: Sample, request: Request, options: Options) -> Layout | None:
    """None for plain text, and for JSON that does not parse."""
    lines = [line for line in sample.lines[options.skip or 0 :][:100] if line.strip()]
    if expected in ("json", "jsonl") or (not expected and lines and lines[0].lstrip().startswith(("{", "["))):
        layout = _json(sample, options, by_line=expected == "jsonl")
        if layout or expected:
            return layout
    if not expected and lines and sum(bool(re.match(ACCESS_LOG, line[:8192])) for line in lines) > len(lines) / 2:
        return _plain("access_log", sample, options)
    numbered = names_numbered_columns(request)
    certain = bool(expected or numbered or options.header is not None or len(options.columns or ()) > 1)
    may_be_edges = not (options.delimiter or options.header or options.format in ("csv", "tsv"))
    edges = guess_edges(sample, request, options, any_ids=False) if may_be_edges else None
    if edges and (expected != "csv" or "\t" not in "".join(lines) or lines[0].startswith(("#", "%"))):
        named = (
            not numbered and request.mentioned & set(lines[0].lower().split()) and not lines[0].startswith(("#", "%"))
        )
        if not named:
            return edges
    wants_edges = request.wants_edges or expected == "edges"
    table = guess_table(sample, replace(request, wants_edges=wants_edges), options, certain)
    spaced = table is None or (table.delimiter in " \t" and not table.header) or len(table.names) < 2
    if wants_edges and may_be_edges and spaced and expected != "csv" and any(len(line.split()) > 1 for line in lines):
        return guess_edges(sample, request, options, any_ids=True)
    if isinstance(table, Delimited) and expected == "edges":
        return replace(table, format="edges", comments=True)
    return table


def _json(sample: Sample, options: Options, by_line: bool) -> Layout | None:
    from sql_stream.sources.text.json import guess_json

    start = sample.offset_of(options.skip or 0)
    text = sample.decode(sample.data[start:])
    layout = guess_json(text, sample.lines[options.skip or 0 :], ord(sample.newline), by_line)
    if layout is None:
        return None
    options.refuse(layout.format, "delimiter", "quote", "trim", "header")
    names = list(options.columns) if options.columns and layout.objects else layout.names
    return replace(layout, names=names, start=start + layout.start, skipped=_skipped(options))


def _not_json(sample: Sample, options: Options) -> Layout:
    """The compiled parser says best what is wrong, and where."""
    from sql_stream.sources.text._text import Framing
    from sql_stream.sources.text.json import Json, Shape

    if not sample.data.lstrip().startswith((b"{", b"[")):
        start = sample.decode(sample.data.lstrip()[:40])
        raise DataError(f"{sample.contents.name} is not JSON: it starts with {start!r}", hint="set READ's format=")
    framing = Framing.ONE_PER_LINE if options.on_error == "skip" else Framing.SEQUENCE
    return Json(format="json", names=[], newline=ord(sample.newline), framing=framing, shape=Shape({}), objects=True)


def _plain(format_name: str, sample: Sample, options: Options) -> Layout:
    options.refuse("pattern" if options.pattern else format_name, "delimiter", "quote", "trim")
    pattern = options.pattern or (ACCESS_LOG if format_name == "access_log" else None)
    names = group_names(pattern) if pattern else [format_name.removesuffix("s")]
    if options.columns and len(options.columns) != len(names):
        raise QueryError(f"READ's columns= gives {len(options.columns)} names for {', '.join(names)}")
    names = list(options.columns or names)
    newline, skipped = ord(sample.newline), _skipped(options)
    start = sample.offset_of((options.skip or 0) + bool(options.header))
    if pattern:
        return Pattern(format=format_name, names=names, newline=newline, start=start, skipped=skipped, pattern=pattern)
    kind = Words if format_name == "words" else Lines
    return kind(format=format_name, names=names, newline=newline, start=start, skipped=skipped)


def _skipped(options: Options) -> Counter[str]:
    return +Counter({"title lines": options.skip or 0})
