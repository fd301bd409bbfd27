"""Build expressions. Each public method is a rule of the grammar, and takes the rule's span and its children."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.language import syntax
from sql_stream.language.building.literals import number_literal, parameter_literal, text_literal
from sql_stream.language.lexer import Token
from sql_stream.language.syntax import Call, Case, Cast, Expression, ListLiteral, Literal, Operation, When

_Order = tuple[syntax.Ordering, ...]
_SYNONYMS = {"==": "=", "!=": "<>", "**": "^"}
_ASSOCIATIVE = ({"+"}, {"*"}, {"||"})
_LONGEST_UNBALANCED_CHAIN = 32
_TRIMS = {"both": "trim", "leading": "ltrim", "trailing": "rtrim"}


class ExpressionBuilder:
    def __init__(self, params: Mapping[str, object]) -> None:
        self._params = {name.lower(): value for name, value in params.items()} | dict(params)
        self._parameter_values: dict[int, Expression] = {}

    def sequence(self, span: Span, *children: object) -> tuple[object, ...]:
        return children

    def optional(self, span: Span, child: object = None) -> object:
        return child

    def present(self, span: Span, *tokens: Token) -> bool:
        return bool(tokens)

    def word(self, span: Span, token: Token) -> str:
        return _SYNONYMS.get(token.text, token.text.lower())

    def number(self, span: Span, token: Token) -> Literal:
        return number_literal(token.text, span)

    def string(self, span: Span, token: Token) -> Literal:
        return text_literal(token.content, span)

    def truth_value(self, span: Span, word: str) -> Literal:
        return Literal({"true": True, "false": False, "null": None}[word], span=span)

    def parameter(self, span: Span, token: Token) -> Expression:
        name = token.text[1:]
        for spelling in (name, name.lower()):
            if spelling in self._params:
                value = self._parameter_values[token.start] = parameter_literal(self._params[spelling], span)
                return value
        hint = did_you_mean(token.text, (f"${each}" for each in self._params)) or f"give it with --param {name}=VALUE"
        raise QueryError(f"{token.text} has no value", span, hint)

    def list_literal(self, span: Span, *items: Expression) -> Expression:
        return ListLiteral(items, span=span)

    def typed_literal(self, span: Span, type_name: str, text: Expression) -> Expression:
        return Cast(text, type_name, span=span)

    def interval(self, span: Span, amount: Expression, unit: str | None = None) -> Expression:
        if unit and isinstance(amount, Literal):
            amount = Literal(f"{amount.value} {unit}", span=span)
        return Cast(amount, "interval", span=span)

    def column(self, span: Span, parts: tuple[Token, ...]) -> Expression:
        quoted = any(part.kind == "quoted" for part in parts)
        return syntax.Name(tuple(part.content for part in parts), quoted, span=span)

    def any_of(self, span: Span, *operands: Expression) -> Expression:
        return Operation("or", operands, span=span)

    def all_of(self, span: Span, *operands: Expression) -> Expression:
        return Operation("and", operands, span=span)

    def negated(self, span: Span, operand: Expression) -> Expression:
        return Operation("not", (operand,), span=span)

    def negative(self, span: Span, operand: Expression) -> Expression:
        if isinstance(operand, Literal) and (spelling := operand.spelling):
            return number_literal(spelling[1:] if spelling[0] == "-" else f"-{spelling}", span)
        return Operation("-", (operand,), span=span)

    def chain(self, span: Span, *parts: Any) -> Expression:
        operands, operators = parts[::2], parts[1::2]
        if len(operands) > _LONGEST_UNBALANCED_CHAIN and set(operators) in _ASSOCIATIVE:
            return _balanced(operators[0], operands)
        result: Expression = operands[0]
        for operator, operand in zip(operators, operands[1:], strict=True):
            so_far = span if operand is operands[-1] else replace(span, end=operand.span.end)
            result = syntax.within_limits(Operation(operator, (result, operand), span=so_far))
        return result

    def is_(self, span: Span, operand: Expression, negated: bool, truth: str) -> Expression:
        return _predicate(span, negated, f"is {truth}", operand)

    def is_distinct(self, span: Span, left: Expression, negated: bool, right: Expression) -> Expression:
        return _predicate(span, negated, "is distinct from", left, right)

    def in_(self, span: Span, operand: Expression, negated: bool, *items: Expression) -> Expression:
        if len(items) == 1 and isinstance(items[0], ListLiteral):
            items = items[0].items
        return _predicate(span, negated, "in", operand, *items)

    def between(self, span: Span, operand: Expression, negated: bool, *ends: Expression) -> Expression:
        return _predicate(span, negated, "between", operand, *ends)

    def like(self, span: Span, operand: Expression, negated: bool, operator: str, *pattern: Expression) -> Expression:
        return _predicate(span, negated, operator, operand, *pattern)

    def when(self, span: Span, condition: Expression, result: Expression) -> When:
        return When(condition, result, span=span)

    def case(self, span: Span, branches: tuple[When, ...], otherwise: Expression | None) -> Expression:
        return Case(branches, otherwise, span=span)

    def simple_case(
        self, span: Span, subject: Expression, branches: tuple[When, ...], otherwise: Expression | None
    ) -> Expression:
        tests = (
            replace(each, condition=Operation("=", (subject, each.condition), span=each.condition.span))
            for each in branches
        )
        return Case(tuple(tests), otherwise, span=span)

    def type_name(self, span: Span, name: Token, *sizes: Token) -> str:
        return name.text.lower() + (f"({','.join(size.text for size in sizes)})" if sizes else "")

    def cast(self, span: Span, operand: Expression, type_name: str) -> Expression:
        return Cast(operand, type_name, span=span)

    def try_cast(self, span: Span, operand: Expression, type_name: str) -> Expression:
        return Cast(operand, type_name, lenient=True, span=span)

    def subscript(self, span: Span, operand: Expression, index: Expression, fields: tuple[Token, ...]) -> Expression:
        for key in (index, *(Literal(field.content, span=span) for field in fields)):
            operand = syntax.within_limits(Operation("[]", (operand, key), span=span))
        return operand

    def record_field(self, span: Span, record: Expression, first: Token, fields: tuple[Token, ...]) -> Expression:
        return self.subscript(span, record, Literal(first.content, span=span), fields)

    def slice_(self, span: Span, operand: Expression, first: Expression | None, last: Expression | None) -> Expression:
        ends = first or number_literal("1", span), last or number_literal("-1", span)
        return Operation("[:]", (operand, *ends), span=span)

    def at_time_zone(self, span: Span, time: Expression, zone: Expression) -> Expression:
        return Operation("at time zone", (time, zone), span=span)

    def extract(self, span: Span, part: Token, operand: Expression) -> Expression:
        return Call("date_part", (Literal(part.content.lower(), span=span), operand), span=span)

    def substring(self, span: Span, *arguments: Expression) -> Expression:
        return Call("substring", arguments, span=span)

    def position(self, span: Span, part: Expression, text: Expression) -> Expression:
        return Call("strpos", (text, part), span=span)

    def trim(self, span: Span, *arguments: Expression) -> Expression:
        return Call("trim", arguments, span=span)

    def trim_from(self, span: Span, *parts: Any) -> Expression:
        has_side = isinstance(parts[0], str)
        side = parts[0] if has_side else "both"
        *characters, text = parts[has_side:]
        return Call(_TRIMS[side], (text, *characters), span=span)

    def clock_call(self, span: Span, name: str) -> Expression:
        return Call(name, (), span=span)

    def named_argument(self, span: Span, name: Token, value: Expression) -> Expression:
        return Operation("=", (syntax.Name((name.text,), span=span), value), span=span)

    def star(self, span: Span) -> Expression:
        return syntax.Star(span=span)

    def call(self, span: Span, name: Token, arguments: tuple[Expression, ...], condition: Expression | None) -> Call:
        match name.text.lower(), arguments:
            case "count", (Call("distinct", counted, filter=None),):
                return self.distinct_call(span, name, counted, condition)
        return Call(name.text.lower(), arguments, filter=condition, span=span)

    def distinct_call(
        self, span: Span, name: Token, arguments: tuple[Expression, ...], condition: Expression | None
    ) -> Call:
        return Call(name.text.lower(), arguments, distinct=True, filter=condition, span=span)

    def ordered_call(
        self, span: Span, name: Token, arguments: tuple[Expression, ...], order: _Order, condition: Expression | None
    ) -> Call:
        return Call(name.lower, arguments, filter=condition, order_by=order, span=span)

    def ordered_distinct_call(self, span: Span, *parts: Any) -> Call:
        return replace(self.ordered_call(span, *parts), distinct=True)

    def call_within_group(self, span: Span, *parts: Any) -> Call:
        return replace(self.ordered_call(span, *parts), within_group=True)

    def parametric_call(
        self,
        span: Span,
        name: Token,
        parameters: tuple[Expression, ...],
        inputs: tuple[Expression, ...],
        condition: Expression | None,
    ) -> Call:
        """ClickHouse's `topK(5)(path)` is `topK(path, 5)`. Its `quantile` interpolates, which ours does not."""
        function = "quantile_cont" if name.lower == "quantile" else name.lower
        return Call(function, (*inputs, *parameters), filter=condition, span=span)


def _predicate(span: Span, negated: bool, operator: str, *operands: Expression) -> Expression:
    plain = Operation(operator, operands, span=span)
    return Operation("not", (plain,), span=span) if negated else plain


def _balanced(operator: str, operands: Sequence[Expression]) -> Expression:
    if len(operands) == 1:
        return operands[0]
    middle = len(operands) // 2
    halves = _balanced(operator, operands[:middle]), _balanced(operator, operands[middle:])
    return Operation(operator, halves, span=replace(halves[0].span, end=halves[1].span.end))
