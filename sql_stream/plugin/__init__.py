"""Everything that a plugin needs. A plugin is a `Method`, which describes and answers, and a `State`, which counts."""

from importlib import import_module
from typing import TYPE_CHECKING

from sql_stream.errors import BadRows, DataError, LimitError, Refusal
from sql_stream.memory_guard import require_memory
from sql_stream.plugin.accumulator import Accumulator, GroupStates
from sql_stream.plugin.answer import EXACT_METHOD, Answer, Answers
from sql_stream.plugin.arrays import Booleans, Floats, Hashes, Integers, Numbers
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.context import Context
from sql_stream.plugin.hashing import combine_hashes
from sql_stream.plugin.inputs import EDGE, HASH, ITEM, NUMBER, ORDERED, POINT, Input, Takes
from sql_stream.plugin.items import Item, Items, Probe, item_order, unpack_item
from sql_stream.plugin.key_index import KeyIndex
from sql_stream.plugin.method import API_VERSION, Method, Plan, Rewrite, Trace, Yields
from sql_stream.plugin.parameters import REQUIRED, Choice, ItemParameter, Number, OrderedParameter, Parameter, eps
from sql_stream.plugin.read_request import Condition, ReadRequest
from sql_stream.plugin.saveable import Saveable, size_of
from sql_stream.plugin.saved_values import read_array, read_counts, read_floats, read_list, require_saved
from sql_stream.plugin.state import State
from sql_stream.plugin.toolkit.binomial import binomial_limits, binomial_tail, largest_where, smallest_where, trials_for
from sql_stream.plugin.toolkit.cells import Cells, Survivor
from sql_stream.plugin.toolkit.fixed_point import (
    UNITS_PER_ONE,
    Counters,
    FixedPoint,
    NetWeights,
    Units,
    as_weight,
    units_as_floats,
    units_as_integers,
)
from sql_stream.plugin.toolkit.hash_families import PRIME, HashFamily, field_keys, random_words
from sql_stream.plugin.toolkit.l0_sampler import L0Samplers
from sql_stream.plugin.toolkit.median_trick import cheapest_median, copy_failure, median_copies, median_failure

if TYPE_CHECKING:
    from sql_stream.plugin.exact_counts import ExactCounts
    from sql_stream.plugin.kept_items import KeptItems

__all__ = [
    "API_VERSION",
    "EDGE",
    "EXACT_METHOD",
    "HASH",
    "ITEM",
    "NUMBER",
    "ORDERED",
    "POINT",
    "PRIME",
    "REQUIRED",
    "UNITS_PER_ONE",
    "Accumulator",
    "Answer",
    "Answers",
    "BadRows",
    "Batch",
    "Booleans",
    "Cells",
    "Choice",
    "Condition",
    "Context",
    "Counters",
    "DataError",
    "ExactCounts",
    "FixedPoint",
    "Floats",
    "GroupStates",
    "HashFamily",
    "Hashes",
    "Input",
    "Integers",
    "Item",
    "ItemParameter",
    "Items",
    "KeptItems",
    "KeyIndex",
    "L0Samplers",
    "LimitError",
    "Method",
    "NetWeights",
    "Number",
    "Numbers",
    "OrderedParameter",
    "Parameter",
    "Plan",
    "Probe",
    "ReadRequest",
    "Refusal",
    "Rewrite",
    "Saveable",
    "State",
    "Survivor",
    "Takes",
    "Trace",
    "Units",
    "Yields",
    "as_weight",
    "binomial_limits",
    "binomial_tail",
    "cheapest_median",
    "combine_hashes",
    "copy_failure",
    "eps",
    "field_keys",
    "item_order",
    "largest_where",
    "median_copies",
    "median_failure",
    "random_words",
    "read_array",
    "read_counts",
    "read_floats",
    "read_list",
    "require_memory",
    "require_saved",
    "size_of",
    "smallest_where",
    "trials_for",
    "units_as_floats",
    "units_as_integers",
    "unpack_item",
]


if not TYPE_CHECKING:

    def __getattr__(name):
        """Few queries need these, so they are loaded on first use."""
        modules = {"ExactCounts": "exact_counts", "KeptItems": "kept_items"}
        if name not in modules:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{modules[name]}"), name)
