"""Read a source through, as the engine would."""

import threading
from collections import Counter
from queue import Queue

from sql_stream.errors import DataError
from sql_stream.sources.opening import open_source
from sql_stream.sources.request import Request
from sql_stream.sources.source import Scan
from tests.frames import tuples_of


def opened(target, mentioned=(), wants_edges=False, piece_size=4 << 20, live=False, **options):
    return open_source(target, Request(options, frozenset(mentioned), wants_edges, piece_size, live))


def names(source):
    return [column.name for column in source.columns]


def batches(pieces):
    return [rows for piece in pieces for rows in piece()]


def decoded(source, columns=None):
    return batches(source.pieces(Scan(names(source) if columns is None else columns)))


def records(source, columns=None):
    return [row for rows in decoded(source, columns) for row in tuples_of(rows.frame)]


def skipped(source):
    return sum((rows.skipped for rows in decoded(source)), Counter())


def table(target, **request):
    source = opened(target, **request)
    return names(source), records(source)


def select(target, *columns, **request):
    """The rows of some columns, found as a query would find them."""
    source = opened(target, {column.lower().partition(".")[0] for column in columns}, **request)
    found = [
        column if column in names(source) else source.late_column(tuple(column.split("."))).name for column in columns
    ]
    rows = records(source, list(dict.fromkeys(found)))
    return [tuple(dict(zip(dict.fromkeys(found), row, strict=True))[name] for name in found) for row in rows]


class Watcher:
    """Scans a live source on a thread."""

    def __init__(self, source):
        self.scan, self.rows = Scan(names(source)), Queue()
        self.thread = threading.Thread(target=self.run, args=[source], daemon=True)
        self.thread.start()

    def run(self, source):
        try:
            for piece in source.pieces(self.scan):
                for row in [row for rows in piece() for row in tuples_of(rows.frame)]:
                    self.rows.put(row)
        except DataError as error:
            self.rows.put(error)

    def next(self):
        return self.rows.get(timeout=10)

    def stops(self):
        self.scan.stop.set()
        self.thread.join(10)
        return not self.thread.is_alive()
