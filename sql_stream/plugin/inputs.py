"""What a method reads from each row."""

from enum import Enum

from sql_stream.value_class import frozen_class


class Takes(Enum):
    """The kinds of input. HASH, ITEM and POINT take as many expressions as the call gives."""

    # `Items` of any type, of which only the hashes are read.
    HASH = "hash"
    # `Items` of any type.
    ITEM = "item"
    # `Items` from one expression, of any type.
    VERTEX = "vertex"
    # float64.
    NUMBER = "number"
    # Numbers or times, kept exact: int64 (times as microseconds), uint64 or float64. Batches of one stream may differ.
    ORDERED = "ordered"
    # Finite float64 coordinates, a row per point.
    POINT = "point"
    # Booleans, with NULL as false.
    CONDITION = "condition"

    @property
    def hashed(self) -> bool:
        return self in (Takes.HASH, Takes.ITEM, Takes.VERTEX)

    @property
    def variadic(self) -> bool:
        return self in (Takes.HASH, Takes.ITEM, Takes.POINT)


@frozen_class
class Input:
    name: str
    takes: Takes
    optional: bool = False
    # For ORDERED: whether decimals may come as counts of their last place, which keeps more digits than floats do.
    in_units: bool = False


HASH = (Input("x", Takes.HASH),)
ITEM = (Input("x", Takes.ITEM),)
NUMBER = (Input("x", Takes.NUMBER),)
ORDERED = (Input("x", Takes.ORDERED),)
POINT = (Input("x", Takes.POINT),)
EDGE = (Input("u", Takes.VERTEX), Input("v", Takes.VERTEX))
