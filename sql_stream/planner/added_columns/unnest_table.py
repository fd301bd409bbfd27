"""Plan UNNEST in FROM, by itself or beside the tables before it."""

from sql_stream.errors import QueryError
from sql_stream.executor.batches.derived_sources import Projected, pass_columns
from sql_stream.executor.unnested_rows import Unnested
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.language import syntax
from sql_stream.plan.unnest_plan import Unnesting
from sql_stream.planner.added_columns.unnest_calls import plan_list, read_arguments
from sql_stream.planner.environment import UNNEST, Environment
from sql_stream.planner.scope import SourceScope
from sql_stream.schema import Field
from sql_stream.sources.source import Source


class ItemTable(Projected):
    """The items, as a table of one column. DuckDB's name for it, `unnest`, works too, as do a record's fields."""

    inner: Unnested

    def __init__(self, table: syntax.UnnestTable, rows: Source, env: Environment, number: int = 0) -> None:
        """`rows` has the columns that the list is made from. `number` tells the tables of one FROM apart."""
        self._env, self._items = env, f"{UNNEST} table {number}"
        unnested, item = self._unnest(table.call, rows, keeps_empty=False)
        super().__init__(unnested, {table.column: item}, None)
        self.name = "UNNEST"

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        (name,) = self.outputs
        names_column = path[0].lower() in (name.lower(), UNNEST)
        return super().late_column((name, *path[names_column:]))

    def put_beside(self, left: Source, call: syntax.Call, names: dict[str, Field], keeps_empty: bool) -> Source:
        """Each row of `left` once for each item. `names` are this table's columns, by what the join calls them."""
        unnested = self._unnest(call, left, keeps_empty)[0]
        unnested.fields = self.inner.fields
        outputs = pass_columns(left)
        outputs |= {name: self.outputs.get(own.name) or ColumnRef(own.name, own.type) for name, own in names.items()}
        return Projected(unnested, outputs, None)

    def _unnest(self, call: syntax.Call, rows: Source, keeps_empty: bool) -> tuple[Unnested, Expr]:
        value, recursive = read_arguments(call)
        if recursive:
            hint = "name the fields, as in u.price, or write it in the select list"
            raise QueryError("UNNEST in FROM does not take recursive=true", call.span, hint)
        if any(isinstance(node, syntax.InnerQuery) or self._env.is_aggregate(node) for node in value.walk_own()):
            hint = "put it in a subquery's select list, as in FROM (SELECT UNNEST(TOP(x)) FROM t)"
            raise QueryError("UNNEST in FROM takes neither an aggregate nor a subquery", value.span, hint)
        planned, inputs, item = plan_list(call, SourceScope(rows, (), self._env).tracer().trace(value), self._items)
        return Unnested(rows, None, Unnesting(inputs, (planned,), keeps_empty=keeps_empty)), item
