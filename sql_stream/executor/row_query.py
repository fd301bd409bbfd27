"""Run a query without aggregates. Its rows stream through, unless they must be sorted."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

from sql_stream.columns import Frame
from sql_stream.columns.combine import concat, concat_frames
from sql_stream.executor.answers.ordering import choose_rows, sort_up_to_limit
from sql_stream.executor.scan.lanes import Lanes, Position
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import run_shielded
from sql_stream.memory_guard import needing_memory, over_the_limit
from sql_stream.plan.query_plan import RowPlan
from sql_stream.result import Block
from sql_stream.settings import Settings
from sql_stream.sources.source import Rows

_SORTED_BLOCK_ROWS = 1 << 16
_SORTING = "ORDER BY", "add a LIMIT, or filter with WHERE"


def row_blocks(plan: RowPlan, settings: Settings, reporter: Reporter) -> Iterator[Block]:
    skipped: Counter[str] = Counter()
    with closing(_scan_frames(plan, settings, reporter, skipped)) as frames:
        chosen = _sort_frames(frames, plan, settings) if plan.order.keys else _limit_frames(frames, plan)
        for frame in chosen:
            if frame.height:
                yield Block(plan.pick_answer(frame))
    reporter.conclude(plan.source, skipped)


def _scan_frames(
    plan: RowPlan, settings: Settings, reporter: Reporter, skipped: Counter[str]
) -> Generator[Frame, None, None]:
    names = [column.name for column in plan.source.columns]
    reporter.followed = plan.source if settings.follow else None
    reporter.begin_pass(1, plan.source.size)

    def keep_candidates(position: Position, rows: Rows) -> tuple[Rows, int]:
        order, frame = plan.order, rows.frame
        if order.keys and order.end is not None and frame.height > 2 * order.end:
            frame = frame.take(sort_up_to_limit(order, frame)).compact()
            rows = replace(rows, frame=frame, ruled_out=rows.count - frame.height)
        return rows, frame.held_bytes

    count = settings.count_lanes(plan.source.measure_pieces(names))
    with Lanes(plan.source, names, None, count, keep_candidates) as lanes:
        while not lanes.finished:
            if rows := lanes.poll():
                skipped += rows.skipped
                reporter.advance(rows.count, rows.size)
                if rows.frame.height:
                    yield rows.frame
            reporter.tick()


def _limit_frames(frames: Iterator[Frame], plan: RowPlan) -> Iterator[Frame]:
    seen, end = 0, plan.order.end
    while (end is None or seen < end) and (frame := next(frames, None)) is not None:
        stop = frame.height if end is None else min(end - seen, frame.height)
        yield frame.take(slice(min(max(plan.order.offset - seen, 0), stop), stop))
        seen += frame.height


def _sort_frames(frames: Iterator[Frame], plan: RowPlan, settings: Settings) -> Iterator[Frame]:
    """With a LIMIT, only the rows that could still be in the answer are held."""
    order, rows, size = plan.order, 0, 0
    held: list[Frame] = []
    for frame in frames:
        if order.end is not None and rows + frame.height > 2 * order.end:
            frame = concat_frames([*held, frame])
            frame, held, rows, size = frame.take(sort_up_to_limit(order, frame)), [], 0, 0
        held.append(frame.compact())
        rows += frame.height
        size += held[-1].nbytes
        if size > settings.memory:
            raise over_the_limit(*_SORTING, settings.memory)
    if held:
        with needing_memory(*_SORTING):
            whole = join_and_release(held)
            chosen = run_shielded(lambda: choose_rows(order, whole))
        for start in range(0, len(chosen), _SORTED_BLOCK_ROWS):
            yield whole.take(chosen[start : start + _SORTED_BLOCK_ROWS])


def join_and_release(frames: list[Frame]) -> Frame:
    """Take the columns out of the frames one by one, so that only one column is ever held twice."""
    columns = {name: concat([frame.columns.pop(name) for frame in frames]) for name in list(frames[0].columns)}
    return Frame(columns, sum(frame.height for frame in frames))
