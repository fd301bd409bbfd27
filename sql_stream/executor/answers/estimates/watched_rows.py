"""Count the rows that WHERE, GROUP BY or WEIGHT BY may treat wrongly, because they decide on estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from threading import Lock

import numpy as np

from sql_stream.columns import Frame, Mask
from sql_stream.columns.compare import is_true
from sql_stream.doubt import Decision, Doubt, Placement
from sql_stream.executor.answers.estimates.ranking import Ranking
from sql_stream.expressions import Expr
from sql_stream.expressions.estimates.estimate_nodes import (
    columns_for_intervals,
    interval_of,
    own_risk_of,
    shared_risk_of,
)
from sql_stream.schema import Field
from sql_stream.sources.source import Piece, Rows, Scan, Source, Step

# A row's position is its piece's number times this, plus its place in the piece.
_PIECE_STRIDE = 1 << 36


def judge_condition(condition: Expr, frame: Frame) -> tuple[Mask, Doubt]:
    """The rows that a condition keeps, and how many are in doubt. The risk leaves out that of subqueries' values."""
    interval = interval_of(condition, frame)
    kept, in_doubt = is_true(interval.value), ~interval.settled
    risk = float(own_risk_of([condition], frame).sum())
    return kept, Doubt(int((kept & in_doubt).sum()), int((~kept & in_doubt).sum()), risk)


class Clauses:
    """A query's WHERE, and the keys and the weight of the rows that it keeps."""

    def __init__(
        self, where: Expr | None, placements: Sequence[tuple[list[Expr], Placement]] = (), clause: str = "WHERE"
    ) -> None:
        self._where, self._on_where, self._placements = where, Decision(clause), placements
        self.decisions = (self._on_where, *(decision for _, decision in placements))
        placed = [each for expressions, _ in placements for each in expressions]
        self.columns = columns_for_intervals([where, *placed] if where else placed)
        self._lock = Lock()
        self._unseen = [[where] if where else [], *(expressions for expressions, _ in placements)]

    def observe(self, frame: Frame, start: int) -> None:
        kept, doubt = judge_condition(self._where, frame) if self._where else (np.ones(frame.height, bool), Doubt())
        doubts = [doubt]
        for expressions, _ in self._placements:
            settled = np.all([interval_of(each, frame).settled for each in expressions], axis=0)
            moved = int((kept & ~settled).sum())
            doubts.append(Doubt(moved, moved, float(own_risk_of(expressions, frame)[kept].sum())))
        with self._lock:
            for decision, found in zip(self.decisions, doubts, strict=True):
                # The risk of a subquery's value counts once, with the first batch.
                decision.found += found + Doubt(risk=shared_risk_of(self._unseen.pop(0)) if self._unseen else 0)


class Watched(Source):
    """The rows of a source, unchanged. Each is counted once, because a further pass reads them from the spool."""

    def __init__(self, inner: Source, watcher: Clauses | Ranking) -> None:
        self.inner, self._watcher = inner, watcher
        self.name, self.size, self.estimated_rows = inner.name, inner.size, inner.estimated_rows
        self.skips_errors = inner.skips_errors
        self._own = (watcher,) if isinstance(watcher, Ranking) else watcher.decisions
        self.columns, self.two_sided, self.rereadable = inner.columns, inner.two_sided, False
        self.estimated, self.decisions = inner.estimated, (*inner.decisions, *self._own)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        wider = replace(scan, columns=[*scan.columns, *sorted(self._watcher.columns.difference(scan.columns))])
        for number, piece in enumerate(self.inner.pieces(wider)):
            yield partial(self._watch, piece, number * _PIECE_STRIDE, scan.columns)

    def describe_step(self) -> Step:
        return Step("", {"": self.inner})

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        return self.inner.late_column(path)

    def take_whole(self) -> None:
        self.inner.take_whole()

    def notes(self) -> list[str]:
        return [*self.inner.notes(), *(note for decision in self._own for note in decision.notes())]

    def _watch(self, piece: Piece, start: int, names: Sequence[str]) -> Iterator[Rows]:
        for rows in piece():
            if rows.frame.height:
                self._watcher.observe(rows.frame, start)
            start += rows.frame.height
            yield replace(rows, frame=Frame({name: rows.frame[name] for name in names}, rows.frame.height))
