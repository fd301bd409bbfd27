"""Line up the columns of the sides of a UNION, an EXCEPT or an INTERSECT."""

from sql_stream.errors import QueryError, Span
from sql_stream.executor.batches.derived_sources import Chained, Projected
from sql_stream.expressions import ColumnRef, Expr, unify
from sql_stream.language import syntax
from sql_stream.sources.source import Source


def chain_sides(parts: list[Projected], branches: tuple[syntax.Select, ...]) -> Source:
    if len(parts) == 1:
        return parts[0]
    return Chained(line_up_sides(parts, branches, "UNION"))


def line_up_sides(parts: list[Projected], branches: tuple[syntax.Select, ...], operator: str) -> list[Projected]:
    """The sides with the first one's names, and with types that hold the values of all."""
    names = list(parts[0].outputs)
    for part, branch in zip(parts, branches, strict=True):
        if len(part.outputs) != len(names):
            raise QueryError(
                f"{operator} needs {len(names)} columns here too, and has {len(part.outputs)}", branch.span
            )
    columns = [
        _unify_sides(list(zip(parts, column, strict=True)), branches[-1].span)
        for column in zip(*(part.outputs for part in parts), strict=True)
    ]
    rows = zip(parts, zip(*columns, strict=True), strict=True)
    return [part.with_outputs(dict(zip(names, row, strict=True))) for part, row in rows]


def rename_columns(source: Source, names: tuple[str, ...], span: Span) -> Projected:
    """For the list after an alias, which may be shorter than the columns."""
    if len(names) > len(source.columns):
        raise QueryError(f"{len(names)} names are given for {len(source.columns)} columns", span)
    renamed = [*names, *(column.name for column in source.columns[len(names) :])]
    if twice := next((name for name in names if list(map(str.lower, renamed)).count(name.lower()) > 1), None):
        raise QueryError(f"two columns would be called {twice}", span)
    pairs = zip(renamed, source.columns, strict=True)
    return Projected(source, {name: ColumnRef(column.name, column.type) for name, column in pairs}, None)


def _unify_sides(column: list[tuple[Projected, str]], span: Span) -> list[Expr]:
    """One column of a union, given as each side and its name there."""
    if not any(name in part.estimated for part, name in column):
        return unify([part.outputs[name] for part, name in column], span)
    from sql_stream.expressions.estimates.tracing import unify_estimates

    return unify_estimates([part.trace_output(name) for part, name in column], span)
