"""Draw the sides of a query's UNION ALL, for EXPLAIN."""

from sql_stream.executor.answers.estimates.watched_rows import Watched
from sql_stream.executor.batches.derived_sources import Chained, OneRow, Projected
from sql_stream.executor.run import Subquery
from sql_stream.plan.query_plan import AggregatePlan, SavedSketches
from sql_stream.sources.source import Source


def draw_unions(source: Source | SavedSketches) -> list[str]:
    """The lines of a tree, or none if the query reads one source."""
    lines = _draw(source)
    return lines if len(lines) > 1 else []


def _draw(source: Source | SavedSketches) -> list[str]:
    match source:
        case Projected() | Watched():
            return _draw(source.inner)
        case Chained():
            return _draw_sides(source)
        case Subquery():
            first, *rest = _draw(source.plan.source)
            return [f"{_describe_work(source)} over {first}", *rest]
        case SavedSketches():
            return ["saved sketches"]
        case OneRow():
            return ["one row"]
    return [source.name]


def _draw_sides(union: Chained) -> list[str]:
    lines = [f"UNION ALL of {len(union.parts):,} sides, read in turn"]
    for number, part in enumerate(union.parts, 1):
        first, *rest = _draw(part)
        branch, trunk = ("└─", "   ") if number == len(union.parts) else ("├─", "│  ")
        lines += [f"{branch} {number}: {first}", *(trunk + line for line in rest)]
    return lines


def _describe_work(subquery: Subquery) -> str:
    plan = subquery.plan
    if not isinstance(plan, AggregatePlan):
        return "ORDER BY" if plan.order.keys else "LIMIT"
    calls = [call.text + (f" by {call.sketch.plugin.method}" if call.sketch else "") for call in plan.finishing.calls]
    return ", ".join(calls or ["GROUP BY"]) + (f" in {plan.passes} passes" if plan.passes > 1 else "")
