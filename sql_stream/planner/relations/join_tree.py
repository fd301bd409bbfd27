"""Plan the joins of a FROM, in the order written. Each condition is tested as early as it can be."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from sql_stream.errors import QueryError
from sql_stream.executor.batches.derived_sources import Projected, pass_columns
from sql_stream.executor.relations.hash_join import JoinPlan
from sql_stream.expressions import Expr, as_condition
from sql_stream.language import syntax
from sql_stream.language.unparse import unparse_expression
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.columns_used import Mentions, list_names
from sql_stream.planner.inputs.from_items import Reading, name_table
from sql_stream.planner.relations.held_side import choose_growing, guess_rows
from sql_stream.planner.relations.join_names import JoinedTable, NameRewriter, Namespace, Visible, combine_namespaces
from sql_stream.planner.relations.join_sides import Equality, OpenRelation, make_join
from sql_stream.planner.scope import SourceScope
from sql_stream.sources.source import Source
from sql_stream.value_class import value_class

Conditions = list[syntax.Expression]
# The kinds of join in which a condition on the left side alone, and on the right, can be tested before the join.
_WHERE_GOES_DOWN = ("inner", "left", "semi", "anti"), ("inner", "right")
_ON_GOES_DOWN = ("inner", "right", "semi"), ("inner", "left", "semi", "anti")


@value_class
class _Branch:
    """A table, or a join of two branches."""

    # What can be named outside it, and in its ON: the right side of a semi or anti join can be named only there.
    space: Namespace
    inside: Namespace
    join: syntax.Join | None = None
    sides: tuple["_Branch", ...] = ()
    using: Sequence[tuple[Visible, Visible]] = ()

    def list_tables(self) -> list[JoinedTable]:
        return [table for side in self.sides for table in side.list_tables()] if self.sides else [*self.space.tables]


class JoinTree:
    """Making one opens the tables."""

    def __init__(
        self, query: syntax.Select, join: syntax.Join, env: Environment, reading: Reading, open_relation: OpenRelation
    ) -> None:
        self._env, self._reading = env, replace(reading, limit=None)
        tables = list(_list_tables(join))
        names = [table.alias or name_table(table.source) or f"table{n}" for n, table in enumerate(tables, 1)]
        growing = choose_growing(tables, env)
        spaces: list[Namespace] = []
        for place, (table, name) in enumerate(zip(tables, names, strict=True)):
            own = (env if growing in (None, place) else env.without_following()).within(names[:place], ())
            own_reading = replace(self._reading, mentions=self._list_mentions(query, name, names))
            if place and isinstance(table.source, syntax.UnnestTable):
                from sql_stream.planner.relations.lateral_unnest import open_beside

                source: Source = open_beside(table.source, spaces, env)
            else:
                source = open_relation(table.source, own, own_reading)
            spaces.append(Namespace.of_table(name, source, spaces))
        self._growing = None if growing is None else spaces[growing].tables[0]
        self._root = _make_branch(join, iter(spaces))
        self._root.space.shorten_names()
        self._on: dict[int, Conditions] = {}
        self.table_names = names
        self.column_names = [column.name for space in spaces for column in space.visible]

    def plan(
        self, query: syntax.Select, plan_inner: Callable[[syntax.Expression], syntax.Expression]
    ) -> tuple[syntax.Select, Source]:
        """The joined source, and what is left of the query, in that source's names."""
        aliases = frozenset(item.alias.lower() for item in query.items if item.alias)
        query = NameRewriter(self._root.space, self._env, aliases).rewrite_query(query)
        self._rewrite_conditions(self._root, plan_inner)
        source, left_over = self._build(self._root, syntax.split_conjuncts(query.where))
        return replace(query, where=syntax.join_conjuncts(left_over)), source

    def _list_mentions(self, query: syntax.Select, table: str, tables: list[str]) -> Mentions:
        """The names with this table before them, and those with none."""
        own, others = table.lower(), {name.lower() for name in tables}
        paths = [[part.lower() for part in name.parts] for name in list_names(query, self._env)]
        qualified = {path[1] for path in paths if len(path) > 1 and path[0] == own}
        using = {name.lower() for node in query.walk_own() if isinstance(node, syntax.Join) for name in node.using}
        bare = {path[0] for path in paths if len(path) == 1 or path[0] not in others}
        return Mentions(frozenset(qualified | using | bare | (self._reading.mentions.names - others)))

    def _rewrite_conditions(
        self, branch: _Branch, plan_inner: Callable[[syntax.Expression], syntax.Expression]
    ) -> None:
        if join := branch.join:
            on = join.on and NameRewriter(branch.inside, self._env).rewrite(plan_inner(join.on))
            shared = (tuple(column.to_syntax(join.span) for column in pair) for pair in branch.using)
            self._on[id(branch)] = [
                *(syntax.Operation("=", pair, span=join.span) for pair in shared),
                *syntax.split_conjuncts(on),
            ]
        for side in branch.sides:
            self._rewrite_conditions(side, plan_inner)

    def _build(self, branch: _Branch, where: Conditions) -> tuple[Source, Conditions]:
        """The source, and those of the conditions that it has not applied."""
        if branch.join is None:
            return branch.space.tables[0].project(), where
        kind, on = branch.join.kind, self._on[id(branch)]
        columns = [_list_certain_columns(side) for side in branch.sides]
        if isinstance(branch.join.right, syntax.Table) and isinstance(branch.join.right.source, syntax.UnnestTable):
            from sql_stream.planner.relations.lateral_unnest import join_items

            before, where = _split_by_columns(where, columns[0])
            left = self._filter(*self._build(branch.sides[0], before))
            joined = join_items(branch.join, left, branch.sides[0].space, branch.sides[1].space.tables[0], self._env)
            return self._filter(joined, on), where
        early: list[Conditions] = [[], []]
        if kind == "inner":
            # In an inner join ON and WHERE are the same. What rests on estimates waits, so that its doubt is counted.
            where, on = [*on, *where], []
        for place in (0, 1):
            if kind in _WHERE_GOES_DOWN[place]:
                early[place], where = _split_by_columns(where, columns[place])
            if kind in _ON_GOES_DOWN[place]:
                more, on = _split_by_columns(on, columns[place])
                early[place] += more
        sides = [self._filter(*self._build(side, own)) for side, own in zip(branch.sides, early, strict=True)]
        if kind == "inner":
            on, where = _split_by_columns(where, columns[0] | columns[1])
            keys = [each for each in where if each in self._on[id(branch)] and self._bind_equality(each, sides)]
            on, where = on + keys, [each for each in where if each not in keys]
            # What is left of ON cannot wait beyond this join, since an outer join may lie above it.
            own = [each for each in where if each in self._on[id(branch)]]
            return self._filter(self._join(branch, sides, on), own), [each for each in where if each not in own]
        return self._join(branch, sides, on), where

    def _join(self, branch: _Branch, sides: list[Source], on: Conditions) -> Source:
        assert branch.join
        kind, equalities = branch.join.kind, [self._bind_equality(each, sides) for each in on]
        others = syntax.join_conjuncts([each for each, key in zip(on, equalities, strict=True) if not key])
        both = Projected(sides[0], pass_columns(sides[0]) | pass_columns(sides[1]), None)
        both.estimated |= sides[1].estimated
        if others and (estimate := _find_estimated_subquery(others)):
            hint = "select its LOWER_BOUND or UPPER_BOUND, or filter in a subquery"
            raise QueryError(
                f"the ON of a {kind.upper()} JOIN cannot use this subquery's estimate", estimate.span, hint
            )
        condition = self._bind_condition(others, both) if others else None
        title = f"{kind.upper()} JOIN" if kind != "inner" else "JOIN" if on else "CROSS JOIN"
        text = "ON " + " AND ".join(map(_describe, on)) if on else ""
        if self._growing in branch.list_tables():
            holds_left = self._growing in branch.sides[1].list_tables()
        else:
            holds_left = guess_rows(sides[0], self._env, self._reading) < guess_rows(sides[1], self._env, self._reading)
        plan = JoinPlan(kind, title, text, condition)
        joined = make_join(plan, sides, [key for key in equalities if key], holds_left, self._env)
        if joined.waits_for_end and (self._reading.emits or self._env.settings.follow):
            self._env.note(f"{title} can give the held rows that have no match only when the input ends")
        return joined

    def _bind_equality(self, node: syntax.Expression, sides: list[Source]) -> Equality | None:
        """A condition as a key, if it says that an expression over one side equals one over the other."""
        match node:
            case syntax.Operation("=", operands) | syntax.Operation(
                "not", (syntax.Operation("is distinct from", operands),)
            ):
                for pair in (operands, operands[::-1]):
                    if all(_reads_only(each, set(pass_columns(side))) for each, side in zip(pair, sides, strict=True)):
                        left, right = (
                            SourceScope(side, (), self._env).bind(each) for each, side in zip(pair, sides, strict=True)
                        )
                        return Equality(left, right, node.operator == "not", node.span)
        return None

    def _filter(self, source: Source, conditions: Conditions) -> Source:
        if not (node := syntax.join_conjuncts(conditions)):
            return source
        condition = self._bind_condition(node, source)
        if condition.reads_estimates(source.estimated):
            from sql_stream.planner.estimates.row_estimates import watch_where

            source = watch_where(node, SourceScope(source, (), self._env), "WHERE")
        return Projected(source, pass_columns(source), condition, title=f"WHERE {unparse_expression(node)}")

    def _bind_condition(self, node: syntax.Expression, source: Source) -> Expr:
        return as_condition(SourceScope(source, (), self._env).bind(node), node.span)


