"""Draw a chart in a terminal. Bounds are shading, so that they show without colour."""

import math
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import groupby, pairwise
from typing import Any

from sql_stream.errors import QueryError
from sql_stream.output.charts.chart_data import BARS, Chart, Series
from sql_stream.output.terminal import Ink, Style, counted, pad, printable, shorten, width_of, wrap
from sql_stream.output.text.answer_text import bar, cell_lines
from sql_stream.output.text.number_text import NumberFormat
from sql_stream.output.text.value_text import text_of
from sql_stream.plugin import Answer

_NARROWEST, _WIDEST = 20, 120
_NARROWEST_BAR = 8
_MOST_PANELS = 6
# The height of a line's panel if it stands alone, and otherwise.
_TALL, _SHORT = 12, 5
_SOLID, _UP_TO_VALUE, _SHADE = "█", "▒", "░"
# A Braille character is two dots wide and four high. These are its bits, from the top row down.
_BRAILLE, _DOTS = 0x2800, ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


def draw_chart(chart: Chart, style: Style) -> list[str]:
    width = min(style.width or 80, _WIDEST)
    if width < _NARROWEST:
        raise QueryError(f"the terminal is too narrow for a chart, which needs {_NARROWEST} columns")
    shown, notes = _choose_panels(chart.series), list(chart.notes)
    lines: list[str] = []
    for series in shown:
        title = printable(" by ".join(filter(None, (series.name, chart.x_name))))
        lines += [""] * bool(lines) + [style.paint(shorten(title, width), Ink.BOLD)] * bool(title)
        lines += _draw_bars(series, width, style) if chart.kind == BARS else _draw_line(series, shown, width, style)
    if len(shown) < len(chart.series):
        notes.append(f"… and {len(chart.series) - len(shown):,} more; filter the query, or name the columns to draw")
    notes = _explain_bounds(chart.kind, shown) + notes
    return lines + [style.paint(line, Ink.FAINT) for note in notes for line in wrap(printable(note), width)]


def _choose_panels(series: list[Series]) -> list[Series]:
    """If there are too many, the largest groups of the first measures."""
    if len(series) <= _MOST_PANELS:
        return series
    by_size = (
        sorted(same, key=lambda each: -sum(abs(value or 0) for value in each.values))
        for _, same in groupby(series, lambda each: each.measure)
    )
    return [each for same in by_size for each in same][:_MOST_PANELS]


def _explain_bounds(kind: str, shown: Sequence[Series]) -> list[str]:
    points = [point for each in shown for point in zip(each.values, each.lower, each.upper, strict=True)]
    known = [(value, lower, upper) for value, lower, upper in points if value is not None]
    notes = ["some estimates have an unknown bound, which is not drawn"] * any(None in point for point in known)
    ends = [(value, end) for value, *both in known for end in both if end not in (None, value)]
    if not ends:
        return notes
    if kind == BARS:
        return [f"{_SOLID} to the near bound  {_UP_TO_VALUE} to the estimate  {_SHADE} to the far bound", *notes]
    # Narrow bounds hide under the line, so their size is also given in words.
    error = max(abs((value - end) / end) if end else math.inf for value, end in ends)
    size = f", all within ±{100 * error:.2g}%" if error <= 0.25 else ""
    return [f"{_SHADE} the bounds of the estimates{size}", *notes]


