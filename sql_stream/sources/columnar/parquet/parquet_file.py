"""A Parquet file as pieces that threads can decode."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate, pairwise
from threading import Event
from typing import NamedTuple

from sql_stream.columns import Column, Frame, RowNumbers
from sql_stream.schema import Type
from sql_stream.sources.columnar.parquet.chunk_reader import open_pages
from sql_stream.sources.columnar.parquet.faults import Damaged, ReportingFaults, Unreadable
from sql_stream.sources.columnar.parquet.file_bytes import open_bytes, read_footer
from sql_stream.sources.columnar.parquet.row_groups import RowGroup
from sql_stream.sources.columnar.parquet.schema_tree import Node, Schema, parse_schema
from sql_stream.sources.columnar.parquet.statistics import Pruner
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted, group_into_splits
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Split, join_small_batches
from sql_stream.sources.transport.byte_input import SeekableInput
from sql_stream.sources.transport.contents import Contents

_BATCHES_IN_A_PIECE = 4
# Narrow rows decode so fast that the fixed cost of a batch would show, so a batch may have this many times the usual.
_MOST_ROWS_FACTOR = 4
# Each part of a row group decodes the dictionaries again, and may have to walk the page headers before it.
_MOST_PARTS_OF_A_GROUP = 64
# A page that lies across a cut is decompressed for both parts, and some writers' pages hold millions of rows.
_FEWEST_PAGES_IN_A_PART = 4
# A thread's usual share of memory covers this many pages of this size, so only more than that is reported.
_ORDINARY_PAGES, _ORDINARY_PAGE_BYTES = 8, 2 << 20
# The page reader looks this far past the end of a chunk, since some writers understate its size.
_BYTES_PAST_A_CHUNK = 100


class Stretch(NamedTuple):
    """Some rows of a row group."""

    group: int
    rows: range
    batch_rows: int
    may_match: bool


class ParquetFile(FileReader):
    format = "parquet"
    stores_types = True

    def __init__(self, input: SeekableInput, request: Request, whole: bytes | None = None) -> None:
        """`whole` is all of the input's bytes, if they have been read already."""
        self.name, self._input, self._request, self._whole = input.name, input, request, whole
        with open_bytes(input, whole) as file, ReportingFaults(self.name):
            self._footer = read_footer(file)
            self.names = self._schema.names
            if self._footer.group_rows and self._footer.column_count != len(self._schema.chunk_columns):
                raise Damaged("its row groups do not have the columns of its schema")
        self._group_starts = [0, *accumulate(self._footer.group_rows)]

    @property
    def _schema(self) -> Schema:
        # It is looked up and not kept, so that it need not be pickled.
        return parse_schema(self._footer.schema, self._footer.arrow_schema, self._footer.column_orders)

    def types(self) -> list[Type]:
        return self._schema.types

    def estimated_rows(self) -> int:
        return self._group_starts[-1]

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        node = self._schema.find(path)
        return (node.path, node.type) if node else None

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        return self._pieces(selection, self._plan_pieces(selection))

    def splits(self, selection: Selection) -> list[Split] | None:
        if not self._input.portable:
            return None
        shares = group_into_splits(self._plan_pieces(selection), self._input.size)
        return [partial(self._pieces, selection, plans) for plans in shares]

    def measure_pieces(self, columns: Sequence[Wanted]) -> int:
        """A page of each column, as stored and decompressed. Only the first row group is measured.

        A remote file's pages are taken to be ordinary, since measuring them would take two requests for each column.
        """
        if not self._footer.group_rows:
            return 0
        size = 0
        with suppress(Damaged, Unreadable):
            for name, node in self._find_columns(Selection(columns)).items():
                chunks = [self._footer.chunk(0, number) for number in node.chunks]
                if not node.leaf:
                    from sql_stream.sources.columnar.parquet.nested_columns import measure_slice

                    size += measure_slice(chunks)
                elif chunks[0].uncompressed_size > _ORDINARY_PAGE_BYTES and not self._input.is_remote:
                    share = self._count_page_rows(0, {name: node}) / max(self._footer.group_rows[0], 1)
                    size += int(share * (chunks[0].size + chunks[0].uncompressed_size))
        return size if size > _ORDINARY_PAGES * _ORDINARY_PAGE_BYTES else 0

    def _pieces(self, selection: Selection, plans: list[list[Stretch]]) -> Iterator[Piece]:
        if not self._input.is_remote or self._whole is not None:
            return (partial(self._decode_piece, self._input, selection, stretches) for stretches in plans)
        from sql_stream.sources.remote.read_ahead import start_early

        def start(plan: tuple[list[Stretch], list[range]]) -> Piece:
            return partial(self._decode_piece, self._input.expecting(plan[1]), selection, plan[0])

        located = ((stretches, self._locate_chunks(selection, stretches)) for stretches in plans)
        return start_early(located, start, lambda plan: sum(map(len, plan[1])))

    def _locate_chunks(self, selection: Selection, stretches: list[Stretch]) -> list[range]:
        """The bytes that a piece will read. A fault is left for the scan to report."""
        places = []
        numbers = {number for node in self._find_columns(selection).values() for number in node.chunks}
        with suppress(Damaged, Unreadable):
            for group in (stretch.group for stretch in stretches if stretch.may_match):
                for chunk in (self._footer.chunk(group, number) for number in numbers):
                    places.append((chunk.start, chunk.size + _BYTES_PAST_A_CHUNK))
                    if selection.filter:
                        places.append((chunk.offset_index_start, chunk.offset_index_size))
                        places.append((chunk.column_index_start, chunk.column_index_size))
        return [range(start, min(start + size, self._input.size)) for start, size in places if start >= 0]

    def _find_columns(self, selection: Selection) -> dict[str, Node]:
        schema = self._schema
        return {column.name: node for column in selection.columns if (node := schema.find(column.path))}

    def _plan_pieces(self, selection: Selection) -> list[list[Stretch]]:
        """The stretches of each piece. Small row groups share a piece, and ruled-out ones join their neighbour's."""
        columns = self._find_columns(selection)
        plans: list[list[Stretch]] = []
        room = 0.0
        with ReportingFaults(self.name):
            if self._footer.column_count and not columns:
                # Counting rows reads no column, but must still fail for a summary of other files.
                self._footer.chunk(0, 0)
            pruner = selection.filter and Pruner(self._footer, self._schema, selection.filter, columns)
            matches = pruner.match_groups().tolist() if pruner else [True] * len(self._footer.group_rows)
            for group, rows in enumerate(self._footer.group_rows):
                for stretch in self._cut_group(group, columns, matches[group]) if rows else ():
                    batches = len(stretch.rows) / stretch.batch_rows if stretch.may_match else 0
                    if not plans or batches > max(room, 0):
                        plans.append([])
                        room = 1
                    plans[-1].append(stretch)
                    room -= batches
        return plans

    def _cut_group(self, group: int, columns: Mapping[str, Node], may_match: bool) -> list[Stretch]:
        rows, request = self._footer.group_rows[group], self._request
        if not may_match:
            return [Stretch(group, range(rows), rows, False)]
        sizes = (
            self._footer.chunk(group, chunk).uncompressed_size for node in columns.values() for chunk in node.chunks
        )
        size = sum(sizes) + 8 * rows * len(columns)
        batch_rows = max(min(_MOST_ROWS_FACTOR * request.batch_rows, 2 * request.piece_size * rows // max(size, 1)), 1)
        parts = min(round(rows / (_BATCHES_IN_A_PIECE * batch_rows)), _MOST_PARTS_OF_A_GROUP)
        if self._input.is_remote and self._whole is None:
            # Each part would fetch the dictionaries again, and make a request for every page header before it.
            parts = 1
        if parts > 1:
            parts = min(parts, rows // (_FEWEST_PAGES_IN_A_PART * self._count_page_rows(group, columns)))
        parts = max(parts, 1)
        cuts = [rows * part // parts for part in range(parts + 1)]
        return [Stretch(group, range(*ends), batch_rows, True) for ends in pairwise(cuts)]

    def _count_page_rows(self, group: int, columns: Mapping[str, Node]) -> int:
        """About the most rows that have to be decompressed together. A fault is left for the scan to report."""
        if all(node.leaf for node in columns.values()):
            with open_bytes(self._input, self._whole) as file, suppress(Damaged, Unreadable):
                chunks = [self._footer.chunk(group, node.chunks.start) for node in columns.values()]
                return max([1, *(open_pages(file, chunk).count_first_values() for chunk in chunks)])
        return self._footer.group_rows[group]

    def _decode_piece(self, input: SeekableInput, selection: Selection, stretches: list[Stretch]) -> Iterator[Rows]:
        batches = self._decode_stretches(input, selection, stretches)
        is_bundle = sum(stretch.may_match for stretch in stretches) > 1
        return join_small_batches(batches, self._request) if is_bundle else batches

    def _decode_stretches(self, input: SeekableInput, selection: Selection, stretches: list[Stretch]) -> Iterator[Rows]:
        """Each batch's size and `ruled_out` include the rows that the filter skipped since the batch before it."""
        columns, schema, row_filter = self._find_columns(selection), self._schema, selection.filter
        pruner = row_filter and Pruner(self._footer, schema, row_filter, columns)
        done = self._group_starts[stretches[0].group] + stretches[0].rows.start
        with open_bytes(input, self._whole) as file, ReportingFaults(self.name):
            for number, rows, batch_rows, may_match in stretches:
                if not may_match:
                    continue
                group = RowGroup(self.name, file, self._footer, schema, number, columns, 4 * self._request.piece_size)
                offset = self._group_starts[number]
                # Reading the page index would take longer than decoding a few rows.
                by_pages = pruner and 8 * len(rows) > batch_rows
                for wanted in pruner.match_pages(file, number, rows) if pruner and by_pages else [rows]:
                    for frame, start, kept, end, filtered in group.read_batches(wanted, batch_rows, row_filter):
                        if frame.height:
                            yield self._make_batch(frame, offset + start, kept, range(done, offset + end), filtered)
                            done = offset + end
        if rest := range(done, self._group_starts[stretches[-1].group] + stretches[-1].rows.stop):
            empty = Frame({name: Column.nulls(0, node.dtype) for name, node in columns.items()}, 0)
            yield self._make_batch(empty, done, None, rest, True)

    def _make_batch(self, frame: Frame, start: int, kept: RowNumbers | None, covered: range, filtered: bool) -> Rows:
        size, total = self._input.size, self._group_starts[-1]
        return Rows(
            frame,
            lambda row: f"{self.name}, row {start + (row if kept is None else int(kept[row])) + 1}",
            size=size * covered.stop // total - size * covered.start // total,
            ruled_out=covered.stop - covered.start - frame.height,
            filtered=filtered,
        )


def open_parquet(contents: Contents, request: Request, options: Options, notes: Notes) -> FileReader:
    return ParquetFile(contents.as_seekable(), request, contents.whole)
