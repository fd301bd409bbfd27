"""Everything that a plugin needs. A plugin is a `Method`, which describes and answers, and a `State`, which counts."""

from sql_stream.errors import BadRows, DataError, LimitError, Refusal
from sql_stream.plugin.answer import Answer, Answers
from sql_stream.plugin.arrays import Booleans, Floats, Hashes, Integers, Numbers
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.context import Context
from sql_stream.plugin.hashing import combine_hashes
from sql_stream.plugin.inputs import EDGE, HASH, ITEM, NUMBER, ORDERED, POINT, Input, Takes
from sql_stream.plugin.items import Item, Items, Probe, item_order, unpack_item
from sql_stream.plugin.key_index import KeyIndex
from sql_stream.plugin.method import API_VERSION, Method, Plan, Rewrite, Yields
from sql_stream.plugin.parameters import REQUIRED, Choice, ItemParameter, Number, OrderedParameter, Parameter, eps
from sql_stream.plugin.state import Saveable, State, size_of

__all__ = [
    "API_VERSION",
    "EDGE",
    "HASH",
    "ITEM",
    "NUMBER",
    "ORDERED",
    "POINT",
    "REQUIRED",
    "Answer",
    "Answers",
    "BadRows",
    "Batch",
    "Booleans",
    "Choice",
    "Context",
    "DataError",
    "Floats",
    "Hashes",
    "Input",
    "Integers",
    "Item",
    "ItemParameter",
    "Items",
    "KeyIndex",
    "LimitError",
    "Method",
    "Number",
    "Numbers",
    "OrderedParameter",
    "Parameter",
    "Plan",
    "Probe",
    "Refusal",
    "Rewrite",
    "Saveable",
    "State",
    "Takes",
    "Yields",
    "combine_hashes",
    "eps",
    "item_order",
    "size_of",
    "unpack_item",
]
