"""Choose which side of a join is held, and which streams."""

import math
from collections.abc import Sequence

from sql_stream.errors import QueryError
from sql_stream.executor.batches.derived_sources import Chained, OneRow
from sql_stream.executor.run import Subquery
from sql_stream.language import syntax
from sql_stream.plan.query_plan import RowPlan
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.from_items import Reading
from sql_stream.planner.inputs.inputs_used import inputs_read
from sql_stream.sources.opening import is_topic
from sql_stream.sources.source import Source
from sql_stream.sources.transport.pipe import Pipe

# Rough guesses. They decide only which side is held.
_FILE_BYTES_PER_ROW = 50
_HELD_BYTES_PER_ROW = 100
_ROWS_PER_GROUP = 16


def choose_growing(relations: Sequence[syntax.Node], env: Environment) -> int | None:
    """Where an input is read as it grows, which of several that is: `stream` or a topic, or else the first."""
    if not env.settings.follow:
        return None
    is_stream = (any(name is None or is_topic(name) for name in inputs_read(each, env.streams)) for each in relations)
    return next((place for place, found in enumerate(is_stream) if found), 0)


def refuse_second_reading(node: syntax.Node, env: Environment, reading: Reading) -> None:
    """Holding a live pipe would wait for its end, and leave nothing to stream."""
    if reading.emits or env.settings.follow:
        for name, count in inputs_read(node, env.streams).items():
            if count > 1 and isinstance(pipe := env.find_pipe(name), Pipe) and not pipe.rereadable:
                hint = "put the side that is looked up in a file"
                raise QueryError(f"a live query cannot read {pipe.name} twice", node.span, hint)


def guess_rows(source: Source, env: Environment, reading: Reading) -> float:
    """A pipe is taken to be as long as could just be held, or endless if the query answers as it goes."""
    unknown = env.settings.memory / _HELD_BYTES_PER_ROW
    if source.estimated_rows is not None or isinstance(source, OneRow):
        return source.estimated_rows or 0
    inputs = [guess_rows(each, env, reading) for each in source.describe_step().inputs.values()]
    if isinstance(source, Subquery):
        plan, rows = source.plan, max(inputs, default=0)
        if not isinstance(plan, RowPlan):
            rows = min(rows, unknown) / _ROWS_PER_GROUP if plan.aggregation.keys else 1
        end = (plan if isinstance(plan, RowPlan) else plan.finishing).order.end
        return rows if end is None else min(rows, end)
    if inputs:
        return sum(inputs) if isinstance(source, Chained) else max(inputs)
    if source.size is not None:
        return source.size / _FILE_BYTES_PER_ROW
    return math.inf if reading.emits else unknown
