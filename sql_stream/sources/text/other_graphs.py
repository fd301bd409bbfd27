"""Recognise graph files that are not edge lists. Read as one, they would give the answer for some other graph."""

import re
from itertools import islice

from sql_stream.errors import DataError
from sql_stream.sources.endpoints import find_endpoints
from sql_stream.sources.request import Options
from sql_stream.sources.text.sample import Sample

_LINES_JUDGED = 1000
_MOST_WORDS = 10_000
_CONVERT = "write it as an edge list first, as networkx's write_edgelist does"
_NAME_COLUMNS = _CONVERT + "; if it is one, name the columns, as in TRIANGLES(c1, c2)"
_DIMACS_HINT = r"READ's pattern='^[ea]\s+(?P<u>\S+)\s+(?P<v>\S+)' with on_error='skip' takes its edges"
_SPACES_HINT = "write it with tabs between the ids, or number the vertices"
_LIST = "is an adjacency list, not an edge list", _NAME_COLUMNS
_MATRIX = "is an adjacency matrix, not an edge list", _NAME_COLUMNS
_ROW_NUMBERS = (
    "has row numbers that its header leaves out, as R's write.table writes them",
    "give READ skip=1, and name the columns, as in TRIANGLES(c2, c3)",
)
# How the first line of each format starts.
_OPENINGS = {
    "GraphML or GEXF": r"<(?:\?xml|graphml|gexf)\b",
    "GML": r'graph\s*+\[|graph$|Creator "',
    "Graphviz DOT": r"(?:strict )?(?:di)?graph\b[^{]*+\{",
    "Pajek": r"(?i:\*(?:vertices|network)\b)",
    "LEDA": r"LEDA\.GRAPH",
    "graph6 or sparse6": r">>(?:graph|sparse)6<<",
    "UCINET DL": r"(?i:dl[ ,]++n\s*+=)",
    "gSpan": r"t # -?\d",
    "a Python list": r"[\[{]\(",
}


def refuse_other_graphs(sample: Sample, options: Options) -> None:
    lines = [line.strip() for line in sample.lines[options.skip or 0 :][:_LINES_JUDGED]]
    rows = [line for line in lines if line and not line.startswith(("#", "%", "//"))]
    is_matrix_market = sample.contents.suffix == ".mtx" or b"matrixmarket" in sample.data[:100].lower()
    if rows and not is_matrix_market and (found := _identify(rows, sample.contents.suffix)):
        what, hint = found
        raise DataError(f"{sample.contents.name} {what}", hint=hint)


def _identify(rows: list[str], suffix: str) -> tuple[str, str] | None:
    """What is wrong with the file, and what to do about it."""
    if not rows[0][0].isdigit():
        for name, opening in _OPENINGS.items():
            if re.match(opening, rows[0]):
                return f"is {name}, not an edge list", _CONVERT
        problem = next((row for row in rows if row.split(maxsplit=1)[0] != "c"), "")
        has_only_edge_lines = len(rows) > 2 and all(re.match(r"e \d++ \d++$|a \d++ \d++ -?\d++$", row) for row in rows)
        if has_only_edge_lines or re.fullmatch(r"p\s++[a-z]++\s++\d++\s++\d++.*", problem):
            return "is a DIMACS graph, not an edge list", _DIMACS_HINT
    if suffix == ".sif":
        return "is SIF, in which a relation stands between the ids", "name the columns, as in TRIANGLES(c1, c3)"
    if suffix in (".g6", ".s6"):
        return "is graph6 or sparse6, not an edge list", _CONVERT
    if _is_multiline_adjacency_list(rows):
        return _LIST
    if "\t" not in rows[0] and any(re.match(r"\([^(),]*+,|[^\s,;|\"]++[ ,]\([^(),]*+,", row) for row in rows[:20]):
        return "has tuples for vertex ids, which cannot be told from its delimiters", _SPACES_HINT
    delimiter = next((mark for mark in "\t,;|" if mark in rows[0].partition("{")[0]), None)
    if all(row.endswith("}") for row in rows) and delimiter is None:
        if any(len(row.partition("{")[0].split(maxsplit=3)) > 2 for row in rows):
            return "has vertex ids with spaces in them, which cannot be told from its delimiters", _SPACES_HINT
        return None
    if delimiter and '"' in "".join(rows):
        return _identify_quoted_table([_split_quoted(row, delimiter) for row in rows])
    starts = [row.partition("{")[0] if row.endswith("}") else row for row in rows]
    table = [re.findall(r'"[^"]*+"|\S++', row) if '"' in row else row.split(delimiter, _MOST_WORDS) for row in starts]
    table = [[word.strip() for word in words] for words in table]
    if _has_unnamed_row_numbers(table):
        return _ROW_NUMBERS
    if find_endpoints(table[0]):
        return None
    if delimiter and _has_lists_of_neighbours(table):
        return _LIST
    has_lone_neighbours = delimiter is None and any(
        row.endswith("}") and len(words) == 1 for row, words in zip(rows, table, strict=True)
    )
    if suffix in (".adjlist", ".adj", ".metis") or has_lone_neighbours or _is_adjacency_list(table):
        return _LIST
    if _is_adjacency_matrix(table):
        return _MATRIX
    if delimiter is None and _has_ids_with_spaces(table):
        hint = f"{_SPACES_HINT}; if the first two words are the ids, name them, as in TRIANGLES(c1, c2)"
        return "has lines of more than two words, so its vertex ids may have spaces in them", hint
    return None


