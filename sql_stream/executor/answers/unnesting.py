"""Take lists apart: find the rows that each row becomes, and the item of each list in them."""

from collections.abc import Sequence

import numpy as np

from sql_stream.answer_columns import PARTS, AnswerColumns, part_column, plain_values, split_part_column
from sql_stream.columns import Column, Frame, dtypes
from sql_stream.columns.combine import concat
from sql_stream.doubt import Doubt
from sql_stream.executor.answers.sketch_answers import make_typed_column
from sql_stream.plan.unnest_plan import UnnestedAnswer, UnnestedList, Unnesting
from sql_stream.plugin import Integers
from sql_stream.result import Cells
from sql_stream.schema import Kind, Type

# The columns of some lists' items, end to end, and the length of each list.
Items = tuple[dict[str, Column], Integers]


def unnest(plan: Unnesting, inputs: Frame, cells: Sequence[Cells] = ()) -> tuple[Integers, dict[str, Column]]:
    """The row that each new row comes from, and the new columns. `cells` are those of the plan's answers."""
    flat = [_flatten_lists(each, plan.inputs[each.column].type, inputs) for each in plan.lists]
    flat += [_flatten_answers(each, own) for each, own in zip(plan.answers, cells, strict=True)]
    longest = np.max([lengths for _, lengths in flat], axis=0, initial=plan.keeps_empty)
    owners = np.repeat(np.arange(inputs.height), longest)
    columns: dict[str, Column] = {}
    for items, lengths in flat:
        columns |= items if np.array_equal(lengths, longest) else _pad_items(items, lengths, longest, owners)
    return owners, columns


def _pad_items(items: dict[str, Column], lengths: Integers, longest: Integers, owners: Integers) -> dict[str, Column]:
    """A list that has run out gives a NULL, which is certain."""
    places = np.arange(len(owners)) - (np.cumsum(longest) - longest)[owners]
    rows = np.where(places < lengths[owners], (np.cumsum(lengths) - lengths)[owners] + places, lengths.sum())
    fillers = {"settled": Column.of(np.ones(1, bool)), "risk": Column.of(np.zeros(1))}
    return {
        name: concat([column, fillers.get(split_part_column(name)[1] or "") or Column.nulls(1)]).take(rows)
        for name, column in items.items()
    }


def _flatten_lists(plan: UnnestedList, type_: Type, inputs: Frame) -> Items:
    from sql_stream.expressions.further.lists import conform_items, flatten_lists

    items, lengths = flatten_lists(inputs[plan.column])
    assert type_.item
    items = conform_items(items, type_.item)
    if not plan.estimated:
        return {plan.column: items}, lengths
    # A list that is made from estimates has no bounds, and so neither have its items.
    owners = np.repeat(np.arange(inputs.height), lengths)
    settled, risk = (inputs[part_column(plan.column, part)].take(owners) for part in ("settled", "risk"))
    end = items.null_unless(settled.values)
    parts = {part_column(plan.column, part): each for part, each in zip(PARTS, (end, end, settled, risk), strict=True)}
    return {plan.column: items} | parts, lengths


def _flatten_answers(plan: UnnestedAnswer, cells: Cells) -> Items:
    if isinstance(cells, AnswerColumns) and cells.entries:
        entries, confidence, exact = cells.entries, cells.confidence, cells.exact
        lengths = np.diff(entries.starts)
        keys = {key: _retype(entries.frame[key], key in entries.written, each) for key, each in plan.types.items()}
    else:
        answers = cells.to_answers("") if isinstance(cells, AnswerColumns) else cells
        lengths = np.array([len(cell.value or ()) for cell in answers], np.int64)
        confidence = np.array([cell.confidence for cell in answers], np.float64)
        exact = np.array([cell.exact for cell in answers], bool)
        listed = [entry for cell in answers for entry in cell.value or ()]
        keys = {key: make_typed_column([entry[key] for entry in listed], each) for key, each in plan.types.items()}
    if plan.choice:
        in_doubt = int(np.maximum(lengths, 1)[~exact].sum())
        plan.choice.found = Doubt(in_doubt, in_doubt, countable=False)
    columns = {plan.name_column(key): values for key, values in keys.items()}
    if plan.measure:
        from sql_stream.executor.answers.estimates.cell_intervals import parts_of_cells

        value = keys[plan.measure]
        lower, upper = (keys.get(end) or Column.nulls(len(value)) for end in ("lower", "upper"))
        as_cells = AnswerColumns(value, lower, upper, np.repeat(confidence, lengths), np.repeat(exact, lengths))
        parts = parts_of_cells(as_cells, plan.types[plan.measure])
        columns |= {part_column(plan.name_column(plan.measure), part): parts[part] for part in PARTS}
    return columns, lengths


def _retype(column: Column, is_written: bool, type_: Type) -> Column:
    if column.dtype is not dtypes.MIXED and (column.dtype is dtypes.TEXT) == (type_.written or type_.kind == Kind.TEXT):
        return column
    return make_typed_column(plain_values(column, is_written), type_)
