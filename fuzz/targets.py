"""What is fuzzed. A target reads a file through the source layer, as a query would, and looks at every value."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from fuzz import seeds
from fuzz.parquet_bytes import mutate_footer, wrap_page
from sql_stream.columns import Column, Frame, Mask, dtypes
from sql_stream.columns.python_values import to_python
from sql_stream.errors import BadRows, SqlStreamError
from sql_stream.schema import Field
from sql_stream.sources.opening import open_source
from sql_stream.sources.request import Request
from sql_stream.sources.row_filter import RowFilter, ValueRanges
from sql_stream.sources.source import Scan, Source
from sql_stream.sources.values.read_numbers import read_numbers
from sql_stream.sources.values.read_times import read_times

# A few valid bytes can stand for billions of rows, so only so many pieces, batches of each, and columns are read.
MOST_READ = 12
UNLISTED_FIELDS = [("a", "b"), ("a", "c", "d"), ("b", "c"), ("line",), ("host",), ("forwarded_for",), ("rest",)]


class Target(NamedTuple):
    # READ's options.
    options: Mapping[str, object]
    make_seeds: Callable[[], Iterable[bytes]]
    # A change that knows the format, to use besides libFuzzer's own.
    mutate: Callable[[bytes, Random], bytes | None] | None = None
    # Makes the file from the fuzzer's input.
    wrap: Callable[[bytes], bytes] = bytes

    def check(self, data: bytes, folder: Path) -> None:
        """The file must be read, or refused with an error that names it."""
        path = folder / "fuzzed"
        # Some file systems flush a file that is overwritten, which takes longer than reading it.
        path.unlink(missing_ok=True)
        path.write_bytes(self.wrap(data))
        # The input's length chooses how it is read, so that none of its bytes has to.
        piece_size = 1024 if len(data) % 2 else 1 << 20
        try:
            read_source(open_source(path, Request(self.options, piece_size=piece_size)), filtered=len(data) % 3 == 0)
        except SqlStreamError as error:
            if path.name not in str(error):
                raise


TARGETS = {
    "parquet": Target({"format": "parquet"}, seeds.parquet_seeds, mutate_footer),
    # Most changes to a whole file never reach the decoders.
    "parquet_page": Target({"format": "parquet"}, seeds.parquet_page_seeds, wrap=wrap_page),
    # Guessing a dialect takes most of the time, so the kernels see more inputs when it is given.
    "csv": Target({"format": "csv", "delimiter": ",", "quote": '"', "header": True, "skip": 0}, seeds.csv_seeds),
    "guessed_csv": Target({"format": "csv"}, seeds.csv_seeds),
    "json": Target({"format": "json"}, seeds.json_seeds),
    "json_records": Target({"format": "json", "records": "a.b"}, seeds.wrapped_json_seeds),
    "access_log": Target({"format": "access_log"}, seeds.access_log_seeds),
    "log_format": Target({"format": "access_log", "log_format": seeds.SERVER_FORMAT}, seeds.server_format_seeds),
    "syslog": Target({"format": "syslog"}, seeds.syslog_seeds),
    "logfmt": Target({"format": "logfmt"}, seeds.logfmt_seeds),
    "w3c": Target({"format": "w3c"}, seeds.w3c_seeds),
}


def read_source(source: Source, filtered: bool) -> None:
    late = (source.late_column(path) for path in UNLISTED_FIELDS)
    fields = [field for field in (*source.columns[:MOST_READ], *late) if field]
    names = list(dict.fromkeys(field.name for field in fields))
    scan = Scan(names, filter=_SomeRows(names[0]) if filtered and names else None)
    for piece in islice(source.pieces(scan), MOST_READ):
        for rows in islice(piece(), MOST_READ):
            for field in fields:
                assert len(rows.frame[field.name]) == rows.frame.height
                _inspect_column(rows.frame[field.name], field)
            if rows.frame.height:
                rows.locate(rows.frame.height - 1)


def _inspect_column(column: Column, field: Field) -> None:
    # The copy follows every code and view.
    column = column.compact()
    if column.dtype is dtypes.TEXT:
        for text in to_python(Column(dtypes.BINARY, column.values, column.valid, column.buffers)):
            (text or b"").decode()
    if field.type.spelling:
        # It is the engine that adds the file's name to an error about a value.
        with suppress(BadRows):
            read_numbers(column, field.type.spelling, lenient=True)
            read_times(column, field.type.spelling, lenient=True)


class _SomeRows(RowFilter):
    """Wants some of the rows, and of the row groups and pages, whatever they hold."""

    def __init__(self, name: str) -> None:
        self.columns = self.range_columns = frozenset([name])

    def select(self, frame: Frame) -> Mask:
        return np.arange(frame.height) % 5 == 3

    def may_match(self, ranges: Mapping[str, ValueRanges], count: int) -> Mask:
        assert all(len(part) == count for known in ranges.values() for part in known)
        return np.arange(count) % 3 != 1

    def may_match_values(self, frame: Frame) -> Mask:
        return np.ones(frame.height, bool)

    def without(self, columns: Collection[str]) -> RowFilter | None:
        return self if self.columns.isdisjoint(columns) else None

    def conditions(self) -> list:
        return []
