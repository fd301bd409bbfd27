"""Build window calls, and the WINDOW and QUALIFY clauses."""

from typing import Any

from sql_stream.errors import QueryError, Span
from sql_stream.language import syntax
from sql_stream.language.lexer import Token
from sql_stream.language.syntax import Expression, FrameEnd, Window

_SIDES = ("preceding", "current", "following")


class WindowBuilder:
    def window_call(self, span: Span, call: syntax.Call, window: Window) -> Expression:
        return syntax.WindowCall(call, window, span=span)

    def window_call_with_nulls(
        self, span: Span, name: Token, arguments: tuple[Expression, ...], rule: str, window: Window
    ) -> Expression:
        return syntax.WindowCall(syntax.Call(name.lower, arguments, span=span), window, rule == "ignore", span=span)

    def window_name(self, span: Span, name: Token) -> Window:
        return Window(name.content.lower(), span=span)

    def window(self, span: Span, *parts: Any) -> Window:
        *named, partition_by, order_by, frame = parts
        return Window(named[0].base if named else None, partition_by, order_by.get("order_by", ()), frame, span=span)

    def partition_by(self, span: Span, *keys: Expression) -> tuple[Expression, ...]:
        return keys

    def frame(self, span: Span, unit: str | None = None, *ends: FrameEnd) -> syntax.WindowFrame | None:
        if unit is None:
            return None
        start, end = ends if len(ends) == 2 else (ends[0], FrameEnd("current", span=span))
        starts_last = start.side == "following" and not start.distance
        ends_first = end.side == "preceding" and not end.distance
        if starts_last or ends_first or _SIDES.index(start.side) > _SIDES.index(end.side):
            raise QueryError("this frame ends before it starts", span, "write BETWEEN the earlier end AND the later")
        return syntax.WindowFrame(unit, start, end, span=span)

    def frame_end(self, span: Span, distance: Expression, side: str) -> FrameEnd:
        return FrameEnd(side, distance, span=span)

    def unbounded_end(self, span: Span, side: str) -> FrameEnd:
        return FrameEnd(side, span=span)

    def current_row(self, span: Span) -> FrameEnd:
        return FrameEnd("current", span=span)

    def named_window(self, span: Span, name: Token, window: Window) -> syntax.NamedWindow:
        return syntax.NamedWindow(name.content.lower(), window, span=span)

    def windows(self, span: Span, *windows: syntax.NamedWindow) -> dict[str, Any]:
        return {"windows": windows}

    def qualify(self, span: Span, condition: Expression | None = None) -> dict[str, Any]:
        return {"qualify": condition}
