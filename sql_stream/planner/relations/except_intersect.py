"""Plan EXCEPT and INTERSECT, as joins on every column in which NULL equals NULL. The parser adds their DISTINCT."""

from dataclasses import replace

from sql_stream.executor.batches.derived_sources import pass_columns
from sql_stream.executor.relations.hash_join import JoinPlan
from sql_stream.language import syntax
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.from_items import Reading
from sql_stream.planner.relations.held_side import choose_growing, guess_rows, refuse_second_reading
from sql_stream.planner.relations.join_sides import Equality, PlanSubquery, make_join
from sql_stream.planner.relations.unions import line_up_sides
from sql_stream.sources.source import Source


def plan_set_operation(
    operation: syntax.SetOperation, env: Environment, reading: Reading, plan_subquery: PlanSubquery
) -> Source:
    queries, reading = (operation.left, operation.right), replace(reading, limit=None)
    title = operation.operator.upper() + " ALL" * operation.keeps_repeats
    growing = choose_growing(queries, env)
    envs = [env if growing in (None, place) else env.without_following() for place in (0, 1)]
    left, right = line_up_sides(
        [plan_subquery(*each, reading) for each in zip(queries, envs, strict=True)], queries, title
    )
    refuse_second_reading(operation, env, reading)
    right = right.with_outputs({f"\0right {name}": each for name, each in right.outputs.items()})
    for side in (left, right):
        side.take_whole()
    pairs = zip(pass_columns(left).values(), pass_columns(right).values(), strict=True)
    keys = [Equality(*pair, True, operation.span) for pair in pairs]
    holds_left = guess_rows(left, env, reading) < guess_rows(right, env, reading) if growing is None else growing == 1
    plan = JoinPlan("anti" if operation.operator == "except" else "semi", title, one_to_one=operation.keeps_repeats)
    return make_join(plan, (left, right), keys, holds_left, env)
