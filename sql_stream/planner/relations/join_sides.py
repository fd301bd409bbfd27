"""Make a join of two sources, with keys that can be compared."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sql_stream.doubt import Placement
from sql_stream.errors import Span
from sql_stream.executor.batches.derived_sources import Projected, pass_columns
from sql_stream.executor.relations.hash_join import HashJoin, JoinPlan
from sql_stream.executor.relations.held_table import JoinKeys
from sql_stream.executor.relations.side_reader import SideReader
from sql_stream.expressions import Expr
from sql_stream.expressions.comparison import comparable
from sql_stream.language import syntax
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.from_items import Reading
from sql_stream.sources.source import Source
from sql_stream.value_class import value_class

OpenRelation = Callable[[syntax.Relation, Environment, Reading], Source]
PlanSubquery = Callable[[syntax.Select, Environment, Reading], Projected]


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
