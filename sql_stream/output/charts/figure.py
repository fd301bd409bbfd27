"""A chart drawn by matplotlib: a panel for each measure, with bands around lines and whiskers on bars."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from sql_stream.output.charts.chart_data import BARS, Chart, Series
from sql_stream.output.terminal import printable

_MOST_BARS, _MOST_LINES, _LONGEST_LABEL = 40, 10, 60
# Otherwise matplotlib would evaluate whatever stands between two dollar signs.
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


class ShownFigure(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png")
        return image.getvalue()


def draw_figure(chart: Chart) -> Figure:
    measures: dict[str, list[Series]] = {}
    for each in chart.series:
        measures.setdefault(each.measure, []).append(each)
    is_bars, notes = chart.kind == BARS, list(chart.notes)
    height = 1 + 0.25 * min(len(chart.series[0].x), _MOST_BARS) if is_bars else 3
    figure = ShownFigure(figsize=(8, height * len(measures)), layout="constrained")
    panels = figure.subplots(len(measures), sharex=not is_bars, squeeze=False)[:, 0]
    for axes, (measure, series) in zip(panels, measures.items(), strict=True):
        notes += _draw_bars(axes, series[0]) if is_bars else _draw_lines(axes, series)
        axes.set_title(_label(measure), loc="left", **_AS_TEXT)
        axes.spines[["top", "right"]].set_visible(False)
    (panels[-1].set_ylabel if is_bars else panels[-1].set_xlabel)(_label(chart.x_name), **_AS_TEXT)
    if any(_has_unknown_bounds(each) for each in chart.series):
        notes.append("some bounds are unknown, and are not drawn")
    if notes:
        figure.supxlabel(printable("; ".join(dict.fromkeys(notes))), fontsize="small", **_AS_TEXT)
    return figure


def _draw_bars(axes: Axes, series: Series) -> list[str]:
    """Gives notes on what is left out."""
    values, lower, upper = (each[:_MOST_BARS] for each in _as_arrays(series))
    places = np.arange(len(values))
    axes.barh(places, values, alpha=0.7)
    if series.is_estimated:
        axes.errorbar((lower + upper) / 2, places, xerr=(upper - lower) / 2, fmt="none", color="black", capsize=3)
    axes.set_yticks(places, list(map(_label, series.x[:_MOST_BARS])), **_AS_TEXT)
    axes.set_ylim(len(values) - 0.5, -0.5)
    return [f"the first {_MOST_BARS} of {len(series.x):,} bars"] if len(series.x) > _MOST_BARS else []


def _draw_lines(axes: Axes, series: list[Series]) -> list[str]:
    """Gives notes on what is left out."""
    lines = []
    for each in series[:_MOST_LINES]:
        values, lower, upper = _as_arrays(each)
        lines += axes.plot(each.x, values, marker="." if len(values) <= _MOST_BARS else None, linewidth=1)
        if each.is_estimated:
            axes.fill_between(each.x, lower, upper, alpha=0.25, color=lines[-1].get_color(), linewidth=0)
    if isinstance(locator := axes.xaxis.get_major_locator(), AutoDateLocator):
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    if any(each.group for each in series):
        names = [_label(each.group) for each in series[:_MOST_LINES]]
        for text in axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False).get_texts():
            text.set(**_AS_TEXT)
    return [f"the first {_MOST_LINES} of {len(series):,} lines"] if len(series) > _MOST_LINES else []


def _as_arrays(series: Series) -> list[np.ndarray[Any, Any]]:
    """None becomes NaN, which is not drawn."""
    return [np.array(each, float) for each in (series.values, series.lower, series.upper)]


def _has_unknown_bounds(series: Series) -> bool:
    values, lower, upper = _as_arrays(series)
    return bool((np.isnan(lower + upper) & ~np.isnan(values)).any())


def _label(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")
