"""EXPLAIN TRACE: the state of each sketch after each row of a small input."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.columns.python_values import from_python
from sql_stream.errors import BadRows, DataError, QueryError
from sql_stream.executor.batches.prepare import Prepared, prepare
from sql_stream.executor.scan.lanes import decoding_lanes
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.language import syntax
from sql_stream.plan.aggregation import Aggregation, SketchSlot, Slot
from sql_stream.plan.query_plan import AggregatePlan, Call, RowPlan, Sketch
from sql_stream.planner import Environment, plan_query
from sql_stream.plugin import Batch, Items, State, Takes, Trace
from sql_stream.result import Block, OutputColumn, Result
from sql_stream.schema import Type
from sql_stream.sources.source import Source
from sql_stream.statements.state_text import describe_part

MOST_ROWS = 200
# Some parts of a trace by name. A row of the input that the call did not count has none.
Step = Mapping[str, Any]


def run(statement: syntax.Trace, env: Environment) -> Result:
    """The work is done at once, because the states give the names of the columns."""
    query = statement.query
    plan = _plan_traceable(query, env)
    if not (isinstance(plan, AggregatePlan) and isinstance(plan.source, Source) and _find_sketches(plan)):
        hint = "try EXPLAIN TRACE SELECT HEAVY(item, k=3) FROM ZIPF(rows=12, universe=5)"
        raise QueryError("EXPLAIN TRACE follows a sketch over rows, and this query has none", query.span, hint)
    if plan.aggregation.keys or plan.live:
        hint = "choose one group with WHERE; trace a subquery's sketch by itself"
        raise QueryError("EXPLAIN TRACE follows one state, so it takes no GROUP BY, EMIT or --follow", query.span, hint)
    result = Result([], [], notes=env.notes)
    aggregation = replace(plan.aggregation, slots=tuple(map(_keep_items, plan.aggregation.slots)))
    batches = _read_first_rows(plan.source, aggregation, Reporter(result))
    wanted = sum(batch.count for batch in batches)
    wanted = wanted if query.limit is None else min(wanted, query.limit)
    if wanted > MOST_ROWS:
        env.note(f"only the first {MOST_ROWS} rows are traced")
    count = min(wanted, MOST_ROWS)
    table = {"row": from_python(list(range(1, count + 1)))}
    sketches = _find_sketches(plan)
    if exact := [call.text for call in plan.finishing.calls if not call.sketch]:
        env.note(f"not traced, as they need no sketch: {', '.join(exact)}")
    for call, sketch in sketches:
        rows = dict(_split_rows(batches, call.slot))
        steps = dict(zip(rows, _trace_call(call, sketch, list(rows.values()), env), strict=True))
        for name in dict.fromkeys(name for step in steps.values() for name in step):
            title = name if len(sketches) == 1 else f"{call.text}: {name}"
            table[title] = from_python([steps.get(row, {}).get(name) for row in range(count)])
    result.columns = [OutputColumn(name, Type(values.dtype.kind)) for name, values in table.items()]
    result.blocks = [Block(list(table.values()))]
    return result


def _plan_traceable(query: syntax.Select, env: Environment) -> AggregatePlan | RowPlan:
    """The states of several passes often cannot be saved, and so cannot be shown. Their one-pass forms can."""
    plan = plan_query(query, env)
    if isinstance(plan, AggregatePlan) and not all(each.plan.state.can_be_saved() for _, each in _find_sketches(plan)):
        with suppress(QueryError):
            return plan_query(query, replace(env, settings=env.settings.changed("passes", 1)))
    return plan


def _find_sketches(plan: AggregatePlan) -> list[tuple[Call, Sketch]]:
    return [(call, call.sketch) for call in plan.finishing.calls if call.sketch]


def _keep_items(slot: Slot) -> Slot:
    """A method that reads only hashes is given the items too, so that they can be shown."""
    if not isinstance(slot, SketchSlot):
        return slot
    inputs = (replace(each, takes=Takes.ITEM) if each.takes == Takes.HASH else each for each in slot.inputs)
    return replace(slot, inputs=tuple(inputs))


def _read_first_rows(source: Source, aggregation: Aggregation, reporter: Reporter) -> list[Prepared]:
    slots, batches, count = list(range(len(aggregation.slots))), list[Prepared](), 0
    reporter.begin_pass(1, source.size)
    with decoding_lanes(source, aggregation.columns(slots), 1) as lanes:
        while not lanes.finished and count <= MOST_ROWS:
            if rows := lanes.poll():
                batches.append(prepare(aggregation, slots, rows, (aggregation.seed, 1, len(batches))))
                count += batches[-1].count
                reporter.advance(rows.count, rows.size)
    reporter.conclude(source, sum((batch.skipped for batch in batches), Counter()))
    return batches


def _split_rows(batches: Sequence[Prepared], slot: int) -> Iterator[tuple[int, Batch]]:
    """Each row that the slot counts, with its place among the rows that passed WHERE."""
    start = 0
    for batch in filter(lambda batch: batch.count, batches):
        feed = batch.feeds[slot]
        assert isinstance(feed.rows, Batch)
        places = start + (np.arange(batch.count) if feed.mask is None else np.flatnonzero(feed.mask))
        for row, place in enumerate(places[places < MOST_ROWS].tolist()):
            yield place, feed.rows.take(slice(row, row + 1), row)
        start += batch.count


def _trace_call(call: Call, sketch: Sketch, rows: list[Batch], env: Environment) -> list[Step]:
    try:
        with sketch.plugin.blamed():
            trace = sketch.method.trace(rows) or _trace_saved_parts(sketch, rows)
            steps = [{name: describe_part(part) for name, part in step.items()} for step in trace.steps]
    except BadRows as error:
        raise DataError(f"{call.text}: {error.message}", hint=error.hint) from None
    if len(steps) != len(rows):
        raise sketch.plugin.error(f"traced {len(steps)} steps for {len(rows)} rows")
    later = "; this is its first pass" if sketch.plan.passes > 1 else ""
    env.note(f"{call.text} by {sketch.plugin.method}: {trace.note}{later}")
    return [_describe_row(row, sketch) | step for row, step in zip(rows, steps, strict=True)]


def _trace_saved_parts(sketch: Sketch, rows: list[Batch]) -> Trace:
    if not sketch.plan.state.can_be_saved():
        hint = "SHOW SKETCHES lists the other methods; name one with method='…'"
        raise QueryError(f"{sketch.plugin} has no trace, and its state cannot be saved", hint=hint)

    def steps(state: State) -> Iterator[Step]:
        for row in rows:
            state.update(row)
            yield state.save()

    sizes = ", ".join(f"{name}={value}" for name, value in sketch.plan.shape.items())
    return Trace(f"what its state saves{sizes and f' ({sizes})'}", steps(sketch.plan.state(**sketch.plan.shape)))


def _describe_row(row: Batch, sketch: Sketch) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    for declared, values in zip(sketch.method.inputs, row.inputs.values(), strict=False):
        value = values.items([0])[0] if isinstance(values, Items) else values[0].tolist()
        is_ordered = declared.takes == Takes.ORDERED and not parts
        parts[declared.name] = describe_part(sketch.method.context.as_input(value) if is_ordered else value)
    return parts if row.weights is None else parts | {"weight": row.weights[0].item()}
