"""The last answer at the prompt, which `.chart` draws without running the query again."""

import shlex

from sql_stream.columns import Column
from sql_stream.errors import QueryError
from sql_stream.output.charts.chart_data import BARS, LINE, choose_chart
from sql_stream.output.charts.chart_text import draw_chart
from sql_stream.output.terminal import Style
from sql_stream.result import Block, Result

_MOST_ROWS, _MOST_BYTES = 100_000, 32 << 20
_KINDS = {"bar": BARS, "bars": BARS, "line": LINE, "lines": LINE}


class LastResult:
    def __init__(self, result: Result) -> None:
        self._columns, self._cumulative = result.columns, result.cumulative
        self._blocks: list[Block] = []
        self._rows = self._bytes = 0
        # False until the last block has come.
        self.is_whole = False

    def keep(self, block: Block) -> None:
        if self._cumulative:
            self._blocks, self._rows, self._bytes = [], 0, 0
        elif block.provisional:
            return
        self._rows += len(block)
        if self._fits():
            self._bytes += sum(each.nbytes for each in block.columns if isinstance(each, Column))
        if not self._fits():
            self._blocks.clear()
        elif len(block):
            # Text points into the whole block of input that it was read from.
            kept = [each.compact() if type(each) is Column else each for each in block.columns]
            self._blocks.append(Block(kept))

    def draw(self, request: str, style: Style) -> str:
        """The request is `[bars|line] [COLUMN...] [by COLUMN...]`."""
        if not self._fits():
            message = (
                f"the result was too large to keep: a chart takes up to {_MOST_ROWS:,} rows and {_MOST_BYTES >> 20} MB"
            )
            raise QueryError(message, hint="group the rows first, as with GROUP BY TUMBLE(ts, '1 hour')")
        words = _split_words(request)
        kind = _KINDS.get(words[0].lower()) if words else None
        words = words[bool(kind) :]
        by = next((at for at, word in enumerate(words) if word.lower() == "by"), len(words))
        chart = choose_chart(self._columns, self._blocks, kind, words[:by], words[by + 1 :])
        if not self.is_whole:
            chart.notes.append("partial: the query did not run to its end")
        return "\n".join(draw_chart(chart, style)) + "\n"

    def _fits(self) -> bool:
        return self._rows <= _MOST_ROWS and self._bytes <= _MOST_BYTES


def _split_words(request: str) -> list[str]:
    words = shlex.shlex(request, posix=True)
    words.whitespace, words.whitespace_split, words.commenters = " \t,", True, ""
    try:
        return list(words)
    except ValueError:
        raise QueryError(f"a quote is not closed in {request}") from None
