"""Read a source through, as the engine would."""

from collections import Counter

from sql_stream.sources import Request, open_source
from sql_stream.sources.source import Scan


def opened(target, mentioned=(), wants_edges=False, piece_size=4 << 20, live=False, **options):
    return open_source(target, Request(options, frozenset(mentioned), wants_edges, piece_size, live))


def names(source):
    return [column.name for column in source.columns]


def decoded(source, columns=None):
    return [piece.decode() for piece in source.pieces(Scan(names(source) if columns is None else columns))]


def records(source, columns=None):
    return [row for rows in decoded(source, columns) for row in rows.frame.rows()]


def skipped(source):
    return sum((rows.skipped for rows in decoded(source)), Counter())


def table(target, **request):
    source = opened(target, **request)
    return names(source), records(source)
