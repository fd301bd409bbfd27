"""Run a query without aggregates. Its rows stream through, unless they must be sorted."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing

import polars as pl

from sql_stream.errors import LimitError
from sql_stream.executor.batches.bad_rows import bytes_of, detached
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import decoding_lanes, shielded
from sql_stream.plan.query_plan import RowPlan
from sql_stream.result import Block
from sql_stream.settings import Settings, format_size

_SORTED_BLOCK_ROWS = 1 << 16


def row_blocks(plan: RowPlan, settings: Settings, reporter: Reporter) -> Iterator[Block]:
    skipped: Counter[str] = Counter()
    with closing(_frames(plan, settings, reporter, skipped)) as frames:
        chosen = _sorted(frames, plan, settings) if plan.order.keys else _limited(frames, plan)
        for frame in chosen:
            if frame.height:
                yield Block(frame.get_columns()[: len(plan.columns)])
    reporter.conclude(plan.source, skipped)


def _frames(
    plan: RowPlan, settings: Settings, reporter: Reporter, skipped: Counter[str]
) -> Generator[pl.DataFrame, None, None]:
    names = [column.name for column in plan.source.columns]
    reporter.begin_pass(1, plan.source.size)
    with decoding_lanes(plan.source, names, settings.threads) as lanes:
        while not lanes.finished:
            if outcome := lanes.poll():
                rows, size = outcome
                skipped += rows.skipped
                reporter.advance(rows.frame.height, size)
                yield rows.frame
            reporter.tick()


def _limited(frames: Iterator[pl.DataFrame], plan: RowPlan) -> Iterator[pl.DataFrame]:
    seen, end = 0, plan.order.end
    while (end is None or seen < end) and (frame := next(frames, None)) is not None:
        stop = frame.height if end is None else min(end - seen, frame.height)
        yield frame[min(max(plan.order.offset - seen, 0), stop) : stop]
        seen += frame.height


def _sorted(frames: Iterator[pl.DataFrame], plan: RowPlan, settings: Settings) -> Iterator[pl.DataFrame]:
    """With a LIMIT, only the rows that could still be in the answer are held."""
    order, rows, size = plan.order, 0, 0
    held: list[pl.DataFrame] = []
    for frame in frames:
        if order.end is not None and rows + frame.height > 2 * order.end:
            frame = pl.concat([*held, frame], how="vertical_relaxed")
            frame, held, rows, size = frame[order.sorted_rows(frame)], [], 0, 0
        held.append(pl.DataFrame([detached(column).alias(column.name) for column in frame]))
        rows += frame.height
        size += sum(map(bytes_of, frame))
        if size > settings.memory:
            raise LimitError(
                f"ORDER BY needs more than the memory limit of {format_size(settings.memory)}",
                hint="add a LIMIT, filter with WHERE, or raise --memory",
            )
    if held:
        whole = pl.concat(held, how="vertical_relaxed")
        chosen = shielded(lambda: order.chosen_rows(whole))
        for start in range(0, len(chosen), _SORTED_BLOCK_ROWS):
            yield whole[chosen[start : start + _SORTED_BLOCK_ROWS]]
