"""A sketch's cell for people: `4,908 ±1%`, or a small table with bars."""

import math
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.combine import choose
from sql_stream.columns.compare import compare, is_true
from sql_stream.columns.convert import to_float, to_text
from sql_stream.output.terminal import Ink, Style, pad, printable, shorten, width_of
from sql_stream.output.text.column_text import rewrite_rows
from sql_stream.output.text.value_text import text_of
from sql_stream.plugin import Answer

_EIGHTHS = " ▏▎▍▌▋▊▉"
BAR_WIDTH = 16
_NARROWEST_BAR = 6
_NARROWEST_ITEM = 8
# A wider interval is too lopsided for a percentage, and is shown by its ends.
_WIDEST_PERCENTAGE = 0.25
_TIME_UNITS = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1), ("ms", 0.001))
GAP = "  "


def cell_lines(answer: Answer, keys: Sequence[str], style: Style) -> list[str]:
    """The lines of a cell, whose list has these `keys` if it is one."""
    if answer.value is None:
        return [_plain(None, style)]
    if keys:
        unproved = [style.paint("(unproved)", Ink.FAINT)] if answer.value and not answer.confidence else []
        return _list(answer.value, keys, style) + _optimum(answer, style) + unproved
    if isinstance(answer.value, dict):
        return [f"{printable(key)} {_rounded(part)}" for key, part in answer.value.items()] + _optimum(answer, style)
    if answer.lower is not None or answer.upper is not None:
        # The ends of an exact answer differ only by the rounding of floats.
        ends = (answer.value, answer.value) if answer.exact else (answer.lower, answer.upper)
        return ["".join(_estimate(answer.value, *ends, style))]
    doubt = "" if answer.exact else " (likely)" if 0.5 < answer.confidence < 1 else " (unproved)"
    return [_plain(answer.value, style) + style.paint(doubt, Ink.FAINT)]


def spell_certain(value: Column, lower: Column, upper: Column) -> Column:
    """Those of very many estimates that are plain to spell, as `cell_lines` would; NULL for the rest."""
    if not all(end.dtype.is_numeric for end in (value, lower, upper)):
        return Column.nulls(len(value), dtypes.TEXT)
    value, lower, upper = map(to_float, (value, lower, upper))
    sizes = np.abs(value.values)
    # A column is spelled as Python spells its values only while they are of an ordinary size.
    ordinary = (sizes == 0) | ((sizes >= 1e-4) & (sizes <= 1e15))
    certain = ordinary & is_true(compare(value, "=", lower)) & is_true(compare(value, "=", upper))
    integers = np.where(certain, value.values, 0).astype(np.int64)
    texts = choose(integers == value.values, to_text(Column.of(integers)), to_text(value)).null_unless(certain)
    return rewrite_rows(texts, certain & (sizes >= 1000), lambda text: f"{Decimal(text):,}")


def bar(share: float, width: int) -> str:
    full, eighths = divmod(round(share * width * 8), 8)
    return ("█" * full + _EIGHTHS[eighths]).rstrip()


def _plain(value: Any, style: Style) -> str:
    text = text_of(value)
    return style.paint("NULL", Ink.FAINT) if text is None else printable(text)


def _is_number(value: Any) -> bool:
    return type(value) in (int, Decimal) or (isinstance(value, float) and math.isfinite(value))


