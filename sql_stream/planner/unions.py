"""Line up the columns of the sides of a UNION."""

from sql_stream.errors import QueryError, Span
from sql_stream.executor.batches.derived_sources import Chained, Projected
from sql_stream.expressions import Expr, unify
from sql_stream.language import syntax
from sql_stream.sources.source import Source


def chain_sides(parts: list[Projected], branches: tuple[syntax.Select, ...]) -> Source:
    if len(parts) == 1:
        return parts[0]
    names = list(parts[0].outputs)
    for part, branch in zip(parts, branches, strict=True):
        if len(part.outputs) != len(names):
            raise QueryError(f"UNION ALL needs {len(names)} columns here too, and has {len(part.outputs)}", branch.span)
    columns = [
        _unify_sides(list(zip(parts, column, strict=True)), branches[-1].span)
        for column in zip(*(part.outputs for part in parts), strict=True)
    ]
    rows = zip(parts, zip(*columns, strict=True), strict=True)
    return Chained([part.with_outputs(dict(zip(names, row, strict=True))) for part, row in rows])


def _unify_sides(column: list[tuple[Projected, str]], span: Span) -> list[Expr]:
    """One column of a union, given as each side and its name there."""
    if not any(name in part.estimated for part, name in column):
        return unify([part.outputs[name] for part, name in column], span)
    from sql_stream.expressions.estimates.tracing import unify_estimates

    return unify_estimates([part.trace_output(name) for part, name in column], span)
