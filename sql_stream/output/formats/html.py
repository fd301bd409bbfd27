"""A result for a notebook. Every value is escaped."""

from collections.abc import Sequence
from html import escape

from sql_stream.answer_columns import BoundedColumn
from sql_stream.columns import Column
from sql_stream.columns.python_values import to_python
from sql_stream.output.terminal import Style, counted, printable
from sql_stream.output.text.answer_text import cell_lines
from sql_stream.output.text.column_text import spell_column
from sql_stream.output.text.value_text import python_values
from sql_stream.result import Block, Cells, OutputColumn


def html_table(columns: Sequence[OutputColumn], blocks: Sequence[Block], notes: Sequence[str], fold: int) -> str:
    """The first `fold` rows, and as many entries of each list."""
    rows: list[str] = []
    for block in blocks:
        shown = block.take(slice(fold - len(rows)))
        cells = [_render_cells(column, data, fold) for column, data in zip(columns, shown.columns, strict=True)]
        rows += (f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    hidden = sum(map(len, blocks)) - len(rows)
    remarks = [f"… {counted(hidden, 'more row')}"] * (hidden > 0) + list(notes)
    header = "".join(f'<th style="{_choose_alignment(column)}">{_escape_text(column.name)}</th>' for column in columns)
    table = f"<table><thead><tr>{header}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
    return table + "".join(f"<p><small>{_escape_text(remark)}</small></p>" for remark in remarks)


def _render_cells(column: OutputColumn, data: Column | Cells, fold: int) -> list[str]:
    if isinstance(data, Column):
        contents = ["<i>NULL</i>" if text is None else _escape_text(text) for text in to_python(spell_column(data))]
        if isinstance(data, BoundedColumn):
            for row, estimate in zip(*data.list_estimates(column.type.written), strict=True):
                contents[row] = _escape_text(" ".join(cell_lines(estimate, (), Style())))
    else:
        cells = (cell_lines(answer, column.entries, Style(fold=fold)) for answer in python_values(column, data))
        contents = ["<pre>" + "\n".join(map(_escape_text, lines)) + "</pre>" for lines in cells]
    return [f'<td style="{_choose_alignment(column)}; vertical-align: top">{content}</td>' for content in contents]


def _choose_alignment(column: OutputColumn) -> str:
    return f"text-align: {'right' if column.type.numeric and not column.entries else 'left'}"


def _escape_text(text: str) -> str:
    return escape(printable(text))
