"""Build what stands in FROM, and the subqueries of WITH and of expressions."""

from dataclasses import replace
from typing import Any

from sql_stream.errors import QueryError, Span
from sql_stream.language import syntax
from sql_stream.language.building.expression_builder import ExpressionBuilder
from sql_stream.language.lexer import Token
from sql_stream.language.syntax import Expression, InnerQuery, Join, Literal, Relation, Select, Table

_REFUSED_JOINS = {
    "outer": "write LEFT JOIN, RIGHT JOIN or FULL JOIN",
    "asof": "join on a range, as in ON t.ts >= r.starts AND t.ts < r.ends; LEAD gives each row's end",
    "positional": "number the rows of both sides with ROW_NUMBER() OVER (), and join on that",
}


class RelationBuilder(ExpressionBuilder):
    def phrase(self, span: Span, *tokens: Token) -> str:
        return " ".join(token.lower for token in tokens)

    def named_source(self, span: Span, name: Token) -> Relation:
        if "." in name.text or "/" in name.text:
            return syntax.Path(name.content, span=span)
        return syntax.NamedStream(name.content, span=span)

    def path(self, span: Span, text: Expression) -> Relation:
        if not (isinstance(text, Literal) and (text.spelling or isinstance(text.value, str))):
            raise QueryError("a path must be text", span)
        return syntax.Path(text.spelling or str(text.value), span=span)

    def table_function(self, span: Span, call: syntax.Call) -> Relation:
        if call.function == "values":
            raise QueryError("VALUES needs brackets here", span, "write FROM (VALUES (1, 'a'), (2, 'b')) AS t(x, y)")
        if call.distinct or call.filter:
            raise QueryError("a source takes neither DISTINCT nor FILTER", span)
        return (syntax.UnnestTable if call.function == "unnest" else syntax.TableFunction)(call, span=span)

    def subquery(self, span: Span, query: Select) -> Relation:
        if isinstance(query.source, syntax.Subquery) and query == syntax.select_all(query.source):
            return query.source
        return syntax.Subquery((query,), span=span)

    def values(self, span: Span, *rows: syntax.ListLiteral) -> Select:
        return syntax.select_all(syntax.Values(rows, span=span))

    def table(self, span: Span, source: Relation, alias: Token | None = None, names: tuple[Token, ...] = ()) -> Table:
        if isinstance(source, syntax.UnnestTable) and alias:
            if len(names) > 1:
                raise QueryError("UNNEST gives one column, so it takes one name", span)
            source = replace(source, column=(names[0] if names else alias).content)
        elif names:
            source = syntax.Subquery((syntax.select_all(source),), _list_names(names), span=span)
        return Table(source, alias.content if alias else None, span=span)

    def comma_join(self, span: Span, left: Table | Join, right: Table | Join) -> Join:
        first = right
        while isinstance(first, Join):
            first = first.left
        if isinstance(right, Join) and isinstance(first.source, syntax.UnnestTable):
            # A comma binds less tightly than JOIN, but UNNEST belongs with the tables before it.
            return replace(right, left=self.comma_join(span, left, right.left))
        return Join("inner", left, right, span=span)

    def join_on(self, span: Span, left: Table | Join, words: str, right: Table | Join, on: Expression) -> Join:
        return Join(_join_kind(words, span), left, right, on, span=span)

    def join_using(self, span: Span, left: Table | Join, words: str, right: Table | Join, *names: Token) -> Join:
        return Join(_join_kind(words, span), left, right, using=_list_names(names), span=span)

    def join_without_condition(self, span: Span, left: Table | Join, words: str, right: Table | Join) -> Join:
        return Join(_join_kind(words, span), left, right, natural="natural" in words, span=span)

    def definition(self, span: Span, name: Token, names: tuple[Token, ...], query: Select) -> syntax.Subquery:
        return syntax.Subquery((query,), _list_names(names), name.content, span=span)

    def named_query(self, span: Span, names: tuple[Token, ...], query: Select) -> Select:
        return syntax.select_all(syntax.Subquery((query,), _list_names(names), span=span)) if names else query

    def with_(self, span: Span, recursive: bool, definitions: tuple[syntax.Subquery, ...], query: Select) -> Select:
        from sql_stream.language.building.with_clause import expand_definitions

        return replace(expand_definitions(definitions, query, recursive), span=span)

    def scalar_query(self, span: Span, query: Select) -> Expression:
        return InnerQuery("value", query, span=span)

    def exists(self, span: Span, query: Select) -> Expression:
        return InnerQuery("exists", query, span=span)

    def in_query(self, span: Span, operand: Expression, negated: bool, query: Select) -> Expression:
        return self.row_in_query(span, operand, negated, query)

    def quantified_query(self, span: Span, operand: Expression, sign: str, word: str, query: Select) -> Expression:
        return self.in_query(span, operand, _is_not_in(sign, word, span), query)

    def quantified_list(self, span: Span, operand: Expression, sign: str, word: str, items: Expression) -> Expression:
        negated = _is_not_in(sign, word, span)
        if not isinstance(items, syntax.ListLiteral | InnerQuery):
            hint = f"write {'NOT ' * negated}LIST_CONTAINS(list, x), which passes over NULLs in the list"
            raise QueryError(f"{word.upper()} takes a subquery, or a list that is written out", items.span, hint)
        return self.in_(span, operand, negated, items)

    def row_in_query(self, span: Span, *parts: Any) -> Expression:
        *operands, negated, query = parts
        test = InnerQuery("in", query, tuple(operands), span=span)
        return self.negated(span, test) if negated else test

    def row_in_list(self, span: Span, *parts: Any) -> Expression:
        width = next(place for place, part in enumerate(parts) if isinstance(part, bool))
        tests = []
        for row in parts[width + 1 :]:
            if len(row.items) != width:
                raise QueryError(f"this row needs {width} values, and has {len(row.items)}", row.span)
            pairs = zip(parts, row.items, strict=False)
            tests.append(self.all_of(row.span, *(syntax.Operation("=", pair, span=row.span) for pair in pairs)))
        return self.negated(span, self.any_of(span, *tests)) if parts[width] else self.any_of(span, *tests)

    def in_(self, span: Span, operand: Expression, negated: bool, *items: Expression) -> Expression:
        match items:
            case (InnerQuery("value", query),):
                return self.in_query(span, operand, negated, query)
        return super().in_(span, operand, negated, *items)

    def table_star(self, span: Span, table: Token) -> Expression:
        return syntax.Star(table=table.content, span=span)


def _is_not_in(sign: str, quantifier: str, span: Span) -> bool:
    """`= ANY` is IN, and `<> ALL` is NOT IN."""
    if sign != ("<>" if quantifier == "all" else "="):
        extreme = "MAX" if sign.startswith(">") == (quantifier == "all") else "MIN"
        hint = f"where there are values and none is NULL, {sign} (SELECT {extreme}(…) …) is the same"
        is_ordering = sign in ("<", "<=", ">", ">=")
        raise QueryError(
            f"there is no {sign} {quantifier.upper()}", span, hint if is_ordering else "there are = ANY and <> ALL"
        )
    return quantifier == "all"


def _join_kind(words: str, span: Span) -> str:
    first = words.partition(" ")[0]
    if first in _REFUSED_JOINS:
        raise QueryError(f"there is no {first.upper()} JOIN", span, _REFUSED_JOINS[first])
    return next((kind for kind in ("semi", "anti", "left", "right", "full") if kind in words), "inner")


def _list_names(tokens: tuple[Token, ...]) -> tuple[str, ...]:
    return tuple(token.content for token in tokens)
