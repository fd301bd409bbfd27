"""What names mean in an expression over rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.expressions import BOUNDS, FUNCTIONS, ColumnRef, Expr, bind, find_function
from sql_stream.language import syntax
from sql_stream.language.unparse import unparse_expression
from sql_stream.planner.environment import HOP, UNNEST, WINDOW_FUNCTIONS, Environment
from sql_stream.schema import Field, Kind
from sql_stream.sources.source import Source

if TYPE_CHECKING:
    from sql_stream.expressions.estimates.tracing import Tracer

GROUPING = ("grouping", "grouping_id")
_MOST_COLUMNS_LISTED = 20
Resolver = Callable[[syntax.Expression], Expr | None]


def asks_for_bound(call: syntax.Call) -> bool:
    return call.function in BOUNDS and len(call.arguments) == 1 and not (call.distinct or call.filter or call.order_by)


class Scope(ABC):
    """A name is a column if there is one, and otherwise an alias from the select list."""

    def __init__(self, items: Iterable[syntax.SelectItem], env: Environment) -> None:
        self.env = env
        self._aliases = {item.alias.lower(): item.expression for item in items if item.alias}
        self._expanding: set[str] = set()
        # The columns that hold estimates.
        self.estimated: frozenset[str] = frozenset()
        # Inputs that the planner made itself, by name.
        self.computed: dict[str, Expr] = {}
        # The columns of window functions and of UNNEST by their SQL, once those are planned.
        self.added: dict[str, Expr] = {}

    @abstractmethod
    def column(self, name: syntax.Name) -> Expr | None:
        """A column that is known to be there."""

    @abstractmethod
    def unlisted(self, name: syntax.Name) -> Expr:
        """What else a name may be, or the error for it."""

    @abstractmethod
    def spelled(self, name: syntax.Name) -> str | None:
        """The name of a known column, as the source spells it."""

    def bind(self, node: syntax.Expression) -> Expr:
        return bind(node, self.resolve)

    def resolve(self, node: syntax.Expression) -> Expr | None:
        if isinstance(node, syntax.Name):
            known = self.computed.get(node.parts[0]) or self.column(node)
            return known or self.through_alias(node, self.resolve) or self.unlisted(node)
        if self.added and (added := self.added.get(self.sql(node))):
            return added
        if isinstance(node, syntax.Call):
            self.check_scalar(node)
            if asks_for_bound(node) and (self.estimated or self.bind(node.arguments[0]).reads_estimates()):
                return self.tracer().bind_end(node)
        return None

    def trace(self, node: syntax.Expression) -> Expr:
        """As `bind`, but what is computed from estimates keeps its intervals."""
        plain = self.bind(node)
        is_computed = not isinstance(plain, ColumnRef) and plain.reads_estimates(self.estimated)
        return self.tracer().trace(node) if is_computed else plain

    def tracer(self) -> "Tracer":
        from sql_stream.expressions.estimates.tracing import Tracer

        return Tracer(self.resolve, self.through_alias, self.estimated.__contains__)

    def add_aliases(self, items: Iterable[syntax.SelectItem]) -> None:
        self._aliases = {item.alias.lower(): item.expression for item in items if item.alias} | self._aliases

    def aliased(self, node: syntax.Expression) -> syntax.Expression | None:
        match node:
            case syntax.Name((name,), is_column=False) if name.lower() not in self._expanding:
                return self._aliases.get(name.lower())
        return None

    def through_alias(self, name: syntax.Name, resolve: Resolver) -> Expr | None:
        expression = self.aliased(name)
        # In `n + 1 AS n` the first n is a column, even one that the sample lacks.
        if expression is None or any(node is name for node in expression.walk()):
            return None
        self._expanding.add(name.parts[0].lower())
        try:
            return bind(expression, resolve)
        finally:
            self._expanding.remove(name.parts[0].lower())

    def sql(self, node: syntax.Expression) -> str:
        """One spelling for an expression, however its columns were typed."""
        return unparse_expression(node, self.spelled)

    def check_scalar(self, call: syntax.Call) -> None:
        name = call.function.upper()
        if call.function in FUNCTIONS:
            return
        if call.function == HOP:
            raise QueryError("HOP must be a key of GROUP BY", call.span)
        if call.function == UNNEST:
            hint = "write FROM t, UNNEST(tags) AS u(tag), or use an outer query; a sketch's list is an item by itself"
            raise QueryError("UNNEST can stand only in FROM, in GROUP BY and in the select list", call.span, hint)
        if call.function in GROUPING:
            raise QueryError(f"{name} needs GROUP BY, and cannot stand in WHERE or in an aggregate", call.span)
        if self.env.is_aggregate(call):
            hint = "HAVING filters on aggregates, and a subquery can aggregate them again"
            if call.function == "distinct":
                hint += "; in COUNT(DISTINCT (a) + b), put brackets around the whole value"
            raise QueryError(f"{name} is an aggregate, and cannot be used here", call.span, hint)
        if call.function in WINDOW_FUNCTIONS:
            hint = f"write {name}({WINDOW_FUNCTIONS[call.function]}) OVER (PARTITION BY … ORDER BY …)"
            raise QueryError(f"{name} is a window function, and needs OVER", call.span, hint)
        if not find_function(call.function):
            from sql_stream.planner.function_hints import advise_on_function

            hint = advise_on_function(call.function, self.env.registry) or "try SHOW SKETCHES"
            raise QueryError(f"there is no function {name}", call.span, hint)


class SourceScope(Scope):
    def __init__(self, source: Source, items: Iterable[syntax.SelectItem], env: Environment) -> None:
        super().__init__(items, env)
        self.source, self.estimated = source, source.estimated
        self._exact = {column.name: column for column in source.columns}
        self._caseless = {column.name.lower(): column for column in reversed(source.columns)}

    def add_columns(self, source: Source, added: dict[str, Expr]) -> None:
        """Go on with a source that has this one's columns, and the added ones."""
        self.source, self.estimated = source, source.estimated
        self.added |= added

    def column(self, name: syntax.Name) -> Expr | None:
        column = self._find(name)
        # Beside a flat column "a.b", a.b may also be a nested field.
        if column and len(name.parts) > 1:
            nested = self.source.late_column(name.parts)
            column = nested if nested and nested.type.kind != Kind.NULL else column
        return ColumnRef(column.name, column.type) if column else None

    def spelled(self, name: syntax.Name) -> str | None:
        column = self._find(name)
        is_of_join = name.is_column and name.quoted
        if column and len(name.parts) > 1 and (is_of_join or name.parts[0].lower() in self._caseless):
            return None
        return column.name if column else self._spell_case_twin(name)

    def _spell_case_twin(self, name: syntax.Name) -> str | None:
        """Nested keys are written in lower case, unless that would name another key, as o.x would for o.X."""
        lowered = tuple(part.lower() for part in name.parts)
        if name.quoted or len(lowered) < 2 or lowered == name.parts:
            return None
        own, other = self.source.late_column(name.parts), self.source.late_column(lowered)
        return own.name if own and other and own.name != other.name else None

    def unlisted(self, name: syntax.Name) -> Expr:
        column = self.source.late_column(name.parts)
        # An empty input has every column, so a bare name is its own.
        is_own = column and len(name.parts) == 1 and (not self._exact or self.source.estimated_rows == 0)
        if not (is_own or name.parts[0].lower() in self._caseless):
            self.env.refuse_outer_column(name)
        if column:
            return ColumnRef(column.name, column.type)
        spelled = ".".join(name.parts)
        unlisted = [".".join(path) for path, _ in self.source.unlisted_fields()]
        known = [*self._exact, *unlisted, *self._aliases.keys() - self._expanding]
        hint = did_you_mean(spelled, known) or self.listing() + "; DESCRIBE shows further fields" * bool(unlisted)
        if spelled.upper() == "ALL":
            hint = "after SELECT, leave ALL out; beside DISTINCT ON, name the columns to order by"
        elif not did_you_mean(spelled, known) and self.source.guesses().get("format") == "lines":
            hint += "; READ's log_format= or pattern= splits each line into fields"
        raise QueryError(f"{self.source.name} has no column {spelled}", name.span, hint)

    def listing(self) -> str:
        names = list(self._exact)
        if not names:
            return "it has no columns"
        more = f" and {len(names) - _MOST_COLUMNS_LISTED:,} more" if len(names) > _MOST_COLUMNS_LISTED else ""
        return "its columns are " + ", ".join(names[:_MOST_COLUMNS_LISTED]) + more

    def _find(self, name: syntax.Name) -> Field | None:
        spelled = ".".join(name.parts)
        return self._exact.get(spelled) or self._caseless.get(spelled.lower())