def _split_quoted(row: str, delimiter: str) -> list[str]:
    field = rf'[{delimiter}](?:"([^"]*+)"|([^{delimiter}]*+))'
    return [(found[1] or found[2] or "").strip() for found in islice(re.finditer(field, delimiter + row), _MOST_WORDS)]


def _identify_quoted_table(table: list[list[str]]) -> tuple[str, str] | None:
    """Quoted fields may span lines, so rows of uneven length say nothing here."""
    if _has_unnamed_row_numbers(table):
        return _ROW_NUMBERS
    if _is_adjacency_matrix(table):
        return _MATRIX
    has_plain_ids = not any("," in words[0] or " " in words[0] for words in table[1:])
    return _LIST if has_plain_ids and _has_lists_of_neighbours(table) else None


def _has_unnamed_row_numbers(table: list[list[str]]) -> bool:
    header, *body = table
    if len(header) < 2 or len(body) < 3 or any(map(_is_number, header)):
        return False
    return all(len(words) == len(header) + 1 and words[0].strip('"') == str(at) for at, words in enumerate(body, 1))


def _is_number(word: str) -> bool:
    return word.lstrip("+-.")[:1].isdigit()


def _is_adjacency_list(table: list[list[str]]) -> bool:
    """Each line is a vertex and its neighbours. In METIS's form the vertex is left out, and a line of sizes leads."""
    table = [words for words in table if words]
    widths = {len(words) for words in table}
    if len(table) < 2 or max(widths) < 3:
        return False
    # MatrixMarket's line of rows, columns and entries, above an edge list.
    if len(table[0]) == 3 and table[0][0] == table[0][1] and all(len(words) == 2 for words in table[1:]):
        return False
    if all(words[0].endswith(":") or words[1:2] in ([":"], ["->"]) for words in table):
        return True
    if all(word.isdecimal() for words in table for word in words):
        sizes = [int(word[:18]) for word in table[0][:2]]
        is_metis = sizes == [len(table) - 1, sum(map(len, table[1:])) / 2]
        if is_metis or len(widths) > 4:
            return True
    neighbours = {words[0]: set(words[1:]) for words in table}
    if len(neighbours) < len(table):
        return False
    further = [word for words in table for word in words[2:]]
    if len(widths) == 1:
        pairs = [(vertex, other) for vertex, others in neighbours.items() for other in others]
        return len(pairs) == len(table) + len(further) and all(one in neighbours.get(other, ()) for one, other in pairs)
    ids = neighbours.keys() | {words[1] for words in table if len(words) > 1}
    return all(word in ids for word in further) or (len(widths) > 2 and not any("." in word for word in further))


def _is_multiline_adjacency_list(rows: list[str]) -> bool:
    """networkx's form: a line ends with a vertex's degree, and is followed by a line with a dict for each neighbour."""
    if rows[0].endswith("}") or not any(row.endswith("}") for row in rows):
        return False
    neighbours_left = 0
    for row in rows:
        if row.endswith("}") != (neighbours_left > 0):
            return False
        if neighbours_left:
            neighbours_left -= 1
        elif degree := re.search(r"[\s,;|](\d{1,18})$", row[-19:]):
            neighbours_left = int(degree[1])
        else:
            return False
    return True


def _has_lists_of_neighbours(table: list[list[str]]) -> bool:
    """Each vertex has one line, whose second field lists other vertices between commas or spaces."""
    vertices = {words[0] for words in table}
    if len(vertices) < len(table) or any(len(words) > 2 for words in table):
        return False
    lists = [re.findall(r"[^\s,;\[\]]++", words[-1]) for words in table if words[-1] not in vertices]
    listed = [word for words in lists if len(words) > 1 for word in words]
    return bool(listed) and (
        all(map(str.isdecimal, listed)) or 2 * sum(word in vertices for word in listed) > len(listed)
    )


def _is_adjacency_matrix(table: list[list[str]]) -> bool:
    """A square of numbers that has the same labels above it and beside it, or zeros down its diagonal."""
    header, *body = table
    unlabelled = [words[1:] for words in body]
    if _is_square(unlabelled):
        above = header[1:] if len(header) > len(unlabelled[0]) and not _is_number(header[0]) else header
        if len(above) == len(unlabelled[0]) and above[: len(body)] == [words[0] for words in body]:
            return True
    return any(
        _is_square(rows) and not any(words[at].partition("e")[0].strip("0.") for at, words in enumerate(rows))
        for rows in (table, body, unlabelled if body and len(header) < len(body[0]) else [])
    )


def _is_square(rows: list[list[str]]) -> bool:
    """The sample may hold only the top of a large one."""
    size = len(rows[0]) if rows else 0
    if size < 3 or any(len(words) != size for words in rows) or not (len(rows) == size or len(rows) < size > 50):
        return False
    return all(_is_number(words[at]) for at, words in enumerate(rows))


def _has_ids_with_spaces(table: list[list[str]]) -> bool:
    """Some third word is no weight, and lines differ in length or their first two words go together."""
    thirds = [words[2] for words in table[1:] if len(words) > 2 and not words[2].startswith(("#", "%"))]
    if all(map(_is_number, thirds)):
        return False
    if len({len(words) for words in table if len(words) > 1}) > 1:
        return True
    pairs = {(words[0], words[1]) for words in table if len(words) > 1}
    if any((words[2], words[3]) in pairs for words in table if len(words) > 3):
        return True
    firsts, seconds = map(set, zip(*pairs, strict=True))
    is_numbered = all(map(_is_number, firsts))
    return 2 * len(pairs) <= len(table) and len(pairs) < 1.5 * len(firsts) and not (is_numbered or firsts & seconds)
