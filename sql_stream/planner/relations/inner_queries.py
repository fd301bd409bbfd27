"""Plan the subqueries that stand in a query's expressions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sql_stream.errors import QueryError, Span
from sql_stream.executor.batches.derived_sources import pass_columns
from sql_stream.executor.relations.inner_answers import (
    AfterSubqueries,
    InnerAnswer,
    InnerSource,
    InnerValue,
    read_existence,
    read_value,
)
from sql_stream.executor.relations.membership import Membership, is_in_answer
from sql_stream.executor.relations.side_reader import SideReader
from sql_stream.executor.relations.value_lookup import has_key, hold_values, look_up_value
from sql_stream.expressions import Constant, Expr, bind
from sql_stream.expressions.comparison import comparable
from sql_stream.expressions.estimates.estimate_nodes import SharedEstimate
from sql_stream.expressions.logic import all_of, choice, has_truth, is_null, negate
from sql_stream.expressions.nodes import BOOLEAN, Apply
from sql_stream.language import syntax
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.from_items import Reading
from sql_stream.planner.relations.decorrelation import plan_decorrelated, value_over_no_rows
from sql_stream.planner.relations.held_side import guess_rows
from sql_stream.planner.relations.join_sides import PlanSubquery, watch_estimates
from sql_stream.sources.source import Source

_ROLES = {"value": "value", "exists": "EXISTS", "in": "IN list"}
# Reading the outer input a second time pays if the subquery has so many rows for each of its own.
_LEAST_RATIO_TO_ASK_FIRST = 4


class InnerQueries:
    """Those of one query. A subquery that is written twice is run once."""

    def __init__(
        self,
        env: Environment,
        reading: Reading,
        plan_subquery: PlanSubquery,
        outer: Source | None,
        table: str | None = None,
    ) -> None:
        """`outer` is the query's source and `table` its name, if that is not a join."""
        self._table = table
        self._env, self._plan_subquery, self._outer = env.without_following(), plan_subquery, outer
        self._reading = Reading(within=reading.within, depth=reading.depth, planned=reading.planned)
        self._reader = SideReader(self._env.settings, env.note, env.held_bytes)
        self._planned: dict[tuple[str, int, syntax.Select], syntax.PlannedQuery] = {}
        self._queries_by_text: dict[str, list[syntax.Select]] = {}
        self._sources: list[InnerSource] = []

    def plan_within(self, node: Any) -> Any:
        """A node of the query, with each subquery replaced by its plan. FROM is left as it is."""
        node = node.map_children(
            lambda child: child if isinstance(child, syntax.Relation | syntax.Select) else self.plan_within(child)
        )
        if not isinstance(node, syntax.InnerQuery):
            return node
        key = node.use, len(node.operands), node.query
        if key not in self._planned:
            self._planned[key] = self._plan(node)
        planned = self._planned[key]
        return replace(planned, operands=(*node.operands, *planned.operands), span=node.span)

    def put_before(self, source: Source) -> Source:
        return AfterSubqueries(source, self._sources) if self._sources else source

    def _plan(self, node: syntax.InnerQuery) -> syntax.PlannedQuery:
        source, outer_keys = plan_decorrelated(
            node, self._env, lambda query: self._plan_subquery(query, self._env, self._reading)
        )
        width = max(len(node.operands), 1)
        if node.use != "exists" and (given := len(source.columns) - len(outer_keys)) != width:
            wanted = "one column" if width == 1 else f"{width} columns"
            raise QueryError(f"this subquery must give {wanted}, and gives {given}", node.query.span)
        answers: list[InnerAnswer[Any]] = []
        if node.use == "in" or (node.use == "exists" and outer_keys):
            source = watch_estimates(source, source.estimated, node.use.upper())
            binder = partial(self._bind_in, source, {}, answers)
            if outer_keys:
                binder = partial(_bind_correlated_test, binder, len(node.operands))
        elif outer_keys:
            if source.estimated:
                hint = "LEFT JOIN to a subquery that has the key in GROUP BY"
                raise QueryError("a correlated subquery cannot give a sketch's estimate", node.span, hint)
            binder = partial(self._bind_lookup, source, value_over_no_rows(node.query, self._env), {}, answers)
        else:
            value = self._make_value(node, source, answers)
            binder = partial(_give, value)
        self._sources.append(InnerSource(_ROLES[node.use], source, answers))
        is_estimate = node.use == "value" and bool(source.estimated)
        operands = tuple(syntax.drop_qualifier(each, self._table) if self._table else each for each in outer_keys)
        return syntax.PlannedQuery(
            node.use, self._name_query(node.query), operands, binder, is_estimate, span=node.span
        )

    def _name_query(self, query: syntax.Select) -> str:
        """Expressions are told apart by their text, in which hidden secrets or spacing may be the only difference."""
        text = query.span.public_text
        alike = self._queries_by_text.setdefault(text, [])
        if query not in alike:
            alike.append(query)
        return f"{text} /* {place + 1} */" if (place := alike.index(query)) else text

    def _make_value(self, node: syntax.InnerQuery, source: Source, answers: list[InnerAnswer[Any]]) -> Expr:
        if node.use == "exists":
            answers.append(InnerAnswer(partial(read_existence, source, self._reader)))
            return InnerValue(answers[0], BOOLEAN)
        answers.append(InnerAnswer(partial(read_value, source, self._reader, node.span)))
        value = InnerValue(answers[0], source.columns[0].type)
        return SharedEstimate(value, answers[0]) if source.estimated else value

    def _bind_in(
        self,
        source: Source,
        sets: dict[tuple[Expr, ...], Membership],
        answers: list[InnerAnswer[Any]],
        span: Span,
        operands: Sequence[Expr],
    ) -> Expr:
        """The operands' types decide how the values are read, so there is a set for each such way."""
        tested, keys = _make_comparable(operands, pass_columns(source).values(), span)
        if keys not in sets:
            asks_first = len(keys) == 1 and self._is_outer_small(source)
            sets[keys] = Membership(source, keys, self._reader, self._outer if asks_first else None)
            answers.append(sets[keys].answer)
        sets[keys].add_operand(tested[0])
        return Apply(is_in_answer, tested, BOOLEAN, (sets[keys].answer,))

    def _bind_lookup(
        self,
        source: Source,
        if_absent: syntax.Expression | None,
        tables: dict[tuple[Expr, ...], InnerAnswer[Any]],
        answers: list[InnerAnswer[Any]],
        span: Span,
        operands: Sequence[Expr],
    ) -> Expr:
        value, *columns = pass_columns(source).values()
        tested, keys = _make_comparable(operands, columns, span)
        if keys not in tables:
            tables[keys] = InnerAnswer(partial(hold_values, source, value, keys, self._reader))
            answers.append(tables[keys])
        found = Apply(look_up_value, tested, value.type, (tables[keys],))
        default = bind(if_absent, lambda node: None) if if_absent else Constant.of(None)
        if isinstance(default, Constant) and default.value is None:
            return found
        return choice(span, [Apply(has_key, tested, BOOLEAN, (tables[keys],))], [found, default])

    def _is_outer_small(self, inner: Source) -> bool:
        if not (self._outer and _can_read_again(self._outer)):
            return False
        outer_rows, inner_rows = (guess_rows(each, self._env, self._reading) for each in (self._outer, inner))
        return outer_rows * _LEAST_RATIO_TO_ASK_FIRST < inner_rows


def _make_comparable(
    operands: Iterable[Expr], columns: Iterable[Expr], span: Span
) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    pairs = [comparable(pair, span, equality=True) for pair in zip(operands, columns, strict=True)]
    return tuple(pair[0] for pair in pairs), tuple(pair[1] for pair in pairs)


def _bind_correlated_test(
    bind_in: Callable[[Span, Sequence[Expr]], Expr], width: int, span: Span, operands: Sequence[Expr]
) -> Expr:
    """The first `width` operands are IN's own, and the rest are keys. A NULL key has no rows, so the test is false."""
    found = bind_in(span, operands)
    if not width:
        return Apply(has_truth, (found,), BOOLEAN, (True,))
    present = (Apply(negate, (Apply(is_null, (key,), BOOLEAN),), BOOLEAN) for key in operands[width:])
    return all_of(span, found, *present)


def _give(value: Expr, span: Span, operands: Sequence[Expr]) -> Expr:
    return value


def _can_read_again(source: Source) -> bool:
    """Whether its size is known, and it gives the same rows at every reading."""
    inputs = source.describe_step().inputs.values()
    return source.rereadable and (all(map(_can_read_again, inputs)) if inputs else source.estimated_rows is not None)
