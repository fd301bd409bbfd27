"""Edge lists as SNAP, KONECT and MatrixMarket publish them."""

import re
from collections import Counter

from sql_stream.errors import DataError
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text.csv import SPACES, Delimited
from sql_stream.sources.text.sample import Sample

# No repeat gives back what it has matched, so matching takes linear time.
_NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
_NUMBERS = rf"(?a)\s*+{_NUMBER}(?:\s++(?:{_NUMBER}|NA|nan|NaN))*+\s*+"
_LINES_JUDGED = 1000


def guess_edges(sample: Sample, request: Request, options: Options, any_ids: bool) -> Delimited | None:
    """None unless the sample is a table of numbers between spaces or, with `any_ids`, of any words."""
    first = options.skip or 0
    body = [(at, line) for at, line in enumerate(sample.lines) if at >= first and line.strip()]
    comments = [line for _, line in body if _is_comment(line)]
    rows = [(at, line) for at, line in body if not _is_comment(line)][:_LINES_JUDGED]
    widths = [len(line.split()) for _, line in rows]
    matrix = bool(comments) and "matrixmarket" in comments[0].lower()
    if matrix and "coordinate" not in comments[0].lower():
        raise DataError(f"{sample.contents.name} is a dense MatrixMarket array, not a list of edges")
    numeric = [bool(re.fullmatch(_NUMBERS, line)) for _, line in rows]
    if not (any_ids or matrix):
        tabular = sum(number and width > 1 for number, width in zip(numeric, widths, strict=True))
        if not rows or not numeric[0] or tabular < 0.9 * len(rows):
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
    width = max([2, *(tab + 1 for tab in tabs)] if spaced_ids else [2, *widths])
    names = _commented_names(comments, width, request) or [f"c{place}" for place in range(1, width + 1)]
    return Delimited(
        format="edges",
        names=list(options.columns or names),
        newline=ord(sample.newline),
        start=sample.offset_of(first),
        skipped=+skipped,
        two_sided=two_sided,
        delimiter="\t" if spaced_ids else SPACES,
        quote=options.quote or "",
        header=False,
        skip=first,
        comments=True,
        hard_tabs=hard_tabs,
    )


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def _is_size_line(sample: Sample, request: Request, line: str, widths: list[int]) -> bool:
    """Some collections leave out MatrixMarket's banner, but keep its line of rows, columns and entries."""
    square = widths[0] == 3 and line.split()[0] == line.split()[1]
    return square and (sample.contents.suffix == ".mtx" or (request.wants_edges and set(widths[1:]) == {2}))


def _commented_names(comments: list[str], width: int, request: Request) -> list[str] | None:
    """A comment such as `# FromNodeId ToNodeId` names the columns, if the query uses it."""
    for comment in comments:
        for names in (comment.lstrip("#% \t").split(), comment.split()):
            lowered = {name.lower() for name in names}
            if len(lowered) == len(names) == width and lowered & request.mentioned:
                return names
    return None
