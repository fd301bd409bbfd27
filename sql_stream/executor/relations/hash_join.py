"""The join operator. EXCEPT and INTERSECT are its anti and semi joins on every column."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from threading import Semaphore

from sql_stream.answer_columns import PARTS, part_column, split_part_column
from sql_stream.executor.relations.held_table import HeldTable, JoinKeys, TooLargeToHold, make_null_row
from sql_stream.executor.relations.probe import Keeps, Matching, Probe
from sql_stream.executor.relations.side_reader import SideReader
from sql_stream.executor.scan.threads import TICK_SECONDS
from sql_stream.expressions import Expr
from sql_stream.memory_guard import needing_memory
from sql_stream.schema import Field
from sql_stream.sources.source import Piece, Rows, Scan, Source, Split, Step
from sql_stream.value_class import value_class

# For each kind: whether it gives pairs, and which rows of the left and of the right side come out by themselves.
_KINDS = {
    "inner": (True, Keeps.NONE, Keeps.NONE),
    "left": (True, Keeps.UNMATCHED, Keeps.NONE),
    "right": (True, Keeps.NONE, Keeps.UNMATCHED),
    "full": (True, Keeps.UNMATCHED, Keeps.UNMATCHED),
    "semi": (False, Keeps.MATCHED, Keeps.NONE),
    "anti": (False, Keeps.UNMATCHED, Keeps.NONE),
}
_ADVICE = "filter or group that side in a subquery, or use fewer of its columns"


@value_class
class JoinPlan:
    kind: str
    # As the query calls it, such as LEFT JOIN or EXCEPT, and its condition in SQL.
    title: str
    on: str = ""
    condition: Expr | None = None
    one_to_one: bool = False
    keys: JoinKeys = JoinKeys((), ())


class HashJoin(Source):
    """The held side is read once, however many passes the query makes. The sides' columns have different names."""

    def __init__(self, plan: JoinPlan, left: Source, right: Source, holds_left: bool, reader: SideReader) -> None:
        self._plan, self._sides, self._reader = plan, (left, right), reader
        shown = self._sides if _KINDS[plan.kind][0] else (left,)
        self.name = " and ".join(dict.fromkeys(side.name for side in shown))
        self.columns = [column for side in shown for column in side.columns if column.name not in plan.keys.names]
        self.skips_errors = any(side.skips_errors for side in shown)
        self.estimated = frozenset().union(*(side.estimated for side in shown))
        self.decisions = tuple(each.uncountable() for side in self._sides for each in side.decisions)
        self._fields = [*left.columns, *right.columns]
        self._side_of = {column.name: side for side in reversed(self._sides) for column in side.columns}
        self._table: HeldTable | None = None
        self._choose_sides(holds_left)
        self.size, self.rereadable = self._streamed.size, self._streamed.rereadable
        self._may_swap = left.rereadable and right.rereadable

    @property
    def waits_for_end(self) -> bool:
        """Whether some rows can come out only once the streamed side has ended."""
        return self._matching.held != Keeps.NONE

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        try:
            probe = self._start_probe(scan)
        except InterruptedError:
            return
        inner = self._narrow_scan(scan)
        if not self.waits_for_end:
            yield from probe.pieces(partial(self._streamed.pieces, inner))
            return
        decoded, count = Semaphore(0), 0
        for piece in self._streamed.pieces(inner):
            count += 1
            yield partial(_decode_and_signal, probe, piece, decoded)
        yield partial(self._finish, probe, decoded, count, scan)

    def splits(self, scan: Scan) -> list[Split] | None:
        """Each split takes a copy of the held table to its worker."""
        probe = self._start_probe(scan)
        splits = None if self.waits_for_end or self._plan.one_to_one else self._streamed.splits(self._narrow_scan(scan))
        assert self._table
        if splits is None or self._table.size * len(splits) > self._reader.settings.memory:
            return None
        return [partial(probe.pieces, split) for split in splits]

    def describe_step(self) -> Step:
        text = f"{self._plan.title} {self._plan.on}".strip()
        if self._plan.condition and not self._plan.keys.names:
            text += ", testing every pair of rows"
        return Step(text, {"streamed": self._streamed, "held": self._held})

    def measure_pieces(self, columns: Sequence[str]) -> int:
        return self._streamed.measure_pieces(self._narrow_scan(Scan(columns)).columns)

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        """A nested field of one of the columns."""
        parent = next((column.name for column in self.columns if column.name.lower() == path[0].lower()), None)
        side = self._side_of[parent] if parent else None
        column = side.late_column(path) if side else None
        if not (side and column and self._side_of.setdefault(column.name, side) is side):
            return None
        self._fields.append(column)
        return column

    def notes(self) -> list[str]:
        return self._streamed.notes()

    def _choose_sides(self, holds_left: bool) -> None:
        step = -1 if holds_left else 1
        self._streamed, self._held = self._sides[::step]
        gives_pairs, *keeps = _KINDS[self._plan.kind]
        streamed, held = keeps[::step]
        plan = self._plan
        self._matching = Matching(gives_pairs, streamed, held, plan.condition, plan.one_to_one, self.skips_errors)

    def _list_own(self, side: Source, names: Sequence[str]) -> list[str]:
        return [name for name in names if self._side_of[split_part_column(name)[0]] is side]

    def _list_needed(self, side: Source, scan: Scan) -> list[str]:
        tested = self._plan.condition.columns() if self._plan.condition else ()
        return self._list_own(side, sorted({*scan.columns, *tested}))

    def _narrow_scan(self, scan: Scan) -> Scan:
        """The outer filter applies to the streamed side, unless leaving out a row would make a held one unmatched."""
        may_filter = scan.filter and not (self.waits_for_end or self._plan.one_to_one)
        own_filter = (
            scan.filter.without(self._list_own(self._held, scan.columns)) if scan.filter and may_filter else None
        )
        return Scan([*self._list_needed(self._streamed, scan), *self._plan.keys.names], scan.stop, own_filter)

    def _start_probe(self, scan: Scan) -> Probe:
        if self._table is None or not self._table.columns.keys() >= set(self._list_needed(self._held, scan)):
            self._table = None
            self._table = self._hold(scan)
        self._may_swap = False
        streamed, held = (self._list_own(side, scan.columns) for side in (self._streamed, self._held))
        return Probe(self._matching, self._table, streamed, held)

    def _hold(self, scan: Scan) -> HeldTable:
        """Sizes are only guessed, so if one side does not fit, the other is tried."""
        keys, columns = self._plan.keys, self._list_needed(self._held, scan)
        if self._streamed.rereadable and not self._held.rereadable:
            # A later scan may want other columns, and could not read them then.
            parts = (part_column(name, part) for name in sorted(self.estimated) for part in PARTS)
            everything = [*(column.name for column in self.columns), *parts]
            columns = list(dict.fromkeys([*columns, *self._list_own(self._held, everything)]))
        needs_rows = self._matching.gives_pairs or self._plan.condition or self.waits_for_end
        holder = f"{self._plan.title}, which holds {self._held.name},"
        frames = self._reader.read_frames(self._held, [*columns, *keys.names], scan.stop)
        try:
            with needing_memory(holder, _ADVICE), closing(frames):
                nulls = make_null_row(self._fields, columns) if needs_rows else None
                return HeldTable(frames, keys, nulls, partial(self._reader.reserve, self))
        except TooLargeToHold:
            if not self._may_swap:
                raise self._reader.explain_limit(holder, _ADVICE) from None
        self._may_swap = False
        self._choose_sides(holds_left=self._streamed is self._sides[0])
        return self._hold(scan)

    def _finish(self, probe: Probe, decoded: Semaphore, count: int, scan: Scan) -> Iterator[Rows]:
        """The last piece waits for the others, which other threads may still be decoding."""
        while count and not scan.stop.is_set():
            count -= decoded.acquire(timeout=TICK_SECONDS)
        if not scan.stop.is_set():
            yield from probe.list_held_rows(self._held.name, make_null_row(self._fields, scan.columns))


def _decode_and_signal(probe: Probe, piece: Piece, decoded: Semaphore) -> Iterator[Rows]:
    yield from probe.decode(piece)
    decoded.release()
