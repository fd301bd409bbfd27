"""The tree of a file's columns. Files with the same schema share one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from sql_stream.columns import Column, DType, Mask, dtypes
from sql_stream.columns.column import Buffers
from sql_stream.schema import Field, Kind, Type
from sql_stream.sources.columnar.parquet import _parquet
from sql_stream.sources.columnar.parquet.arrow_hints import ArrowField, Hint
from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable
from sql_stream.sources.columnar.parquet.logical_types import (
    Physical,
    Reading,
    choose_reading,
    is_instant,
    logical_type_of,
    storage_of,
)
from sql_stream.sources.file_reader import FieldPath, find_name

# A SchemaElement of parquet.thrift, and the numbers of its fields.
Element = dict[int, Any]
TYPE, TYPE_LENGTH, REPETITION, _NAME, CHILD_COUNT = 1, 2, 3, 4, 5
_OPTIONAL, REPEATED = 1, 2
_DEEPEST = 100
_WIDEST_VALUE = 1 << 24


class Leaf:
    """A column with at most one value in a row, which the cursor decodes."""

    def __init__(self, element: Element, number: int, definition_level: int, hint: Hint) -> None:
        self.number, self.definition_level = number, definition_level
        # Why it cannot be read. That is an error only for a query that uses it.
        self.fault: str | None = None
        physical, length = element[TYPE], element.get(TYPE_LENGTH, 0)
        self.logical = logical_type_of(element)
        try:
            if physical not in range(len(Physical)):
                raise Unreadable(f"its physical type, number {physical}, is not supported")
            if physical == Physical.FIXED_LEN_BYTE_ARRAY and not 0 < length <= _WIDEST_VALUE:
                raise Unreadable(f"values of {length} bytes are not supported")
            self.physical_type: int = Physical(physical)
            self.storage: np.dtype[Any] = storage_of(Physical(physical), length)
            reading = choose_reading(Physical(physical), length, self.logical, hint)
        except Unreadable as fault:
            self.fault, reading = str(fault), Reading(dtypes.BINARY, None, "")
        self.dtype, self._convert, self.order = reading
        self.is_text = self.dtype is dtypes.TEXT

    def to_column(self, values: Any, valid: Mask | None = None, buffers: Buffers = ()) -> Column:
        stored = Column(self.dtype, values, valid, buffers)
        return self._convert(stored) if self._convert else stored


class Node:
    """A column, or a field of a record. One that is no leaf is nested: a record, a list or a map."""

    def __init__(self, path: FieldPath, arrow: ArrowField | None) -> None:
        self.path, self.arrow = path, arrow
        self.leaf: Leaf | None = None
        # Only a record has them.
        self.fields: dict[str, Node] = {}
        # Where it and its descendants lie among the schema's elements, and among a row group's column chunks.
        self.elements = self.chunks = range(0)
        self.type = dtypes.NESTED.type

    @property
    def dtype(self) -> DType:
        return self.leaf.dtype if self.leaf else dtypes.NESTED


class Schema:
    def __init__(self, encoded: bytes, arrow_schema: bytes, column_orders: bytes) -> None:
        self.elements: list[Element] = _parquet.read_thrift(encoded, is_list=True)
        if not self.elements or not all(map(_is_well_formed, self.elements)):
            raise Damaged("its schema is malformed")
        self._next_element = 0
        # The physical type and the path of each of a row group's column chunks.
        self.chunk_columns: list[tuple[int, FieldPath]] = []
        self.root = self._read_node((), 0, ArrowField.root_of(arrow_schema))
        if self._next_element != len(self.elements):
            raise Damaged("its schema has columns outside its tree")
        self.names = list(self.root.fields)
        self.types = [node.type for node in self.root.fields.values()]
        # A ColumnOrder for each leaf. Early writers gave none.
        self.orders: list[Any] = _parquet.read_thrift(column_orders, is_list=True) if column_orders else []

    def find(self, path: FieldPath) -> Node | None:
        node = self.root
        for key in path:
            if (name := key if key in node.fields else find_name(key, list(node.fields))) is None:
                return None
            node = node.fields[name]
        return node

    def _read_node(self, path: FieldPath, definition_level: int, arrow: ArrowField | None) -> Node:
        first_element, first_chunk = self._next_element, len(self.chunk_columns)
        element, node = self._peek(), Node(path, arrow)
        self._next_element += 1
        if len(path) > _DEEPEST:
            raise Unreadable(f"its columns nest more than {_DEEPEST} deep")
        repetition = element.get(REPETITION) if path else None
        definition_level += repetition == _OPTIONAL
        if path and TYPE in element and not element.get(CHILD_COUNT):
            leaf = Leaf(element, first_chunk, definition_level, arrow.hint() if arrow else Hint())
            node.leaf = None if repetition == REPEATED else leaf
            node.type = replace(leaf.dtype.type, zoned=True) if is_instant(element) else leaf.dtype.type
            self.chunk_columns.append((element[TYPE], path))
        else:
            fields = dict(self._read_children(node, element.get(CHILD_COUNT, 0), definition_level))
            if not path or (repetition != REPEATED and logical_type_of(element).name not in ("list", "map")):
                node.fields = fields
            node.type = _type_of_group(logical_type_of(element).name, fields)
        if repetition == REPEATED:
            node.type = Type(Kind.OTHER, item=node.type)
        node.elements, node.chunks = (
            range(first_element, self._next_element),
            range(first_chunk, len(self.chunk_columns)),
        )
        return node

    def _read_children(self, parent: Node, count: int, definition_level: int) -> Iterator[tuple[str, Node]]:
        arrows = parent.arrow.children(count) if parent.arrow else None
        taken: set[str] = set()
        for place in range(count):
            name = self._peek()[_NAME].decode(errors="replace")
            while name in taken:
                name = f"{name}_{place + 1}"
            taken.add(name)
            yield name, self._read_node((*parent.path, name), definition_level, arrows[place] if arrows else None)

    def _peek(self) -> Element:
        if self._next_element == len(self.elements):
            raise Damaged("its schema is cut short")
        return self.elements[self._next_element]


parse_schema = lru_cache(maxsize=16)(Schema)


def _type_of_group(annotation: str, children: dict[str, Node]) -> Type:
    """A list or a map has one repeated child. In most files that is a record around the item, or the key and value."""
    name, child = next(iter(children.items()), ("", None))
    entry = child.type.item if child and len(children) == 1 else None
    if entry and annotation == "map" and len(entry.fields) == 2:
        return Type(Kind.OTHER, map_value=entry.fields[1].type)
    if entry and annotation == "list":
        is_wrapped = len(entry.fields) == 1 and name != "array" and not name.endswith("_tuple")
        return Type(Kind.OTHER, item=entry.fields[0].type if is_wrapped else entry)
    return Type(Kind.OTHER, fields=tuple(Field(name, each.type) for name, each in children.items()))


def _is_well_formed(element: Any) -> bool:
    return (
        isinstance(element, dict)
        and isinstance(element.get(_NAME), bytes)
        and all(type(element.get(field, 0)) is int for field in (TYPE, TYPE_LENGTH, REPETITION, CHILD_COUNT))
    )