def _draw_bars(series: Series, width: int, style: Style) -> list[str]:
    points = list(zip(series.values, series.lower, series.upper, strict=True))[: style.fold]
    labels = [printable(label) for label in series.x[: style.fold]]
    texts = ["".join(cell_lines(Answer(*point, confidence=0), (), style)) for point in points]
    amounts = NumberFormat(are_amounts=True).respell(texts, [value for value, _, _ in points])
    amount_width = max(map(width_of, amounts))
    label_width = min(max(map(width_of, labels)), width // 3)
    room = width - label_width - amount_width - 4
    if room < _NARROWEST_BAR:
        # The table above has the numbers.
        amounts, amount_width, room = [], 0, width - label_width - 2
    place = _make_scale([0, *(each for point in points for each in point)], room)
    lines = []
    for at, (label, point) in enumerate(zip(labels, points, strict=True)):
        amount = [pad(amounts[at], amount_width, right=True)] if amounts else []
        drawn = style.paint(_draw_bar(point, place, room), Ink.CYAN)
        lines.append("  ".join([pad(shorten(label, label_width), label_width), *amount, drawn]).rstrip())
    hidden = len(series.x) - len(points)
    return lines + [style.paint(shorten(f"… {counted(hidden, 'more bar')}", width), Ink.FAINT)] * bool(hidden)


def _draw_bar(point: tuple[float | None, ...], place: Callable[[float], float], room: int) -> str:
    """From zero: solid as far as the truth surely reaches, and shaded between the bounds."""
    value, lower, upper = point
    if value is None:
        return ""
    zero = round(place(0))
    if lower == value == upper and value >= 0:
        return (" " * zero + (bar(max(place(value) - zero, 0) / room, room) or "▏" * (value > 0)))[:room].rstrip()
    low, high = (value if end is None else end for end in (lower, upper))
    cells = [" "] * room
    # An interval is rounded outwards, so even a narrow one takes a cell.
    first = min(math.floor(place(low)), room - 1)
    for at in range(first, max(math.ceil(place(high)), first + 1)) if low < high else ():
        cells[at] = _SHADE
    start, end = sorted((zero, round(place(value))))
    for at in range(start, end):
        cells[at] = _UP_TO_VALUE if cells[at] == _SHADE or (lower if value > 0 else upper) is None else _SOLID
    return "".join(cells).rstrip()


def _draw_line(series: Series, shown: Sequence[Series], width: int, style: Style) -> list[str]:
    """All panels share the scale of x, and those of one measure share that of y."""
    height = _TALL if len(shown) == 1 else _SHORT
    heights = _list_heights(series.measure, shown)
    all_ticks = (tick for each in shown for tick in _ticks(_list_heights(each.measure, shown)))
    margin = min(max(map(len, all_ticks), default=0), width // 2)
    room = width - margin - 2
    xs = [x for each in shown for x in each.x]
    across, up = _make_scale(list(map(_as_number, xs)), 2 * room - 1), _make_scale(heights, 4 * height - 1)
    columns = [round(across(_as_number(x))) for x in series.x]

    def trace(values: Sequence[float | None]) -> list[tuple[int, int]]:
        return _join_dots([None if y is None else (x, round(up(y))) for x, y in zip(columns, values, strict=True)])

    dots = [[0] * room for _ in range(height)]
    for x, y in trace(series.values):
        dots[y // 4][x // 2] |= _DOTS[3 - y % 4][x % 2]
    band: dict[int, range] = {}
    for x, y in (*trace(series.lower), *trace(series.values), *trace(series.upper)) if series.is_estimated else ():
        rows = band.get(x // 2, range(y // 4, y // 4))
        band[x // 2] = range(min(rows.start, y // 4), max(rows.stop, y // 4 + 1))
    ticks = _ticks(heights)
    ticks_by_row = dict(zip((0, height - 1) if len(ticks) == 2 else (height // 2,), ticks, strict=False))
    lines = []
    for row in reversed(range(height)):
        cells = (
            chr(_BRAILLE + bits) if bits else _SHADE if row in band.get(at, ()) else " "
            for at, bits in enumerate(dots[row])
        )
        runs = groupby("".join(cells).rstrip(), lambda cell: cell == _SHADE)
        drawn = "".join(style.paint("".join(run), Ink.FAINT if is_shade else Ink.CYAN) for is_shade, run in runs)
        axis = f"{shorten(ticks_by_row.get(row, ''), margin):>{margin}} {'┤' if row in ticks_by_row else '│'}"
        lines.append(style.paint(axis, Ink.FAINT) + drawn)
    return lines + [style.paint(line, Ink.FAINT) for line in _draw_x_axis(xs, margin, room)]


def _draw_x_axis(xs: Sequence[Any], margin: int, room: int) -> list[str]:
    ends = (min(xs, key=_as_number), max(xs, key=_as_number))
    first, last = (f"{x:.10g}" if isinstance(x, float) else text_of(x) or "" for x in ends)
    lines, width = [" " * margin + " └" + "─" * room], margin + 2 + room
    if first == last:
        return [*lines, shorten(first, width).center(width).rstrip()]
    if len(first) + len(last) + 2 > room:
        return [*lines, *wrap(f"{first} to {last}", width)]
    return [*lines, " " * (margin + 2) + first + last.rjust(room - len(first))]


def _list_heights(measure: str, shown: Sequence[Series]) -> list[float]:
    same = (each for each in shown if each.measure == measure)
    return [y for each in same for y in (*each.values, *each.lower, *each.upper) if y is not None]


def _ticks(heights: Sequence[float]) -> list[str]:
    """The lowest and the highest, with enough digits to tell them apart."""
    ends = sorted({min(heights), max(heights)}) if heights else []
    for digits in (4, 7, 10, 17):
        ticks = [f"{y:,.0f}" if 10**digits <= abs(y) < 1e15 else f"{y:,.{digits}g}" for y in ends]
        if len(set(ticks)) == len(ends):
            break
    return ticks


def _make_scale(values: Sequence[float | None], length: int) -> Callable[[float], float]:
    """From the range of the values to 0..length. Halving keeps the range of two huge floats finite."""
    halves = [value / 2 for value in values if value is not None] or [0]
    least, span = min(halves), max(halves) - min(halves)
    return lambda value: (value / 2 - least) / span * length if span else length / 2


def _join_dots(points: Sequence[tuple[int, int] | None]) -> list[tuple[int, int]]:
    """The dots of the lines from each point to the next. A NULL leaves a gap."""
    dots = [point for point in points if point]
    for start, end in dict.fromkeys(pairwise(points)):
        if start and end:
            steps = max(abs(end[0] - start[0]), abs(end[1] - start[1]))
            dots += [
                (
                    round(start[0] + (end[0] - start[0]) * step / steps),
                    round(start[1] + (end[1] - start[1]) * step / steps),
                )
                for step in range(1, steps)
            ]
    return dots


def _as_number(x: float | date) -> float:
    if not isinstance(x, date):
        return x
    return ((x if isinstance(x, datetime) else datetime.combine(x, time())) - datetime.min) / timedelta(seconds=1)
