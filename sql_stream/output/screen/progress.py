"""The progress bar of a long query, and its estimates so far."""

import sys
from dataclasses import replace
from time import monotonic

from sql_stream.output.formats.writer import writer_for
from sql_stream.output.screen.overlay import Overlay
from sql_stream.output.terminal import Ink, Style, counted, shorten, width_of, wrap
from sql_stream.output.text.answer_text import bar
from sql_stream.result import OutputColumn, Progress

_QUIET_SECONDS = 0.5
_SECONDS_BETWEEN_ESTIMATES = 1.0
_ESTIMATED_ROWS = 10
_BAR_WIDTH = 30
_SECONDS_BEFORE_HINT = 2.0
_SLOW_ROWS_PER_SECOND = 20_000


class ProgressBar:
    """Shows the estimates too if it is given the result's columns."""

    def __init__(self, columns: list[OutputColumn] | None, hint_if_slow: str | None = None) -> None:
        self._overlay = Overlay(sys.stderr.buffer)
        self._columns, self._hint = columns, hint_if_slow
        self._estimates: list[str] = []
        self._shown_from = monotonic() + _QUIET_SECONDS
        self._next_estimate = self._shown_from

    def update(self, progress: Progress) -> None:
        if monotonic() < self._shown_from:
            return
        style = replace(Style.of(sys.stderr), fold=_ESTIMATED_ROWS)
        if self._hint and not progress.rows:
            # Rows are counted a block at a time, so a count of none would be wrong.
            waiting = f"waiting for the end of the input · {format_duration(progress.seconds)}"
            self._overlay.draw([waiting, *self._hint_lines(progress, style)])
            return
        if self._columns and monotonic() >= self._next_estimate:
            began = monotonic()
            if block := progress.estimates():
                self._estimates = writer_for("table", self._columns, style).whole([block]).decode().splitlines()
            # The work is paused meanwhile, so costly estimates are asked for less often.
            self._next_estimate = began + max(_SECONDS_BETWEEN_ESTIMATES, 20 * (monotonic() - began))
        heading = [style.paint("so far:", Ink.FAINT)] if self._estimates else []
        self._overlay.draw(
            [progress_line(progress, style), *self._hint_lines(progress, style), *heading, *self._estimates]
        )

    def _hint_lines(self, progress: Progress, style: Style) -> list[str]:
        is_slow = progress.seconds >= _SECONDS_BEFORE_HINT and progress.rows < _SLOW_ROWS_PER_SECOND * progress.seconds
        return (
            [style.paint(line, Ink.FAINT) for line in wrap(self._hint, style.width)] if self._hint and is_slow else []
        )

    def erase(self) -> None:
        self._overlay.erase()

    def stop(self) -> None:
        self.erase()
        self._shown_from = float("inf")


def progress_line(progress: Progress, style: Style) -> str:
    facts = [f"pass {progress.pass_number} of {max(progress.passes, progress.pass_number)}"]
    facts.append(f"{_brief(progress.rows)} rows" if progress.rows >= 1000 else counted(progress.rows, "row"))
    if progress.seconds > 0:
        facts.append(f"{_brief(progress.rows / progress.seconds)}/s")
    width = style.width or 80
    if not progress.fraction:
        return shorten(" · ".join([*facts, format_duration(progress.seconds)]), width)
    done = min(progress.fraction, 1.0)
    text = f" {done:4.0%} " + " · ".join([*facts, f"{format_duration(progress.seconds * (1 - done) / done)} left"])
    # The bar keeps its length while the figures beside it change theirs.
    length = max(min(_BAR_WIDTH, width - max(width_of(text), 56)), 0)
    filled = bar(done, length)
    return shorten(style.paint(filled, Ink.CYAN) + style.paint("░" * (length - len(filled)), Ink.FAINT) + text, width)


def format_duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, whole_seconds = divmod(round(seconds), 60)
    return f"{minutes} min {whole_seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def _brief(number: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if number >= size:
            return f"{number / size:.1f}{suffix}"
    return f"{number:.0f}"
