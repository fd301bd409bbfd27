"""The syntax tree. Nodes are equal when they say the same thing, wherever they stand in the script."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import field, fields, replace
from functools import cache
from typing import Any, Self, TypeVar

from sql_stream.errors import LimitError, Span
from sql_stream.language.tree import Tree
from sql_stream.value_class import value_class

# Everything that reads a tree recurses, and this much leaves all of it room on Python's stack.
MOST_DEPTH = 100
MOST_NODES = 1_000_000
TOO_DEEP = f"the query is nested deeper than the limit of {MOST_DEPTH} levels"


@value_class
class Node(Tree):
    span: Span = field(compare=False, repr=False, kw_only=True)

    @classmethod
    @cache
    def _list_field_names(cls) -> list[str]:
        return [member.name for member in fields(cls) if member.name != "span"]

    def children(self) -> Iterator[Node]:
        for name in self._list_field_names():
            value = getattr(self, name)
            for child in value if isinstance(value, tuple) else (value,):
                if isinstance(child, Node):
                    yield child

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children():
            yield from child.walk()

    def walk_own(self) -> Iterator[Node]:
        """As `walk`, but not into subqueries, whose names and aggregates are their own."""
        yield self
        for child in self.children():
            if not isinstance(child, Statement):
                yield from child.walk_own()

    def map_children(self, change: Callable[[Any], Node]) -> Self:
        """The node with each child changed. It is the same object if none did change."""
        changed: dict[str, Any] = {}
        for name in self._list_field_names():
            value = getattr(self, name)
            olds = value if isinstance(value, tuple) else (value,)
            news = tuple(change(each) if isinstance(each, Node) else each for each in olds)
            if any(new is not old for new, old in zip(news, olds, strict=True)):
                changed[name] = news if isinstance(value, tuple) else news[0]
        return within_limits(replace(self, **changed)) if changed else self


AnyNode = TypeVar("AnyNode", bound=Node)


def select_all(source: Relation) -> Select:
    return Select((SelectItem(Star(span=source.span), span=source.span),), source, span=source.span)


def within_limits(node: AnyNode) -> AnyNode:
    if node.depth > MOST_DEPTH:
        raise LimitError(TOO_DEEP, node.span)
    if node.size > MOST_NODES:
        raise LimitError(f"the query has more than the limit of {MOST_NODES:,} terms", node.span)
    return node


def drop_qualifier(node: Any, table: str) -> Any:
    """`t.x` as `x`. With one source to a query, its name adds nothing to a column's."""
    if isinstance(node, Name) and len(node.parts) > 1 and node.parts[0].lower() == table.lower():
        return replace(node, parts=node.parts[1:], is_column=True)
    if isinstance(node, Star) and node.table and node.table.lower() == table.lower():
        node = replace(node, table=None)
    return node.map_children(lambda each: each if isinstance(each, Relation | Select) else drop_qualifier(each, table))


class Expression(Node):
    pass


@value_class
class Literal(Expression):
    """A constant. A number keeps its `spelling`, sign included, because 1.10 and 007 are items of their own."""

    value: object
    spelling: str | None = None


@value_class
class ListLiteral(Expression):
    items: tuple[Expression, ...]


@value_class
class Name(Expression):
    """A column, or with several parts a nested field. Unquoted names ignore case."""

    parts: tuple[str, ...]
    quoted: bool = False
    # Set once its table is known, after which it cannot be taken for an alias.
    is_column: bool = field(default=False, compare=False, kw_only=True)


@value_class
class Star(Expression):
    """All columns, less those after EXCLUDE, and with other expressions for those after REPLACE."""

    excluded: tuple[Name, ...] = ()
    replaced: tuple[SelectItem, ...] = ()
    # The t of `t.*`.
    table: str | None = field(default=None, kw_only=True)


@value_class
class Operation(Expression):
    """An operator, in lower case: `+`, `=`, `and`, `not`, `is null`, `in`, `between`, `like` and so on.

    `and`, `or` and `in` take any number of operands. `NOT IN`, `IS NOT NULL` and the like are wrapped in `not`.
    """

    operator: str
    operands: tuple[Expression, ...]


@value_class
class When(Node):
    condition: Expression
    result: Expression


@value_class
class Case(Expression):
    branches: tuple[When, ...]
    otherwise: Expression | None


@value_class
class Cast(Expression):
    operand: Expression
    type_name: str
    lenient: bool = False


@value_class
class Call(Expression):
    """A function, in lower case. `k=4` is parsed as a comparison: only the planner knows that k is a parameter."""

    function: str
    arguments: tuple[Expression, ...]
    distinct: bool = False
    filter: Expression | None = None
    # The ORDER BY inside the brackets, or with `within_group` the one after them.
    order_by: tuple[Ordering, ...] = ()
    within_group: bool = False


@value_class
class FrameEnd(Node):
    """`side` is preceding, following or current. On the first two, no `distance` means UNBOUNDED."""

    side: str
    distance: Expression | None = None


@value_class
class WindowFrame(Node):
    """`unit` is rows, range or groups."""

    unit: str
    start: FrameEnd
    end: FrameEnd


@value_class
class Window(Node):
    """What follows OVER. `base` is the name of a window from the WINDOW clause, which this one adds to."""

    base: str | None = None
    partition_by: tuple[Expression, ...] = ()
    order_by: tuple[Ordering, ...] = ()
    frame: WindowFrame | None = None


