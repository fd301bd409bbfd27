"""What the names in a query over a join mean.

A column keeps its own name in the join if that name means it alone, and is otherwise called `table.column`. The query
is rewritten in those names, so the rest of the planner sees one source.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.language import syntax
from sql_stream.planner.calls.call_arguments import split_arguments
from sql_stream.planner.environment import Environment
from sql_stream.planner.scope import SourceScope
from sql_stream.schema import Field
from sql_stream.sources.source import Source
from sql_stream.value_class import mutable_class, value_class


@mutable_class
class JoinedTable:
    name: str
    # What stands before the names of its columns. It differs from `name` if an earlier table has that too.
    prefix: str
    source: Source
    # For each column that the query may use, by its name in the source: the column, and its name in the join.
    columns: dict[str, tuple[Field, tuple[str, ...]]]

    def project(self) -> Projected:
        outputs: dict[str, Expr] = {
            ".".join(parts): ColumnRef(column.name, column.type) for column, parts in self.columns.values()
        }
        return Projected(self.source, outputs, None)


@value_class
class Visible:
    """A column that `*` gives. After FULL JOIN … USING it is the first of several that is not NULL."""

    name: str
    origins: tuple[tuple[JoinedTable, str], ...]

    def to_syntax(self, span: Span) -> syntax.Expression:
        names = tuple(_name_column(table, column, span) for table, column in self.origins)
        return names[0] if len(names) == 1 else syntax.Call("coalesce", names, span=span)


@value_class
class Namespace:
    """What can be named in a table, or in some joined tables."""

    tables: tuple[JoinedTable, ...]
    visible: tuple[Visible, ...]

    @classmethod
    def of_table(cls, name: str, source: Source, earlier: Sequence["Namespace"]) -> "Namespace":
        prefix, taken = name, {table.prefix.lower() for space in earlier for table in space.tables}
        while prefix.lower() in taken:
            prefix += "_1"
        table = JoinedTable(name, prefix, source, {each.name: (each, (prefix, each.name)) for each in source.columns})
        return cls((table,), tuple(Visible(column.name, ((table, column.name),)) for column in source.columns))

    def find(self, name: str) -> list[Visible]:
        """One for each table that has the name. Within a table, the exact spelling comes first."""
        found = [each for each in self.visible if each.name.lower() == name.lower()]
        exact = [each for each in found if each.name == name] or found
        return exact[:1] if len({id(each.origins[0][0]) for each in found}) == 1 else found

    def find_table(self, name: str, span: Span) -> JoinedTable | None:
        found = [table for table in self.tables if table.name.lower() == name.lower()]
        if len(found) > 1:
            raise QueryError(f"two tables are called {name}", span, "give each an alias, as in FROM t AS a JOIN t AS b")
        return found[0] if found else None

    def shorten_names(self) -> None:
        for each in self.visible:
            looks_qualified = any(each.name.lower().startswith(f"{table.prefix.lower()}.") for table in self.tables)
            if len(each.origins) == 1 and self.find(each.name) == [each] and not looks_qualified:
                table, column = each.origins[0]
                table.columns[column] = table.columns[column][0], (column,)


def combine_namespaces(
    join: syntax.Join, left: Namespace, right: Namespace
) -> tuple[Namespace, list[tuple[Visible, Visible]]]:
    """What can be named in a join and its ON, and the pairs of columns that USING makes equal."""
    shared = join.using
    if join.natural and not (shared := tuple(each.name for each in left.visible if right.find(each.name))):
        raise QueryError("NATURAL JOIN found no column that both sides have", join.span, "write JOIN … ON")
    pairs = [(_find_shared(name, left, join.span), _find_shared(name, right, join.span)) for name in shared]
    merged = {id(one): _merge_shared(join.kind, one, other) for one, other in pairs}
    taken = {id(other) for _, other in pairs}
    visible = [merged.get(id(each), each) for each in (*left.visible, *right.visible) if id(each) not in taken]
    return Namespace(left.tables + right.tables, tuple(visible)), pairs


def _find_shared(name: str, side: Namespace, span: Span) -> Visible:
    found = side.find(name) or _find_unlisted((name,), side.tables)
    if len(found) > 1:
        raise QueryError(f"USING names {name}, which one side has twice", span, "write JOIN … ON")
    if not found:
        sources = " and ".join(table.source.name for table in side.tables)
        hint = did_you_mean(name, (each.name for each in side.visible))
        raise QueryError(f"USING names {name}, but {sources} has no such column", span, hint)
    return found[0]


def _merge_shared(kind: str, left: Visible, right: Visible) -> Visible:
    return Visible(left.name, {"right": right.origins, "full": left.origins + right.origins}.get(kind, left.origins))


def _find_unlisted(path: tuple[str, ...], tables: Sequence[JoinedTable]) -> list[Visible]:
    """A nested field, or a column that `*` leaves out, in each table that may have it."""
    found = [(table, column) for table in tables if (column := table.source.late_column(path))]
    for table, column in found:
        table.columns.setdefault(column.name, (column, (table.prefix, column.name)))
    return [Visible(".".join(path), ((table, column.name),)) for table, column in found]


def _name_column(table: JoinedTable, column: str, span: Span) -> syntax.Name:
    return syntax.Name(table.columns[column][1], quoted=True, is_column=True, span=span)


class NameRewriter:
    """A name that is no column is left as it is: it may be an alias, and otherwise the binder reports it."""

    def __init__(self, space: Namespace, env: Environment, aliases: frozenset[str] = frozenset()) -> None:
        self._space, self._env, self._aliases = space, env, aliases

    def rewrite_query(self, query: syntax.Select) -> syntax.Select:
        items = tuple(each for item in query.items for each in self._rewrite_item(item))
        # Once the groups are made, the name of a selected column means that column, even if another table has it too.
        shown = frozenset(item.alias.lower() for item in items if item.alias)
        late = NameRewriter(self._space, self._env, self._aliases | shown)

        def rewrite_clause(node: Any) -> Any:
            if isinstance(node, syntax.Ordering) and _is_one_of(node.expression, shown):
                return node
            return self.rewrite(node) if node is query.where else late.rewrite(node)

        return replace(replace(query, items=(), source=None).map_children(rewrite_clause), items=items)

    def rewrite(self, node: Any) -> Any:
        if isinstance(node, syntax.Name):
            return found.to_syntax(node.span) if (found := self._resolve(node)) else node
        if isinstance(node, syntax.Star) and node.table:
            hint = f"COUNT(*) counts the joined rows, and COUNT({node.table}.key) those that have a match"
            raise QueryError(f"in a join, {node.table}.* can stand only by itself in the select list", node.span, hint)
        if isinstance(node, syntax.Call) and (function := self._env.sketch_function(node)):
            # The k of k=4 is no column.
            inputs = {id(each) for each in split_arguments(node, function, self._env).inputs}
            parameters = {id(each) for each in node.arguments} - inputs
            return node.map_children(lambda child: child if id(child) in parameters else self.rewrite(child))
        return node if isinstance(node, syntax.Select) else node.map_children(self.rewrite)

    def _rewrite_item(self, item: syntax.SelectItem) -> list[syntax.SelectItem]:
        if isinstance(item.expression, syntax.Star):
            return self._expand_star(item.expression)
        if isinstance(item.expression, syntax.Name) and not item.alias and (found := self._resolve(item.expression)):
            return [_select_column(found, item.span)]
        return [self.rewrite(item)]

    def _expand_star(self, star: syntax.Star) -> list[syntax.SelectItem]:
        space = self._space
        if star.table:
            if not (table := space.find_table(star.table, star.span)):
                raise self._explain_no_table(star.table, star.span)
            space = Namespace((table,), tuple(Visible(c.name, ((table, c.name),)) for c in table.source.columns))
        for table in space.tables:
            table.source.take_whole()
        columns = {str(id(each)): _select_column(each, star.span) for each in space.visible}

        def list_meant(parts: tuple[str, ...], span: Span) -> list[str]:
            table = space.find_table(parts[0], span) if len(parts) > 1 else None
            meant = [each for each in space.find(".".join(parts[bool(table) :])) if table in (None, each.origins[0][0])]
            if not meant:
                hint = did_you_mean(".".join(parts), (each.name for each in space.visible))
                raise QueryError(f"* has no column {'.'.join(parts)}", span, hint)
            return [str(id(each)) for each in meant]

        for name in star.excluded:
            for key in list_meant(name.parts, name.span):
                columns.pop(key, None)
        for item in star.replaced:
            columns[list_meant((str(item.alias),), item.span)[0]] = self.rewrite(item)
        return list(columns.values())

    def _resolve(self, name: syntax.Name) -> Visible | None:
        first, spelled = name.parts[0], ".".join(name.parts)
        if len(name.parts) > 1 and (table := self._space.find_table(first, name.span)):
            return self._resolve_in(table, replace(name, parts=name.parts[1:], is_column=True))
        found = self._space.find(spelled)
        if len(name.parts) > 1 and not found and (parents := self._space.find(first)):
            found = _find_unlisted(name.parts, [each.origins[0][0] for each in parents])
        is_alias = _is_one_of(name, self._aliases) or _is_one_of(name, frozenset(["all"]))
        if not (found or is_alias):
            self._env.refuse_outer_column(name)
            found = _find_unlisted(name.parts, self._space.tables)
        if not found and len(name.parts) > 1 and not self._space.find(first):
            raise self._explain_no_table(first, name.span)
        if len(found) > 1 and not is_alias:
            choices = " or ".join(f"{each.origins[0][0].name}.{spelled}" for each in found)
            raise QueryError(f"{spelled} is ambiguous: more than one table may have it", name.span, f"write {choices}")
        return found[0] if len(found) == 1 else None

    def _resolve_in(self, table: JoinedTable, name: syntax.Name) -> Visible:
        reference = SourceScope(table.source, (), self._env).bind(name)
        assert isinstance(reference, ColumnRef)
        is_listed = any(column.name == reference.name for column in table.source.columns)
        table.columns.setdefault(
            reference.name, (Field(reference.name, reference.type), (table.prefix, reference.name))
        )
        return Visible(reference.name if is_listed else ".".join(name.parts), ((table, reference.name),))

    def _explain_no_table(self, name: str, span: Span) -> QueryError:
        known = [table.name for table in self._space.tables]
        hint = did_you_mean(name, known) or f"the tables here are {', '.join(known)}"
        return QueryError(f"there is no table {name}", span, hint)


def _select_column(column: Visible, span: Span) -> syntax.SelectItem:
    expression = column.to_syntax(span)
    has_own_name = isinstance(expression, syntax.Name) and expression.parts == (column.name,)
    return syntax.SelectItem(expression, None if has_own_name else column.name, span=span)


def _is_one_of(node: syntax.Expression, names: frozenset[str]) -> bool:
    return isinstance(node, syntax.Name) and len(node.parts) == 1 and node.parts[0].lower() in names
