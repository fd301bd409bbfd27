"""Choose a text file's format: by what READ says, the names that the query uses, the extension, and the content."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sql_stream.errors import DataError, QueryError
from sql_stream.input_formats import format_with_suffix
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.csv import Delimited
from sql_stream.sources.text.csv_dialect import guess_table, names_numbered_columns
from sql_stream.sources.text.edge_lists import guess_edges
from sql_stream.sources.text.layout import Layout
from sql_stream.sources.text.lines import Lines, Words
from sql_stream.sources.text.logs import ACCESS_LOG, Log, most_lines_fit
from sql_stream.sources.text.sample import Sample

_PLAIN = {"line": "lines", "word": "words"}


def choose_layout(sample: Sample, request: Request, options: Options) -> Layout:
    if options.pattern or options.format in ("lines", "words", "access_log"):
        return _plain_layout(options.format or "lines", sample, options)
    if options.format:
        return _structured_layout(options.format, sample, request, options) or _broken_json_layout(sample, options)
    suggested = format_with_suffix(sample.contents.suffix)
    expected = "csv" if options.delimiter or options.quote or options.header else suggested and suggested.name
    layout = _structured_layout(expected, sample, request, options)
    names = {name.lower() for name in layout.names} if layout else set()
    if not names & request.mentioned and not options.columns:
        for column, plain in _PLAIN.items():
            if column in request.mentioned:
                return _plain_layout(plain, sample, options)
    if layout is None and expected:
        return _broken_json_layout(sample, options)
    return layout or _plain_layout("lines", sample, options)


def _structured_layout(expected: str | None, sample: Sample, request: Request, options: Options) -> Layout | None:
    """None for plain text, and for JSON that does not parse."""
    lines = [line for line in sample.lines[options.skip or 0 :][:100] if line.strip()]
    if expected in ("json", "jsonl") or (not expected and lines and lines[0].lstrip().startswith(("{", "["))):
        layout = _json_layout(sample, options, by_line=expected == "jsonl")
        if layout or expected:
            return layout
    if not expected and lines and most_lines_fit(lines, ACCESS_LOG):
        return _plain_layout("access_log", sample, options)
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


def _json_layout(sample: Sample, options: Options, by_line: bool) -> Layout | None:
    from sql_stream.sources.text.json import guess_json

    start = sample.offset_of(options.skip or 0)
    text = sample.decode(sample.data[start:])
    layout = guess_json(text, sample.lines[options.skip or 0 :], ord(sample.newline), by_line)
    if layout is None:
        return None
    options.refuse(layout.format, "delimiter", "quote", "trim", "header")
    names = list(options.columns) if options.columns and layout.objects else layout.names
    return replace(layout, names=names, start=start + layout.start, skipped=_skipped_lines(options))


def _broken_json_layout(sample: Sample, options: Options) -> Layout:
    """For text that should be JSON and does not parse. The scan will fail, and its error can name the line."""
    from sql_stream.sources.text import _text
    from sql_stream.sources.text.json import Json, Shape

    if not sample.data.lstrip().startswith((b"{", b"[")):
        start = sample.decode(sample.data.lstrip()[:40])
        raise DataError(f"{sample.contents.name} is not JSON: it starts with {start!r}", hint="set READ's format=")
    framing = _text.Framing.ONE_PER_LINE if options.on_error == "skip" else _text.Framing.SEQUENCE
    return Json(format="json", names=[], newline=ord(sample.newline), framing=framing, shape=Shape({}), objects=True)


def _plain_layout(format_name: str, sample: Sample, options: Options) -> Layout:
    options.refuse("pattern" if options.pattern else format_name, "delimiter", "quote", "trim")
    make: Callable[..., Layout] = Words if format_name == "words" else Lines
    names = [format_name.removesuffix("s")]
    if options.pattern:
        from sql_stream.sources.text.line_pattern import Pattern, group_names

        names = group_names(options.pattern)
        make = partial(Pattern, pattern=options.pattern, groups=names)
    elif format_name == "access_log":
        names, make = ACCESS_LOG.names, partial(Log, log_format=ACCESS_LOG)
    if options.columns and len(options.columns) != len(names):
        raise QueryError(f"READ's columns= gives {len(options.columns)} names for {', '.join(names)}")
    return make(
        format=format_name,
        names=list(options.columns or names),
        newline=ord(sample.newline),
        start=sample.offset_of((options.skip or 0) + bool(options.header)),
        skipped=_skipped_lines(options),
    )


def _skipped_lines(options: Options) -> Counter[str]:
    return +Counter({"title lines": options.skip or 0})
