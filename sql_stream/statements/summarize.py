"""SUMMARIZE: a row for each column, with its type, nulls, distinct count, range, quartiles and top values."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import from_python, value_at
from sql_stream.errors import Span
from sql_stream.executor.run import blocks_of
from sql_stream.expressions import ColumnRef, Expr, as_ordered
from sql_stream.language import syntax
from sql_stream.plan.aggregation import Aggregation
from sql_stream.plan.estimates_plan import EstimatesPlan
from sql_stream.plan.order import Order
from sql_stream.plan.query_plan import AggregatePlan, Call, Finishing, call_column
from sql_stream.planner import Environment
from sql_stream.planner.aggregates import fits_each_thread
from sql_stream.planner.calls.call_arguments import Arguments
from sql_stream.planner.calls.choose_method import Demands
from sql_stream.planner.calls.slots import SourceCalls
from sql_stream.planner.inputs.from_items import Reading
from sql_stream.planner.scope import SourceScope
from sql_stream.planner.select import open_relation
from sql_stream.plugin import Answer, Context
from sql_stream.result import Block, Cells, OutputColumn, Progress, Result
from sql_stream.schema import Field, Kind, Type
from sql_stream.sources.source import Source

_QUARTILES = {"q25": 0.25, "q50": 0.5, "q75": 0.75}
_SKETCHES: dict[str, tuple[str, dict[str, Any]]] = {
    "distinct": ("distinct", {"eps": 0.02}),
    **{name: ("quantile", {"q": q, "eps": 0.005}) for name, q in _QUARTILES.items()},
    "top": ("top", {"n": 3}),
}


def run(statement: syntax.Summarize, env: Environment) -> Result:
    source, settings = open_relation(statement.source, env, Reading()), env.settings
    context = Context((), (), settings.seed, passes=1, memory=settings.memory)
    calls = SourceCalls(SourceScope(source, (), env), Demands(pass_limit_cause="SUMMARIZE"), context, settings.memory)
    of_estimates, estimates = _add_sketches_of_estimates(source, calls, statement.span)
    places = [_add_calls(column, calls, of_estimates.get(column.name), statement.span) for column in source.columns]
    calls.add_exact("count", [], None, "rows", statement.span)
    outputs: list[Expr | int] = [
        index if call.sketch else ColumnRef(call_column(index), call.type) for index, call in enumerate(calls.calls)
    ]
    aggregation = Aggregation(tuple(calls.slots), seed=settings.seed, skips_errors=source.skips_errors)
    finishing = Finishing(calls.calls, outputs, None, Order(), estimates=estimates)
    plan = AggregatePlan([], source, aggregation, finishing, state_per_thread=fits_each_thread(calls.calls, settings))
    result = Result(_columns(calls.calls, places), [], notes=env.notes)
    result.blocks = _summaries(plan, source.columns, places, env, result)
    return result


def _add_sketches_of_estimates(
    source: Source, calls: SourceCalls, span: Span
) -> tuple[dict[str, dict[str, int]], EstimatesPlan | None]:
    """Plan the sketches of estimated columns as a query's would be, with the calls that bound them."""
    if not (source.estimated or source.decisions):
        return {}, None
    from sql_stream.planner.estimates.companion_calls import plan_companions
    from sql_stream.planner.estimates.group_estimates import start_plan

    def add(column: Field, function: str, given: dict[str, Any]) -> int:
        parameters = (
            syntax.Operation("=", (syntax.Name((name,), span=span), syntax.Literal(value, span=span)), span=span)
            for name, value in given.items()
        )
        return calls.add(syntax.Call(function, (syntax.Name((column.name,), True, span=span), *parameters), span=span))

    places = {
        column.name: {name: add(column, *call) for name, call in _sketches_for(column.type).items()}
        for column in source.columns
        if column.name in source.estimated
    }
    found = {index: plan_companions(calls, index, weight=None, deletions=False) for index in range(len(calls.calls))}
    companions = {index: each for index, each in found.items() if each}
    return places, start_plan(companions, source.decisions, weighted=False, on_keys={})


def _sketches_for(of: Type) -> dict[str, tuple[str, dict[str, Any]]]:
    return {name: call for name, call in _SKETCHES.items() if name not in _QUARTILES or of.numeric or of.temporal}


