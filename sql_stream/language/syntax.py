"""The syntax tree. Nodes are equal when they say the same thing, wherever they stand in the script."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields

from sql_stream.errors import Span


@dataclass(frozen=True)
class Node:
    span: Span = field(compare=False, repr=False, kw_only=True)

    def children(self) -> Iterator[Node]:
        for member in fields(self):
            value = getattr(self, member.name)
            for child in value if isinstance(value, tuple) else (value,):
                if isinstance(child, Node):
                    yield child

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children():
            yield from child.walk()


class Expression(Node):
    pass


@dataclass(frozen=True)
class Literal(Expression):
    """A constant. A number keeps its `spelling`, sign included, because 1.10 and 007 are items of their own."""

    value: object
    spelling: str | None = None


@dataclass(frozen=True)
class ListLiteral(Expression):
    items: tuple[Expression, ...]


@dataclass(frozen=True)
class Name(Expression):
    """A column, or with several parts a nested field. Unquoted names ignore case."""

    parts: tuple[str, ...]
    quoted: bool = False


@dataclass(frozen=True)
class Star(Expression):
    pass


@dataclass(frozen=True)
class Operation(Expression):
    """An operator, in lower case: `+`, `=`, `and`, `not`, `is null`, `in`, `between`, `like` and so on."""

    operator: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class When(Node):
    condition: Expression
    result: Expression


@dataclass(frozen=True)
class Case(Expression):
    branches: tuple[When, ...]
    otherwise: Expression | None


@dataclass(frozen=True)
class Cast(Expression):
    operand: Expression
    type_name: str
    lenient: bool = False


@dataclass(frozen=True)
class Call(Expression):
    """A function, in lower case. `k=4` is parsed as a comparison: only the planner knows that k is a parameter."""

    function: str
    arguments: tuple[Expression, ...]
    distinct: bool = False
    filter: Expression | None = None


class Relation(Node):
    pass


@dataclass(frozen=True)
class NamedStream(Relation):
    name: str


@dataclass(frozen=True)
class Path(Relation):
    pattern: str


@dataclass(frozen=True)
class TableFunction(Relation):
    call: Call


@dataclass(frozen=True)
class Subquery(Relation):
    """One query, or several joined by UNION ALL."""

    branches: tuple[Select, ...]


class Statement(Node):
    pass


@dataclass(frozen=True)
class SelectItem(Node):
    expression: Expression
    alias: str | None = None


@dataclass(frozen=True)
class Ordering(Node):
    expression: Expression
    descending: bool = False
    nulls_first: bool = False


@dataclass(frozen=True)
class Emit(Node):
    rows: int | None = None
    seconds: float | None = None


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Explain(Statement):
    query: Select
    analyze: bool = False


@dataclass(frozen=True)
class Describe(Statement):
    source: Relation


@dataclass(frozen=True)
class Summarize(Statement):
    source: Relation


@dataclass(frozen=True)
class ShowSketches(Statement):
    pass


@dataclass(frozen=True)
class Set(Statement):
    """A setting, in lower case. A bare word or a size such as 512MB arrives as a text Literal."""

    name: str
    value: Literal


@dataclass(frozen=True)
class CreateStream(Statement):
    name: str
    query: Select
    replace: bool = False


@dataclass(frozen=True)
class SaveSketch(Statement):
    path: str
    query: Select