def _list_tables(node: syntax.Table | syntax.Join) -> Iterator[syntax.Table]:
    if isinstance(node, syntax.Table):
        yield node
    else:
        yield from (*_list_tables(node.left), *_list_tables(node.right))


def _make_branch(node: syntax.Table | syntax.Join, spaces: Iterator[Namespace]) -> _Branch:
    if isinstance(node, syntax.Table):
        space = next(spaces)
        return _Branch(space, space)
    left, right = _make_branch(node.left, spaces), _make_branch(node.right, spaces)
    both, using = combine_namespaces(node, left.space, right.space)
    return _Branch(left.space if node.kind in ("semi", "anti") else both, both, node, (left, right), using)


def _list_certain_columns(branch: _Branch) -> set[str]:
    return {
        ".".join(parts)
        for table in branch.space.tables
        for column, parts in table.columns.values()
        if column.name not in table.source.estimated
    }


def _reads_only(node: syntax.Expression, columns: set[str]) -> bool:
    """Whether it reads some of these columns, and no other, nor an estimate from a subquery."""
    names = [each for each in node.walk() if isinstance(each, syntax.Name)]
    return (
        bool(names)
        and not _find_estimated_subquery(node)
        and all(name.is_column and ".".join(name.parts) in columns for name in names)
    )


def _find_estimated_subquery(node: syntax.Expression) -> syntax.Node | None:
    return next((each for each in node.walk() if isinstance(each, syntax.PlannedQuery) and each.is_estimate), None)


def _split_by_columns(conditions: Conditions, columns: set[str]) -> tuple[Conditions, Conditions]:
    fits = partial(_reads_only, columns=columns)
    return list(filter(fits, conditions)), [each for each in conditions if not fits(each)]


def _describe(condition: syntax.Expression) -> str:
    text = unparse_expression(condition)
    return f"({text})" if isinstance(condition, syntax.Operation) and condition.operator == "or" else text
