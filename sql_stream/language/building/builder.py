"""Build statements. A clause's rule gives the fields of a Select that it sets."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sql_stream.errors import QueryError, Span
from sql_stream.language import syntax
from sql_stream.language.building.relation_builder import RelationBuilder
from sql_stream.language.building.window_builder import WindowBuilder
from sql_stream.language.lexer import Token
from sql_stream.language.syntax import Expression, Literal, Relation, Select, Statement

Clauses = dict[str, Any]
_SECONDS = {"millisecond": 0.001, "second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_MOST_ROWS = 2**63 - 1
_MOST_MICROSECONDS = 2**61


class Builder(RelationBuilder, WindowBuilder):
    def __init__(self, script: str, file: str | None, params: Mapping[str, object]) -> None:
        super().__init__(params)
        self.script, self.file = script, file

    def build(self, method: str, children: list[Any], start: int, end: int) -> object:
        built = getattr(self, method)(Span(self.script, start, end, self.file), *children)
        return syntax.within_limits(built) if isinstance(built, syntax.Node) else built

    def explain(self, span: Span, query: Select) -> Statement:
        return syntax.Explain(query, span=span)

    def explain_analyze(self, span: Span, query: Select) -> Statement:
        return syntax.Explain(query, analyze=True, span=span)

    def explain_trace(self, span: Span, query: Select) -> Statement:
        return syntax.Trace(query, span=span)

    def describe(self, span: Span, source: Relation) -> Statement:
        return syntax.Describe(source, span=span)

    def summarize(self, span: Span, source: Relation) -> Statement:
        return syntax.Summarize(source, span=span)

    def show_sketches(self, span: Span) -> Statement:
        return syntax.ShowSketches(span=span)

    def set(self, span: Span, name: Token, value: Expression) -> Statement:
        if not isinstance(value, Literal):
            raise QueryError("a setting takes one value", value.span)
        return syntax.Set(name.text.lower(), value, span=span)

    def bare_setting(self, span: Span, *tokens: Token) -> Literal:
        return Literal("".join(token.text for token in tokens), span=span)

    def create_stream(self, span: Span, if_not_exists: bool, name: Token, query: Select) -> Statement:
        return syntax.CreateStream(name.content, query, if_not_exists=if_not_exists, span=span)

    def replace_stream(self, span: Span, name: Token, query: Select) -> Statement:
        return syntax.CreateStream(name.content, query, replace=True, span=span)

    def drop_stream(self, span: Span, if_exists: bool, name: Token) -> Statement:
        return syntax.DropStream(name.content, if_exists, span=span)

    def save_sketch(self, span: Span, path: syntax.Path, query: Select) -> Statement:
        return syntax.SaveSketch(path.pattern, query, span=span)

    def copy(
        self, span: Span, source: Relation, path: syntax.Path, options: tuple[syntax.CopyOption, ...]
    ) -> Statement:
        match source:
            case syntax.Subquery((query,)):
                return syntax.Copy(query, path.pattern, options, span=span)
        return syntax.Copy(syntax.select_all(source), path.pattern, options, span=span)

    def stdout(self, span: Span) -> syntax.Path:
        return syntax.Path("-", span=span)

    def copy_word(self, span: Span, word: Token) -> syntax.CopyOption:
        """An option without brackets, as in PostgreSQL's WITH CSV HEADER."""
        if word.lower == "csv":
            return syntax.CopyOption("format", Literal("csv", span=span), span=span)
        return self.copy_option(span, word)

    def copy_option(self, span: Span, name: Token, value: Expression | None = None) -> syntax.CopyOption:
        value = value or Literal(True, span=span)
        if not isinstance(value, Literal):
            raise QueryError("an option takes one value", value.span)
        return syntax.CopyOption(name.text.lower(), value, span=span)

    def query(self, span: Span, *parts: Any) -> Select:
        """ORDER BY and what follows it belong to the whole of a UNION, EXCEPT or INTERSECT."""
        *chain, ending = parts
        sides, first = chain[::2], chain[0]
        has_ending = first.order_by or first.limit is not None or first.offset or first.emit
        if len(sides) > 1:
            from sql_stream.language.building.set_operations import combine_sides, order_by_position

            first = combine_sides(sides, chain[1::2], span)
            if "order_by" in ending:
                ending["order_by"] = tuple(order_by_position(each, sides) for each in ending["order_by"])
        elif ending and has_ending:
            first = syntax.select_all(syntax.Subquery((first,), span=span))
        elif first.alias:
            alias = first.alias
            ending["order_by"] = tuple(
                syntax.drop_qualifier(each, alias) for each in ending.get("order_by", first.order_by)
            )
            if "last" in ending:
                ending["last"] = syntax.drop_qualifier(ending["last"], alias)
        _refuse_second_last(first.last, ending.get("last"))
        query: Select = replace(first, span=span, parameters=self._parameter_values, **ending)
        return query

    def select(self, span: Span, distinct: Clauses, items: tuple[syntax.SelectItem, ...], *clauses: Clauses) -> Select:
        given: Clauses = {"source": None} | self.clauses(span, distinct, *clauses)
        query = Select(items, span=span, **given)
        return syntax.drop_qualifier(query, query.alias) if query.alias else query

    def distinct_rows(self, span: Span) -> Clauses:
        return {"distinct": True}

    def distinct_on(self, span: Span, *keys: Expression) -> Clauses:
        return {"distinct_on": keys}

    def from_first(self, span: Span, source: Clauses, *parts: Any) -> Select:
        if not isinstance(parts[1], tuple):
            parts = ({}, syntax.select_all(source["source"]).items, *parts)
        distinct, items, *clauses = parts
        return self.select(span, distinct, items, source, *clauses)

    def clauses(self, span: Span, *clauses: Clauses) -> Clauses:
        _refuse_second_last(*(clause.get("last") for clause in clauses))
        return {name: value for clause in clauses for name, value in clause.items()}

    def all_columns(
        self, span: Span, star: syntax.Star, excluded: tuple[syntax.Name, ...], replaced: tuple[syntax.SelectItem, ...]
    ) -> Expression:
        return replace(star, excluded=excluded, replaced=replaced, span=span)

    def item(self, span: Span, expression: Expression, alias: Token | None = None) -> syntax.SelectItem:
        return syntax.SelectItem(expression, alias.content if alias else None, span=span)

    def from_clause(self, span: Span, tables: Relation, weight: Clauses) -> Clauses:
        if isinstance(tables, syntax.Table):
            return {"source": tables.source, "alias": tables.alias, **weight}
        return {"source": tables, **weight}

    def weight(self, span: Span, weight: Expression | None = None) -> Clauses:
        return {"weight": weight}

    def weight_with_deletions(self, span: Span, weight: Expression) -> Clauses:
        return {"weight": weight, "deletions": True}

    def where(self, span: Span, condition: Expression | None = None) -> Clauses:
        return {"where": condition}

    def group_by(self, span: Span, *keys: Expression) -> Clauses:
        return {"group_by": keys}

    def group_by_with(self, span: Span, *parts: Any) -> Clauses:
        *keys, kind = parts
        return self.group_by(span, self.subtotal_sets(span, kind, *keys))

    def subtotal_sets(self, span: Span, kind: str, *parts: Expression) -> Expression:
        return syntax.GroupingSets(kind, parts, span=span)

    def grouping_sets(self, span: Span, *parts: Expression) -> Expression:
        return syntax.GroupingSets("grouping sets", parts, span=span)

    def key_list(self, span: Span, *keys: Expression) -> Expression:
        return syntax.KeyList(keys, span=span)

    def having(self, span: Span, condition: Expression | None = None) -> Clauses:
        return {"having": condition}

    def order_by(self, span: Span, *orderings: syntax.Ordering) -> Clauses:
        return {"order_by": orderings} if orderings else {}

    def ordering(self, span: Span, expression: Expression, *tokens: Token) -> syntax.Ordering:
        words = [token.upper for token in tokens]
        return syntax.Ordering(expression, "DESC" in words, "FIRST" in words, span=span)

    def limit(self, span: Span, amount: Expression) -> Clauses:
        return {"limit": _rows(amount, "LIMIT", least=0)}

    def fetch_first(self, span: Span, amount: Expression | None = None) -> Clauses:
        return self.limit(span, amount) if amount else {"limit": 1}

    def offset(self, span: Span, amount: Expression) -> Clauses:
        return {"offset": _rows(amount, "OFFSET", least=0)}

    def last(self, span: Span, amount: Expression, unit: str, time: Expression | None = None) -> Clauses:
        microseconds = _number(amount) * _SECONDS[unit.removesuffix("s")] * 1e6
        if not 1 <= microseconds < math.inf:
            raise QueryError("LAST needs a time above zero", amount.span)
        return {"last": syntax.Last(min(round(microseconds), _MOST_MICROSECONDS), time, span=span)}

    def emit_final(self, span: Span) -> Clauses:
        return {"emit": syntax.Emit(span=span)}

    def emit(self, span: Span, amount: Expression | None = None, unit: str = "") -> Clauses:
        if amount is None:
            return {}
        if unit.startswith("row"):
            return {"emit": syntax.Emit(rows=_rows(amount, "EMIT EVERY", least=1), span=span)}
        if not 0 < (length := _number(amount)) < math.inf:
            raise QueryError("EMIT EVERY needs a time above zero", amount.span)
        return {"emit": syntax.Emit(seconds=float(length * _SECONDS[unit.removesuffix("s")]), span=span)}


def _refuse_second_last(*clauses: syntax.Last | None) -> None:
    if repeats := [clause for clause in clauses if clause][1:]:
        raise QueryError("a query can have only one LAST", repeats[0].span)


def _number(node: Expression) -> float:
    """NaN for what is not a number."""
    match node:
        case Literal(int(value) | float(value), str()):
            return value
    return math.nan


def _rows(amount: Expression, clause: str, least: int) -> int:
    rows = _number(amount)
    if not (rows >= least and rows % 1 == 0):
        raise QueryError(f"{clause} needs a whole number of rows, {least} or more", amount.span)
    return min(int(rows), _MOST_ROWS)
