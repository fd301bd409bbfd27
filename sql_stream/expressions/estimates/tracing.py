"""Bind an expression so that it keeps track of the estimates in it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from sql_stream.errors import LimitError, QueryError, Span
from sql_stream.expressions.binder import Resolver, bind
from sql_stream.expressions.estimates.estimate_nodes import Derived, Estimate, Part, stand_in
from sql_stream.expressions.estimates.rules import RULES, bound_case, bound_rising, bound_unknown
from sql_stream.expressions.functions import FUNCTIONS
from sql_stream.expressions.logic import choice
from sql_stream.expressions.nodes import BOOLEAN, ColumnRef, Constant, Expr
from sql_stream.expressions.unification import unify
from sql_stream.language import syntax

_ON_CONDITIONS = ("and", "or", "not", "is true", "is false")
# Each item of an IN costs two comparisons of intervals, so a longer list is left unknown.
_MOST_ITEMS_COMPARED = 100


class Tracer:
    """Binds expressions as `bind` does, but gives an `Estimate` for one that depends on estimates."""

    def __init__(
        self,
        resolve: Resolver,
        through_alias: Callable[[syntax.Name, Resolver], Expr | None],
        is_estimate: Callable[[str], bool],
    ) -> None:
        self._resolve, self._through_alias, self._is_estimate = resolve, through_alias, is_estimate
        # By the node's id. The node is kept too, so that its id is not used again.
        self._traced: dict[int, tuple[syntax.Expression, Expr]] = {}

    def trace(self, node: syntax.Expression) -> Expr:
        if id(node) not in self._traced:
            self._traced[id(node)] = node, bind(node, self._trace_node)
        return self._traced[id(node)][1]

    def trace_condition(self, node: syntax.Expression) -> Expr:
        """Trace `node IS TRUE`. The test is moved inside AND and OR, so that a NULL operand can decide an AND."""
        return self.trace(_test_truth(node))

    def bind_end(self, call: syntax.Call) -> Expr:
        """LOWER_BOUND or UPPER_BOUND."""
        whole = self.trace(call.arguments[0])
        return Part(whole, call.function.removesuffix("_bound")) if whole.estimated else whole

    def _trace_node(self, node: syntax.Expression) -> Expr | None:
        known = self._resolve(node)
        if isinstance(known, ColumnRef):
            return Estimate(known) if self._is_estimate(known.name) else known
        if known is not None:
            is_alias = isinstance(node, syntax.Name) and (
                known.reads_estimates() or any(map(self._is_estimate, known.columns()))
            )
            return self._through_alias(node, self._trace_node) if is_alias else known  # type: ignore[arg-type]
        children = _list_operands(node)
        operands = list(map(self.trace, children))
        plain = _bind_with(node, children, list(map(_plain, operands)))
        if isinstance(plain, Constant) or not any(each.estimated for each in operands):
            return plain
        if isinstance(node, syntax.Case):
            return self._trace_case(node, plain)
        if simpler := self._trace_simpler(node, operands):
            return replace(simpler, plain=plain)
        operation = _bind_with(node, children, [stand_in(*each) for each in enumerate(operands)])
        rule = bound_rising if isinstance(node, syntax.Cast) else RULES.get(_name_operation(node), bound_unknown)
        return Derived(plain, operation, tuple(operands), rule)

    def _trace_case(self, case: syntax.Case, plain: Expr) -> Expr:
        conditions = [self.trace_condition(each.condition) for each in case.branches]
        otherwise = self.trace(case.otherwise) if case.otherwise else Constant.of(None)
        results = unify_estimates([*(self.trace(each.result) for each in case.branches), otherwise], case.span)
        stand_ins = [stand_in(*each) for each in enumerate([*conditions, *results])]
        operation = choice(case.span, stand_ins[: len(conditions)], stand_ins[len(conditions) :])
        return Derived(plain, operation, (*conditions, *results), bound_case)

    def _trace_simpler(self, node: syntax.Expression, operands: list[Expr]) -> Derived | None:
        simpler = _simplify(node, operands)
        try:
            traced = simpler and self.trace(simpler)
        except (QueryError, LimitError):
            # What can be tested for equality cannot always be ordered.
            return None
        return traced if isinstance(traced, Derived) else None


def unify_estimates(expressions: Sequence[Expr], span: Span) -> list[Expr]:
    """As `unify`, but an estimate that is converted stays an estimate."""
    plains = unify(list(map(_plain, expressions)), span)
    conversions = unify([stand_in(0, each) for each in expressions], span)
    return [
        Derived(plain, conversion, (each,), bound_rising) if each.estimated else plain
        for each, plain, conversion in zip(expressions, plains, conversions, strict=True)
    ]


def _plain(expression: Expr) -> Expr:
    return expression.plain if isinstance(expression, Estimate) else expression


def _list_operands(node: syntax.Node) -> list[syntax.Expression]:
    nested = ([child] if isinstance(child, syntax.Expression) else _list_operands(child) for child in node.children())
    return [operand for operands in nested for operand in operands]


def _bind_with(node: syntax.Expression, children: Sequence[syntax.Expression], operands: Sequence[Expr]) -> Expr:
    by_id = dict(zip(map(id, children), operands, strict=True))
    return bind(node, lambda child: by_id.get(id(child)))


def _name_operation(node: syntax.Expression) -> str:
    if isinstance(node, syntax.Call):
        return FUNCTIONS[node.function].name if node.function in FUNCTIONS else node.function
    if isinstance(node, syntax.ListLiteral):
        return "list"
    if isinstance(node, syntax.PlannedQuery):
        return "in subquery"
    return node.operator if isinstance(node, syntax.Operation) else "cast"


def _operate(span: Span, operator: str, *operands: syntax.Expression) -> syntax.Expression:
    return syntax.Operation(operator, operands, span=span)


def _test_truth(node: syntax.Expression) -> syntax.Expression:
    if isinstance(node, syntax.Operation) and node.operator in ("and", "or"):
        return replace(node, operands=tuple(map(_test_truth, node.operands)))
    return _operate(node.span, "is true", node)


def _simplify(node: syntax.Expression, operands: Sequence[Expr]) -> syntax.Expression | None:
    """Rewrite an operation in terms of those that have a rule, or give None."""
    name, span, operate = _name_operation(node), node.span, partial(_operate, node.span)
    first, *rest = children = _list_operands(node)

    def case(pairs: Sequence[tuple[syntax.Expression, ...]], otherwise: syntax.Expression) -> syntax.Expression:
        return syntax.Case(tuple(syntax.When(*pair, span=span) for pair in pairs), otherwise, span=span)

    if name in _ON_CONDITIONS and any(each.estimated and each.type != BOOLEAN for each in operands):
        return operate(name, *(syntax.Cast(child, "boolean", span=span) for child in children))
    match name:
        case "cast" if operands[0].type.numeric and _bind_with(node, children, operands).type == BOOLEAN:
            return operate("<>", first, syntax.Literal(0, span=span))
        case "=" if not any(each.estimated and each.type.written for each in operands):
            return operate("and", operate(">=", *children), operate("<=", *children))
        case "<>":
            return operate("not", operate("=", *children))
        case "between":
            return operate("and", operate(">=", first, rest[0]), operate("<=", first, rest[1]))
        case "in" if len(rest) <= _MOST_ITEMS_COMPARED:
            return operate("or", *(operate("=", first, item) for item in rest))
        case "if":
            return case([(first, rest[0])], rest[1])
        case "nullif":
            return case([(operate("=", *children), syntax.Literal(None, span=span))], first)
        # On a column of a text file, COALESCE skips more than NULL, so this rewrite would be wrong.
        case "coalesce" if not any(each.type.written for each in operands[:-1]):
            return case([(operate("not", operate("is null", each)), each) for each in children[:-1]], children[-1])
    return None
