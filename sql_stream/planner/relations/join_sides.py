"""Make a join of two sources: its keys, and which side is held."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from sql_stream.doubt import Placement
from sql_stream.errors import QueryError, Span
from sql_stream.executor.batches.derived_sources import Chained, OneRow, Projected
from sql_stream.executor.relations.hash_join import HashJoin, JoinPlan
from sql_stream.executor.relations.held_table import JoinKeys
from sql_stream.executor.relations.side_reader import SideReader
from sql_stream.executor.run import Subquery
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.expressions.comparison import comparable
from sql_stream.language import syntax
from sql_stream.plan.query_plan import RowPlan
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.from_items import Reading
from sql_stream.planner.inputs.inputs_used import inputs_read
from sql_stream.sources.opening import is_topic
from sql_stream.sources.source import Source
from sql_stream.sources.transport.pipe import Pipe
from sql_stream.value_class import value_class

OpenRelation = Callable[[syntax.Relation, Environment, Reading], Source]
PlanSubquery = Callable[[syntax.Select, Environment, Reading], Projected]

# Rough guesses. They decide only which side is held.
_FILE_BYTES_PER_ROW = 50
_HELD_BYTES_PER_ROW = 100
_ROWS_PER_GROUP = 16


@value_class
class Equality:
    left: Expr
    right: Expr
    nulls_match: bool
    span: Span


def make_join(
    plan: JoinPlan, sides: Sequence[Source], keys: Sequence[Equality], holds_left: bool, env: Environment
) -> HashJoin:
    """The plan gets its keys here. They are compared as `=` would: text from a file is a number beside a number."""
    names = tuple(f"\0key {place}" for place in range(len(keys)))
    pairs = [comparable([key.left, key.right], key.span, equality=True) for key in keys]
    tested = plan.condition.columns() if plan.condition else frozenset()
    keyed = []
    for place, side in enumerate(sides):
        outputs = dict(zip(names, (pair[place] for pair in pairs), strict=True))
        used = tested.union(*(each.columns() for each in outputs.values()))
        keyed.append(Projected(watch_estimates(side, used, plan.title), pass_columns(side) | outputs, None))
    plan = replace(plan, keys=JoinKeys(names, tuple(key.nulls_match for key in keys)))
    return HashJoin(plan, keyed[0], keyed[1], holds_left, SideReader(env.settings, env.note, env.held_bytes))


def pass_columns(source: Source) -> dict[str, Expr]:
    return {column.name: ColumnRef(column.name, column.type) for column in source.columns}


def watch_estimates(source: Source, used: frozenset[str], clause: str) -> Source:
    """Rows are matched by their values, so one whose value is an estimate is in doubt."""
    if not source.estimated & used:
        return source
    from sql_stream.executor.answers.estimates.watched_rows import Clauses, Watched
    from sql_stream.expressions.estimates.estimate_nodes import Estimate

    estimates: list[Expr] = [
        Estimate(each) for name, each in pass_columns(source).items() if name in source.estimated & used
    ]
    return Watched(source, Clauses(None, [(estimates, Placement(clause))]))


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
