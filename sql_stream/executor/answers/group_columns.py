"""What the clauses after GROUP BY can ask about groups."""

from collections.abc import Iterable
from typing import Protocol

from sql_stream.columns import Frame
from sql_stream.plugin import Integers
from sql_stream.result import Cells


class GroupColumns(Protocol):
    def frame(self, names: Iterable[str], groups: Integers) -> Frame: ...

    def cells(self, index: int, groups: Integers) -> Cells: ...

    def notes(self, groups: Integers) -> list[str]: ...
