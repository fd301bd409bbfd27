"""Plan VALUES."""

from sql_stream.errors import QueryError
from sql_stream.executor.relations.listed_rows import ListedRows
from sql_stream.expressions import bind, unify
from sql_stream.language import syntax
from sql_stream.sources.source import Source


def plan_values(values: syntax.Values) -> Source:
    """The columns are col0, col1 and so on, as in DuckDB."""
    width = len(values.rows[0].items)
    for row in values.rows:
        if len(row.items) != width:
            raise QueryError(f"VALUES needs {width} values in this row too, and has {len(row.items)}", row.span)
    columns = zip(*([bind(item, lambda node: None) for item in row.items] for row in values.rows), strict=True)
    return ListedRows({f"col{place}": unify(column, values.span) for place, column in enumerate(columns)})
