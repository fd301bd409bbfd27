"""Choose a text file's format: by what READ says, the names that the query uses, the extension, and the content."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sql_stream.errors import QueryError
from sql_stream.input_formats import format_with_suffix
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.choose_log import LOG_FORMATS, guess_log, has_fields_directive, named_log_layout
from sql_stream.sources.text.layout import Layout
from sql_stream.sources.text.lines import Lines, Words
from sql_stream.sources.text.sample import Sample

_PLAIN = {"line": "lines", "word": "words"}
_LINES_JUDGED = 100


def choose_layout(sample: Sample, request: Request, options: Options) -> Layout:
    if isinstance(request.first_layout, Layout) and request.first_layout.plainly_fits(sample):
        return request.first_layout
    # In a W3C log, the lines that start with # are needed, and are passed over anyway.
    if not options.comment or (options.comment == "#" and has_fields_directive(sample.lines[:_LINES_JUDGED], False)):
        return _choose_layout(sample, request, options)
    layout = _choose_layout(sample.without_comments(options.comment), request, options)
    # The guess saw blank lines in place of the comments.
    comments = sum(line.startswith(options.comment.encode()) for line in sample.data[: layout.start].splitlines())
    moved = min(comments, layout.skipped["blank lines"])
    layout.skipped = layout.skipped + Counter({"comment lines": moved, "blank lines": -moved})
    return layout


def _choose_layout(sample: Sample, request: Request, options: Options) -> Layout:
    if options.log_format or (options.format in LOG_FORMATS and not options.pattern):
        return named_log_layout(options.format or "access_log", sample, options)
    if options.pattern or options.format in ("lines", "words"):
        return _plain_layout(options.format or "lines", sample, options)
    if format_name := options.format or (options.records and "json"):
        return _structured_layout(format_name, sample, request, options) or _broken_json_layout(sample, options)
    suggested = format_with_suffix(sample.contents.suffix)
    says_table = options.delimiter or options.quote or options.escape or options.header
    expected = "csv" if says_table else suggested and suggested.name
    layout = _structured_layout(expected, sample, request, options)
    if not (layout and layout.known_names() & request.mentioned) and not options.columns:
        for column, plain in _PLAIN.items():
            if column in request.mentioned:
                return _plain_layout(plain, sample, options)
    if layout is None and expected:
        return _broken_json_layout(sample, options)
    return layout or _plain_layout("lines", sample, options)


def _structured_layout(expected: str | None, sample: Sample, request: Request, options: Options) -> Layout | None:
    """None for plain text, and for JSON that does not parse."""
    first = options.skip or 0
    lines = [line for line in sample.first_lines(first + _LINES_JUDGED)[first:] if line.strip()]
    if expected in ("json", "jsonl") or (not expected and lines and lines[0].lstrip().startswith(("{", "["))):
        from sql_stream.sources.text.json.json_guess import guess_json

        layout: Layout | None = guess_json(sample, request, options, by_line=expected == "jsonl")
        if layout or expected:
            return layout
    may_be_w3c = not (options.format or options.delimiter or options.header or request.names_numbered_columns)
    if may_be_w3c and has_fields_directive(lines, called_a_table=bool(expected)):
        return named_log_layout("w3c", sample, options)
    if not expected and lines and (layout := guess_log(sample, lines, request, options)):
        return layout
    return _table_layout(expected, sample, lines, request, options)


def _table_layout(
    expected: str | None, sample: Sample, lines: list[str], request: Request, options: Options
) -> Layout | None:
    """A table or an edge list. `lines` are the first few that are not blank."""
    numbered = request.names_numbered_columns
    certain = bool(expected or numbered or options.header is not None or len(options.columns or ()) > 1)
    wants_edges = request.wants_edges or expected == "edges"
    if request.wants_edges and not options.columns:
        from sql_stream.sources.text.other_graphs import refuse_other_graphs

        refuse_other_graphs(sample, options)
    may_be_edges = not (options.delimiter or options.header or options.format in ("csv", "tsv"))
    commented = bool(lines) and lines[0].startswith(("#", "%"))
    if lines and (commented or lines[0].lstrip()[0] in "0123456789+-.#%" or lines[0].endswith("}")):
        from sql_stream.sources.text.edge_lists import guess_attributed_edges, guess_edges

        if attributed := guess_attributed_edges(sample, request, options, wants_edges or numbered):
            return attributed
        is_headed = not (numbered or commented) and request.mentioned & set(lines[0].lower().split())
        is_tsv = expected == "csv" and not commented and any("\t" in line for line in lines)
        if may_be_edges and not (is_headed or is_tsv) and (edges := guess_edges(sample, request, options, False)):
            return edges
    from sql_stream.sources.text.csv.csv_dialect import guess_table

    table = guess_table(sample, replace(request, wants_edges=wants_edges), options, certain)
    spaced = table is None or (table.delimiter in " \t" and not table.header) or len(table.names) < 2
    if wants_edges and may_be_edges and spaced and expected != "csv" and any(len(line.split()) > 1 for line in lines):
        from sql_stream.sources.text.edge_lists import guess_edges

        edges = guess_edges(sample, request, options, any_ids=True)
        return replace(edges, note=table.note) if edges and table else edges
    if table and expected == "edges":
        return replace(table, format="edges", edge_comments=True, comment=options.comment or "")
    return table


def _broken_json_layout(sample: Sample, options: Options) -> Layout:
    from sql_stream.sources.text.json.json_guess import broken_json_layout

    return broken_json_layout(sample, options)


def _plain_layout(format_name: str, sample: Sample, options: Options) -> Layout:
    options.refuse("pattern" if options.pattern else format_name, "delimiter", "quote", "escape", "trim")
    make: Callable[..., Layout] = Words if format_name == "words" else Lines
    names = [format_name.removesuffix("s")]
    if options.pattern:
        from sql_stream.sources.text.line_pattern import Pattern, group_names

        names = group_names(options.pattern)
        make = partial(Pattern, pattern=options.pattern, groups=names)
    elif format_name == "words" and options.comment:
        make = partial(Words, whole_lines=True)
    if options.columns and len(options.columns) != len(names):
        raise QueryError(f"READ's columns= gives {len(options.columns)} names for {', '.join(names)}")
    return make(
        format=format_name,
        names=list(options.columns or names),
        newline=ord(sample.newline),
        start=sample.offset_of((options.skip or 0) + bool(options.header)),
        skipped=options.skipped_titles(),
    )
