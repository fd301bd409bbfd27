"""Edge lists as SNAP, KONECT, MatrixMarket and networkx write them."""

import re
from collections import Counter

from sql_stream.errors import DataError
from sql_stream.sources.endpoints import find_endpoints
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.csv import SPACES, Delimited
from sql_stream.sources.text.layout import MAX_COLUMNS, Layout
from sql_stream.sources.text.sample import Sample

# The repeats are possessive, so they never backtrack and matching takes linear time.
_NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
_NUMBERS = rf"(?a)\s*+{_NUMBER}(?:\s++(?:{_NUMBER}|NA|nan|NaN))*+\s*+"
_QUOTED_IDS = r'\s*+(?:(?:"[^"]*+"|[^\s"]++)(?:\s++|$))++'
_LINES_JUDGED = 1000


def guess_edges(sample: Sample, request: Request, options: Options, any_ids: bool) -> Delimited | None:
    """None unless the sample is a table of numbers between spaces or, with `any_ids`, of any words."""
    first = options.skip or 0
    body = [(at, line) for at, line in enumerate(sample.lines) if at >= first and line.strip()]
    commented = options.comment is None and not (any_ids and _ids_start_with_hashes([line for _, line in body]))
    comments = [line for _, line in body if commented and _is_comment(line)]
    rows = [(at, line) for at, line in body if not (commented and _is_comment(line))][:_LINES_JUDGED]
    matrix = bool(comments) and "matrixmarket" in comments[0].lower()
    if matrix and "coordinate" not in comments[0].lower():
        raise DataError(f"{sample.contents.name} is a dense MatrixMarket array, not a list of edges")
    if not (any_ids or matrix or (rows and re.fullmatch(_NUMBERS, rows[0][1]))):
        return None
    widths = [len(line.split(maxsplit=MAX_COLUMNS)) for _, line in rows]
    numeric = list(map(bool, map(re.compile(_NUMBERS).fullmatch, (line for _, line in rows))))
    if not (any_ids or matrix):
        tabular = sum(number and width > 1 for number, width in zip(numeric, widths, strict=True))
        if tabular < 0.9 * len(rows):
            return None
    two_sided = any(re.match(r"%\s*bip\b", line) for line in comments[:1])
    skipped = Counter[str]()
    if rows and numeric[0] and (matrix or _is_size_line(sample, request, rows[0][1], widths)):
        two_sided = two_sided or len(set(rows[0][1].split()[:2])) > 1
        skipped["comment lines"] = sum(at < rows[0][0] and _is_comment(line) for at, line in body)
        skipped["size lines"] = 1
        first, rows, widths = rows[0][0] + 1, rows[1:], widths[1:]
    tabs = {line.count("\t") for _, line in rows}
    hard_tabs = len(tabs) == 1 and tabs != {0} and not all("\t\t" in line or line[0] == "\t" for _, line in rows)
    spaced_ids = hard_tabs and not all(numeric)
    quote = _guess_quote(rows) if options.quote is None else options.quote
    if options.quote is None and quote:
        widths = [len(re.findall(r'"[^"]*+"|\S++', line)) for _, line in rows]
    width = max([2, *(tab + 1 for tab in tabs)] if spaced_ids else [2, *widths])
    names = _commented_names(comments, width, request) or [f"c{place}" for place in range(1, width + 1)]
    return Delimited(
        format="edges",
        names=list(options.columns or names),
        newline=ord(sample.newline),
        start=sample.offset_of(first),
        skipped=+skipped,
        note=_describe_possible_sizes(sample, rows) if request.wants_edges and not skipped and not first else None,
        two_sided=two_sided,
        delimiter="\t" if spaced_ids else SPACES,
        quote=quote,
        header=False,
        skip=first,
        escape=options.escape or "",
        comment=options.comment or "",
        edge_comments=commented,
        hard_tabs=hard_tabs,
    )


def guess_attributed_edges(sample: Sample, request: Request, options: Options, asked: bool) -> Layout | None:
    """An edge list of networkx's, in which each line ends with a dict. Unless edges are `asked` for, the query must
    name one of the dicts' keys.
    """
    lines = [
        line for line in sample.lines[options.skip or 0 :][:_LINES_JUDGED] if line.strip() and not _is_comment(line)
    ]
    if options.header or not (lines and all(line.endswith("}") and "{" in line for line in lines)):
        return None
    from sql_stream.sources.text.attributed_edges import attributed_edges_layout

    layout = attributed_edges_layout(sample, lines, options)
    return layout if layout and (asked or layout.known_names() & request.mentioned) else None


def _ids_start_with_hashes(lines: list[str]) -> bool:
    """Whether the lines that start with # are edges between hashtags or channels."""
    marked = [line.split(maxsplit=3) for line in lines[:_LINES_JUDGED] if line.startswith("#")]
    return bool(marked) and all(
        len(words) in (2, 3) and all(len(word) > 1 and word[0] == "#" != word[1] for word in words[:2])
        for words in marked
    )


def _guess_quote(rows: list[tuple[int, str]]) -> str:
    """Ids that hold spaces may be in quotes, as R and igraph write them."""
    quoted = [line for _, line in rows if '"' in line]
    return '"' if quoted and all(re.fullmatch(_QUOTED_IDS, line) for line in quoted) else ""


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def _is_size_line(sample: Sample, request: Request, line: str, widths: list[int]) -> bool:
    """Some collections leave out MatrixMarket's banner, but keep its line of rows, columns and entries."""
    square = widths[0] == 3 and line.split()[0] == line.split()[1]
    return square and (sample.contents.suffix == ".mtx" or (request.wants_edges and set(widths[1:]) == {2}))


def _describe_possible_sizes(sample: Sample, rows: list[tuple[int, str]]) -> str | None:
    """A first line of two numbers may count the vertices and the edges, but nothing can prove that it is no edge."""
    words = rows[0][1].split(maxsplit=2) if rows and sample.complete else []
    if len(words) != 2 or words[1] != str(sum(bool(line.strip()) for line in sample.lines[rows[0][0] + 1 :])):
        return None
    line = rows[0][0] + 1
    return (
        f"{sample.contents.name}: line {line} was read as an edge; if it gives the graph's size, give READ skip={line}"
    )


def _commented_names(comments: list[str], width: int, request: Request) -> list[str] | None:
    """A comment such as `# FromNodeId ToNodeId` names the columns, if the query uses those names, or if they
    show that the two vertices are not the first two columns.
    """
    for comment in comments:
        for names in (comment.lstrip("#% \t").split(maxsplit=width), comment.split(maxsplit=width)):
            lowered = {name.lower() for name in names}
            ends = find_endpoints(names) if request.wants_edges and not request.names_numbered_columns else None
            if len(lowered) == len(names) == width and (lowered & request.mentioned or ends not in (None, (0, 1))):
                return names
    return None
