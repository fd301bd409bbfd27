"""UNNEST, as the executor does it."""

from sql_stream.doubt import Decision
from sql_stream.expressions import Expr
from sql_stream.schema import Type
from sql_stream.value_class import value_class


@value_class
class UnnestedList:
    # The column of its items. The lists themselves are the input of the same name.
    column: str
    text: str
    estimated: bool


@value_class
class UnnestedAnswer:
    """A sketch's list, each of whose keys becomes a column."""

    call: int
    text: str
    types: dict[str, Type]
    # The key that holds the estimate, if any does.
    measure: str | None
    # Set if the sketch chooses the entries, so that an inexact list may have the wrong ones.
    choice: Decision | None

    def name_column(self, key: str) -> str:
        return f"entry {self.call} {key}"


@value_class
class Unnesting:
    """Lists that are taken apart side by side. A row becomes as many as its longest list has items."""

    # What it needs of each row: the lists, and the parts of any intervals.
    inputs: dict[str, Expr]
    lists: tuple[UnnestedList, ...]
    answers: tuple[UnnestedAnswer, ...] = ()
    # Whether a row with no items stays, with NULL for them, as in a LEFT JOIN.
    keeps_empty: bool = False

    @property
    def estimated(self) -> set[str]:
        measures = {each.name_column(each.measure) for each in self.answers if each.measure}
        return measures | {each.column for each in self.lists if each.estimated}

    def describe(self) -> str:
        return ", ".join([*(each.text for each in self.lists), *(each.text for each in self.answers)])