def _rounded(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "[" + ", ".join(f"{part:.6g}" if isinstance(part, float) else _rounded(part) for part in value) + "]"
    if not _is_number(value):
        return _plain(value, Style())
    return f"{round(value):,}" if isinstance(value, int) or 1e5 <= abs(value) < 1e15 else f"{float(value):,.6g}"


def _estimate(value: Any, lower: Any, upper: Any, style: Style) -> tuple[str, str]:
    """The value, and its error. A value that is certain keeps all its digits."""
    if lower == upper and (lower is None or lower == value):
        if isinstance(value, Decimal):
            return f"{value:,f}", ""
        return f"{value:,}".removesuffix(".0") if _is_number(value) else _plain(value, style), ""
    error = _percentage(value, lower, upper) or _leeway(value, lower, upper) or _interval(lower, upper)
    return _rounded(value), " " + style.paint(error, Ink.FAINT)


def _percentage(value: Any, lower: Any, upper: Any) -> str | None:
    """The error relative to the truth, wherever in the interval that is, as eps measures it."""
    if not all(map(_is_number, (value, lower, upper))) or lower <= 0 <= upper:
        return None
    error = max(abs((float(value) - float(end)) / float(end)) for end in (lower, upper))
    if not 1e-6 <= error <= _WIDEST_PERCENTAGE:
        return None
    percent = round(100 * error, 1) if error >= 0.005 else float(f"{100 * error:.2g}")
    return f"±{percent:g}%"


def _leeway(value: Any, lower: Any, upper: Any) -> str | None:
    """The error of a time, rounded up."""
    if not all(isinstance(each, datetime) for each in (value, lower, upper)):
        return None
    seconds = max(value - lower, upper - value).total_seconds()
    unit, length = next((each for each in _TIME_UNITS if seconds >= 2 * each[1]), _TIME_UNITS[-1])
    return f"±{math.ceil(seconds / length):,} {unit}"


def _interval(lower: Any, upper: Any) -> str:
    if lower is None or upper is None:
        return f"(≤ {_rounded(upper)})" if lower is None else f"(≥ {_rounded(lower)})"
    return f"({_rounded(lower)} to {_rounded(upper)})"


def _optimum(answer: Answer, style: Style) -> list[str]:
    if answer.lower is None and answer.upper is None:
        return []
    bounds = _rounded(answer.lower) if answer.lower == answer.upper else _interval(answer.lower, answer.upper)[1:-1]
    return [style.paint(f"optimum: {bounds}", Ink.FAINT)]


def _list(entries: list[dict[str, Any]], keys: Sequence[str], style: Style) -> list[str]:
    if not entries:
        return [style.paint("(empty)", Ink.FAINT)]
    shown = entries[: style.fold]
    measure = next((key for key in ("count", "value") if key in keys), None)
    hidden = {"lower", "upper"} if measure else set()
    hidden |= {key for key in keys[1:] if all(entry.get(key) is None for entry in shown)}
    columns = [
        _measures(key, shown, style) if key == measure else _labels(key, shown, style)
        for key in keys
        if key not in hidden
    ]
    counts = [entry.get("count") for entry in shown]
    lines = _fit(columns, counts if len(counts) > 1 and all(map(_is_number, counts)) else None, style)
    if len(shown) < len(entries):
        lines.append(style.paint(f"… {len(entries) - len(shown):,} more, {len(entries):,} in all", Ink.FAINT))
    return lines


def _labels(key: str, entries: list[dict[str, Any]], style: Style) -> list[str]:
    values = [entry.get(key) for entry in entries]
    texts = [style.paint(printable(key), Ink.FAINT), *(_plain(value, style) for value in values)]
    if style.width and key != "item" and all(isinstance(each, float) for each in values):
        texts[1:] = _respell(texts[1:], values, are_amounts=False)
    return _aligned(texts, right=all(_is_number(each) and not isinstance(each, Decimal) for each in values))


def _measures(key: str, entries: list[dict[str, Any]], style: Style) -> list[str]:
    estimates = [_estimate(entry.get(key), entry.get("lower"), entry.get("upper"), style) for entry in entries]
    if style.width and all(_is_number(entry.get(key)) for entry in entries):
        texts = _respell(list(map("".join, estimates)), [entry[key] for entry in entries], are_amounts=True)
        return _aligned([style.paint(key, Ink.FAINT), *texts], right=True)
    values = _aligned([style.paint(key, Ink.FAINT), *(value for value, _ in estimates)], right=True)
    return _aligned([values[0], *(value + error for value, (_, error) in zip(values[1:], estimates, strict=True))])


def _respell(texts: list[str], values: list[Any], are_amounts: bool) -> list[str]:
    from sql_stream.output.text.number_text import NumberFormat

    return NumberFormat(are_amounts).respell(texts, values)


def _aligned(texts: list[str], right: bool = False) -> list[str]:
    width = max(map(width_of, texts))
    return [pad(text, width, right) for text in texts]


def _fit(columns: list[list[str]], counts: list[Any] | None, style: Style) -> list[str]:
    """Lay the columns side by side. To fit a terminal the bars narrow first, and then the first column."""
    widths = [width_of(column[0]) for column in columns]
    bar_width = BAR_WIDTH
    if style.width is not None:
        spare = style.width - sum(widths) - len(GAP) * (len(columns) - (counts is None))
        bar_width = 0 if counts is None else min(max(spare, _NARROWEST_BAR), BAR_WIDTH)
        if spare < bar_width:
            room = max(widths[0] + spare - bar_width, _NARROWEST_ITEM)
            columns = [_aligned([shorten(text.rstrip(), room) for text in columns[0]]), *columns[1:]]
    if counts and (largest := max(map(abs, counts))):
        columns = [*columns, ["", *(style.paint(bar(abs(count) / largest, bar_width), Ink.CYAN) for count in counts)]]
    return [GAP.join(line).rstrip() for line in zip(*columns, strict=True)]
