"""What a package that adds a source or a format is asked for."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sql_stream.value_class import frozen_class


class Condition(NamedTuple):
    """`column comparator value`, where the comparator is one of = <> < <= > >=."""

    column: str
    comparator: str
    value: Any


@frozen_class
class ReadRequest:
    """A reader may ignore `columns` and `conditions`: the engine selects and filters whatever it is given."""

    # READ's options, apart from format and on_error.
    options: Mapping[str, Any]
    # The columns that the query needs. None asks for all of them, and only the first batch will be taken.
    columns: Sequence[str] | None = None
    # Every row that the query wants meets all of these.
    conditions: Sequence[Condition] = ()