@value_class
class NamedWindow(Node):
    name: str
    window: Window


@value_class
class WindowCall(Expression):
    call: Call
    window: Window
    ignore_nulls: bool = False

    def children(self) -> Iterator[Node]:
        """The call itself is left out, so that SUM(x) OVER () is not taken for an aggregate of the query."""
        yield from self.call.children()
        yield self.window


@value_class
class KeyList(Expression):
    """Keys of GROUP BY in brackets, which a grouping set has all or none of."""

    keys: tuple[Expression, ...]


@value_class
class GroupingSets(Expression):
    """`kind` is rollup, cube or grouping sets."""

    kind: str
    parts: tuple[Expression, ...]


@value_class
class InnerQuery(Expression):
    """A subquery in an expression. Its `use` is `value`, `exists`, or `in`, which has operands."""

    use: str
    query: Select
    operands: tuple[Expression, ...] = ()


@value_class
class PlannedQuery(Expression):
    """What the planner puts in the place of an InnerQuery. `bind` takes a span and the bound operands.

    Those of a correlated subquery are the outer query's values that it is looked up by.
    """

    use: str
    text: str
    operands: tuple[Expression, ...]
    bind: Callable[..., Any]
    is_estimate: bool = False


class Relation(Node):
    pass


@value_class
class NamedStream(Relation):
    name: str


@value_class
class Path(Relation):
    pattern: str


@value_class
class TableFunction(Relation):
    call: Call


@value_class
class UnnestTable(Relation):
    """UNNEST in FROM. Its list may name the columns of the tables before it."""

    call: Call
    column: str = "unnest"


@value_class
class Subquery(Relation):
    """One query, or several joined by UNION ALL."""

    branches: tuple[Select, ...]
    # New names for its first columns.
    column_names: tuple[str, ...] = ()
    # What WITH calls it. The parser puts a definition in the place of each use.
    name: str | None = None


@value_class
class SetOperation(Relation):
    """EXCEPT or INTERSECT, in lower case. A UNION is SELECT DISTINCT over a UNION ALL."""

    operator: str
    left: Select
    right: Select
    keeps_repeats: bool = False


@value_class
class Values(Relation):
    rows: tuple[ListLiteral, ...]


@value_class
class Table(Relation):
    """A side of a join."""

    source: Relation
    alias: str | None = None


@value_class
class Join(Relation):
    """Its kind is inner, left, right, full, semi or anti. With no condition, every pair of rows matches."""

    kind: str
    left: Table | Join
    right: Table | Join
    on: Expression | None = None
    using: tuple[str, ...] = ()
    natural: bool = False


class Statement(Node):
    pass


@value_class
class SelectItem(Node):
    expression: Expression
    alias: str | None = None


@value_class
class Ordering(Node):
    expression: Expression
    descending: bool = False
    nulls_first: bool = False


@value_class
class Last(Node):
    microseconds: int
    # None for the time of arrival.
    time: Expression | None = None


@value_class
class Emit(Node):
    """EMIT FINAL has neither."""

    rows: int | None = None
    seconds: float | None = None


@value_class
class Select(Statement):
    """A query. A UNION ALL at the top of a statement is `SELECT * FROM` a Subquery."""

    items: tuple[SelectItem, ...]
    source: Relation | None
    weight: Expression | None = None
    deletions: bool = False
    where: Expression | None = None
    group_by: tuple[Expression, ...] = ()
    having: Expression | None = None
    order_by: tuple[Ordering, ...] = ()
    limit: int | None = None
    offset: int = 0
    emit: Emit | None = None
    last: Last | None = None
    windows: tuple[NamedWindow, ...] = ()
    qualify: Expression | None = None
    distinct: bool = False
    distinct_on: tuple[Expression, ...] = ()
    # The alias of a source that is not joined. The parser has already taken it off the names of columns.
    alias: str | None = field(default=None, compare=False)
    # The value of each $parameter of its script, by where that starts.
    parameters: Mapping[int, Expression] | None = field(default=None, compare=False, repr=False)


@value_class
class Explain(Statement):
    query: Select
    analyze: bool = False


@value_class
class Trace(Statement):
    query: Select


@value_class
class Describe(Statement):
    source: Relation


@value_class
class Summarize(Statement):
    source: Relation


@value_class
class ShowSketches(Statement):
    pass


@value_class
class Set(Statement):
    """A setting, in lower case. A bare word or a size such as 512MB arrives as a text Literal."""

    name: str
    value: Literal


@value_class
class CreateStream(Statement):
    name: str
    query: Select
    replace: bool = False
    if_not_exists: bool = False


@value_class
class DropStream(Statement):
    name: str
    if_exists: bool = False


@value_class
class SaveSketch(Statement):
    path: str
    query: Select


@value_class
class CopyOption(Node):
    """An option in lower case. One that is given no value, such as HEADER, is true."""

    name: str
    value: Literal


@value_class
class Copy(Statement):
    query: Select
    path: str
    options: tuple[CopyOption, ...] = ()


def split_conjuncts(condition: Expression | None) -> list[Expression]:
    if isinstance(condition, Operation) and condition.operator == "and":
        return [part for operand in condition.operands for part in split_conjuncts(operand)]
    return [condition] if condition else []


def join_conjuncts(parts: list[Expression]) -> Expression | None:
    return Operation("and", tuple(parts), span=parts[0].span) if len(parts) > 1 else next(iter(parts), None)
