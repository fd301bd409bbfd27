"""Errors and notes, on standard error. They quote users' text, so all of it is escaped."""

import sys
from contextlib import suppress

from sql_stream.errors import Span, SqlStreamError, without_secrets
from sql_stream.output.terminal import Ink, Style, printable, width_of, wrap

# How much of a very long line is quoted, away from a terminal.
_QUOTED_WIDTH = 160


def say(text: str, ink: Ink | None = None) -> None:
    """Print text that is already safe. With nowhere to complain to, the work goes on."""
    with suppress(OSError):
        print(Style.of(sys.stderr).paint(text, ink) if ink else text, file=sys.stderr, flush=True)


def note(text: str, label: str = "note") -> None:
    say(_labelled(label, text, Ink.YELLOW, Style.of(sys.stderr)))


def report(error: BaseException, debug: bool = False) -> None:
    if debug:
        import traceback

        say(printable("".join(traceback.format_exception(error)), keep="\n"))
    say(describe(_as_ours(error, debug), Style.of(sys.stderr)))


def describe(error: SqlStreamError, style: Style) -> str:
    lines = [_labelled("error", error.message, Ink.RED, style)]
    if error.span:
        lines += _quote(error.span, style)
    if error.hint:
        lines.append(_labelled("hint", error.hint, Ink.CYAN, style))
    return "\n".join(lines)


def _as_ours(error: BaseException, debug: bool) -> SqlStreamError:
    if isinstance(error, SqlStreamError):
        return error
    if isinstance(error, MemoryError):
        return SqlStreamError("the machine ran out of memory", hint="lower --memory or --threads")
    if isinstance(error, OSError) and error.strerror:
        return SqlStreamError(f"{error.filename}: {error.strerror}" if error.filename else error.strerror)
    hint = "this is a bug in sql-stream" + ("" if debug else "; --debug shows where")
    return SqlStreamError(f"unexpected {type(error).__name__}: {error}", hint=hint)


def _labelled(label: str, text: str, ink: Ink, style: Style) -> str:
    """Every line after the first is indented, so that quoted text cannot pass for a message of its own."""
    margin = len(label) + 2
    room = style.width and style.width - margin
    lines = [part for line in printable(text, keep="\n").split("\n") for part in wrap(line, room)]
    return style.paint(f"{label}:", ink) + " " + ("\n" + " " * margin).join(lines)


def _quote(span: Span, style: Style) -> list[str]:
    """The place, and its line with carets beneath. A long line is cut down to what surrounds the place."""
    room = (style.width or _QUOTED_WIDTH) - 6
    script = without_secrets(span.script, keep_length=True)
    before = script[span.start - span.column + 1 : span.start]
    rest = script[span.start : span.start + room + 1].partition("\n")[0].rstrip("\r")
    lead = _shown(before[-room - 1 :])
    if width_of(lead + _shown(rest)) > room and width_of(lead) > room // 2:
        lead = "…" + _within(lead[::-1], room // 2)[::-1]
    room -= width_of(lead)
    tail = _within(_shown(rest), room)
    carets = "^" * max(min(width_of(_shown(rest[: span.end - span.start])), room), 1)
    place = f"{printable(span.file)}, " if span.file else ""
    return [
        style.paint(f"  at {place}line {span.line}, column {span.column}", Ink.FAINT),
        f"    {lead}{tail}{'' if tail == _shown(rest) else '…'}",
        f"    {' ' * width_of(lead)}{style.paint(carets, Ink.RED)}",
    ]


def _shown(source: str) -> str:
    return printable(source.replace("\t", "    "))


def _within(text: str, width: int) -> str:
    text = text[:width]
    while width_of(text) > width:
        text = text[:-1]
    return text
