"""Window functions on the rows of a source, which are all held."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from sql_stream.answer_columns import split_part_column
from sql_stream.columns import Column, Frame
from sql_stream.doubt import total_doubt
from sql_stream.executor.answers.window_functions.window_columns import compute_windows
from sql_stream.executor.batches.extended_source import Extended
from sql_stream.executor.row_query import join_and_release
from sql_stream.executor.scan.lanes import decoding_lanes
from sql_stream.expressions import Expr
from sql_stream.memory_guard import needing_memory, over_the_limit
from sql_stream.plan.window_plan import Windows
from sql_stream.settings import Settings
from sql_stream.sources.source import Piece, Rows, Scan, Source, Step, slice_batch

_BATCH_ROWS = 1 << 16
# For the row numbers of the sort, the partitions and the frames.
_WORKING_BYTES_PER_ROW = 96
_HOLDING = "a window function on rows", "GROUP BY first and use it on the groups, or filter with WHERE"


class Windowed(Extended):
    """The rows come out in the order in which they were read."""

    def __init__(self, inner: Source, where: Expr | None, windows: Windows, settings: Settings) -> None:
        super().__init__(inner, where)
        self._windows, self._settings = windows, settings
        self._notes: list[str] = []
        # Spooling the rows is cheaper than sorting them again.
        self.rereadable = False
        self.size, self.estimated_rows = None, inner.estimated_rows
        self.estimated |= {function.column for function in windows.functions if function.estimated}

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        added = {function.column for function in self._windows.functions}
        wanted = {split_part_column(name)[0] for name in scan.columns}
        functions = [function for function in self._windows.functions if function.column in wanted]
        kept = [name for name in scan.columns if split_part_column(name)[0] not in added]
        with needing_memory(*_HOLDING):
            frame, skipped, read = self._hold_rows(self.project_inner(kept, self._windows.inputs), scan)
            if frame.height:
                frame.columns |= compute_windows(functions, frame, total_doubt(self.decisions), self._notes)
        columns = {name: frame.columns.get(name) or Column.nulls(0) for name in scan.columns}
        rows = Rows(Frame(columns, frame.height), lambda row: self.name, skipped, ruled_out=read - frame.height)
        del frame
        for start in range(0, max(rows.frame.height, 1), _BATCH_ROWS):
            yield partial(iter, [slice_batch(rows, start, start + _BATCH_ROWS)])

    def describe_step(self) -> Step:
        return Step(f"{self._windows.describe()}, with all rows held,", {"": self.inner}, grows=True)

    def notes(self) -> list[str]:
        return [*self.inner.notes(), *self._notes]

    def _hold_rows(self, source: Source, scan: Scan) -> tuple[Frame, Counter[str], int]:
        """All the rows, with what was skipped and the number that were read."""
        names = [column.name for column in source.columns]
        held: list[Frame] = []
        skipped: Counter[str] = Counter()
        size = read = 0
        with decoding_lanes(source, names, self._settings.count_lanes(source.measure_pieces(names))) as lanes:
            for rows in lanes.wait_for_each(scan.stop):
                skipped, read = skipped + rows.skipped, read + rows.count
                if rows.frame.height:
                    held.append(rows.frame.compact())
                    size += held[-1].nbytes + _WORKING_BYTES_PER_ROW * rows.frame.height
                if size > self._settings.memory:
                    raise over_the_limit(*_HOLDING, self._settings.memory)
        return join_and_release(held) if held else Frame({}, 0), skipped, read
