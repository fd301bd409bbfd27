"""Plan a FROM with joins, or one whose query has subqueries in its expressions."""

from sql_stream.language import syntax
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.from_items import Reading, name_table
from sql_stream.planner.relations.held_side import refuse_second_reading
from sql_stream.planner.relations.inner_queries import InnerQueries
from sql_stream.planner.relations.join_sides import OpenRelation, PlanSubquery
from sql_stream.sources.source import Source


def plan_joins(
    query: syntax.Select, env: Environment, reading: Reading, open_relation: OpenRelation, plan_subquery: PlanSubquery
) -> tuple[syntax.Select, Source]:
    from sql_stream.planner.relations.join_tree import JoinTree

    assert isinstance(query.source, syntax.Join)
    tree = JoinTree(query, query.source, env, reading, open_relation)
    refuse_second_reading(query, env, reading)
    inner = InnerQueries(env.within(tree.table_names, tree.column_names), reading, plan_subquery, None)
    query, source = tree.plan(inner.plan_within(query), inner.plan_within)
    return query, inner.put_before(source)


def plan_inner_queries(
    query: syntax.Select, source: Source, env: Environment, reading: Reading, plan_subquery: PlanSubquery
) -> tuple[syntax.Select, Source]:
    refuse_second_reading(query, env, reading)
    table = query.alias or name_table(query.source)
    within = env.within(filter(None, [table]), (column.name for column in source.columns))
    inner = InnerQueries(within, reading, plan_subquery, None if env.settings.follow else source, table)
    return inner.plan_within(query), inner.put_before(source)