def _add_calls(column: Field, calls: SourceCalls, planned: dict[str, int] | None, span: Span) -> dict[str, int]:
    """Plan those of one column's calls that are not `planned` yet, and return where each is."""
    written: Expr = ColumnRef(column.name, column.type)
    ordered = written
    spelling = None if column.type.undecided else column.type.spelling
    if spelling and (spelling.doubt or not (column.type.numeric or column.type.temporal)):
        ordered = ColumnRef(column.name, Type(Kind.TEXT))
    elif spelling:
        # A summary is how one finds out that a column is untidy, so it must not fail on that.
        ordered = as_ordered(written, span, lenient=True)
    places = dict(planned or {})
    exact = {"values": ("count", written), "usable": ("count", ordered)}
    if ordered.type.kind not in (Kind.OTHER, Kind.NULL):
        exact |= {"min": ("min", ordered), "max": ("max", ordered)}
    for name, (function, expression) in exact.items():
        places[name] = len(calls.calls)
        calls.add_exact(function, [expression], None, f"{name} of {column.name}", span)
    for name, (function, given) in _sketches_for(ordered.type).items():
        if not planned:
            places[name] = len(calls.calls)
            arguments = Arguments(function, (), dict(given), None, False, span)
            calls.add_sketch(arguments, [ordered if name in _QUARTILES else written], None, f"{name} of {column.name}")
    return places


def _columns(calls: list[Call], places: list[dict[str, int]]) -> list[OutputColumn]:
    def sketched(name: str) -> OutputColumn:
        sketch = next((calls[own[name]].sketch for own in places if name in own), None)
        kind = Kind.OTHER if name == "top" else Kind.NUMBER
        return OutputColumn(
            name, Type(kind), sketch.plugin.method if sketch else "none", sketch.plan.columns if sketch else ()
        )

    plain = {
        "column_name": Kind.TEXT,
        "column_type": Kind.TEXT,
        "nulls": Kind.INTEGER,
        "min": Kind.OTHER,
        "max": Kind.OTHER,
    }
    return [
        *(OutputColumn(name, Type(kind), aggregated=name == "nulls") for name, kind in plain.items()),
        *map(sketched, _SKETCHES),
    ]


def _summaries(
    plan: AggregatePlan, columns: list[Field], places: list[dict[str, int]], env: Environment, result: Result
) -> Iterator[Block]:
    def estimate(progress: Progress) -> Block | None:
        block = progress.estimates()
        return block and _lay_out(block, columns, places)

    if show := result.on_progress:
        result.on_progress = lambda progress: show(replace(progress, estimates=partial(estimate, progress)))
    for block in blocks_of(plan, env.settings, result):
        # A sketch's own notes advise on parameters, which SUMMARIZE does not take.
        env.notes[:] = [
            note for note in env.notes if not note.startswith(tuple(call.text for call in plan.finishing.calls))
        ]
        for column, own in zip(columns, _find_answers(block, places), strict=True):
            if unusable := own["values"] - own["usable"]:
                env.note(
                    f"{column.name}: the range and quartiles leave out {unusable:,} values that are not of its type"
                )
            _note_estimates(column.name, own, env)
        yield _lay_out(block, columns, places)


def _find_answers(block: Block, places: list[dict[str, int]]) -> list[dict[str, Any]]:
    return [{name: _first_cell(block.columns[place]) for name, place in own.items()} for own in places]


def _lay_out(block: Block, columns: list[Field], places: list[dict[str, int]]) -> Block:
    """The plan answers with one row of all its calls. This makes it a row for each of the source's columns."""
    found, rows = _find_answers(block, places), _first_cell(block.columns[-1])
    plain = [
        from_python([column.name for column in columns], dtypes.TEXT),
        from_python([column.type.kind.value for column in columns], dtypes.TEXT),
        from_python([rows - own["values"] for own in found], dtypes.INT64),
        *(from_python([own.get(end) for own in found], dtypes.MIXED) for end in ("min", "max")),
    ]
    cells = [[own.get(name, Answer(None, method="none")) for own in found] for name in _SKETCHES]
    return Block([*plain, *cells], block.partial)


def _note_estimates(name: str, answers: dict[str, Any], env: Environment) -> None:
    """A distinct count lacks bounds only if the values or the rows came from estimates."""
    if answers["distinct"].lower is not None:
        return
    median = answers.get("q50")
    if median and median.lower is not None:
        bounds = f"only its quartiles have bounds, with confidence {median.confidence:.2g}"
    else:
        bounds = "it has no bounds"
    env.note(f"{name}: its summary rests on a subquery's estimates, so {bounds}")


def _first_cell(cells: Column | Cells) -> Any:
    assert isinstance(cells, Column | list)
    return value_at(cells, 0) if isinstance(cells, Column) else cells[0]
