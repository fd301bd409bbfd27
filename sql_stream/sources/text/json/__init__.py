"""JSON Lines, JSON arrays, and JSON values one after another. This module splits their blocks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import field
from itertools import product
from typing import Any

from sql_stream.columns.combine import choose
from sql_stream.errors import SKIP_HINT, QueryError
from sql_stream.schema import UNDECIDED, Field, Kind, Type
from sql_stream.sources.file_reader import FieldPath, find_name
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.layout import Fields, Layout
from sql_stream.sources.text.sample import RECORDS_HINT
from sql_stream.value_class import keyword_class, mutable_class, value_class

# A longer path is looked for only fully nested and fully flat.
_MOST_KEYS_REGROUPED = 4
_MOST_ARRAYS_KEPT, _MOST_ITEMS_KEPT = 50, 20


@mutable_class
class Shape:
    """What the sample has under one key."""

    children: dict[str, "Shape"]
    # Whether it held nothing but text, objects and arrays.
    textual: bool | None = None
    # The starts of the first arrays that it held.
    arrays: list[list[Any]] = field(default_factory=list)

    def add(self, value: Any, depth: int = 0) -> None:
        if value is not None:
            self.textual = self.textual is not False and isinstance(value, str | dict | list)
        if isinstance(value, list) and len(self.arrays) < _MOST_ARRAYS_KEPT and depth < 32:
            self.arrays += [value[:_MOST_ITEMS_KEPT]] if value or not self.arrays else []
        if isinstance(value, dict) and depth < 32:
            for key, inner in value.items():
                name = key if key.isascii() else key.encode(errors="replace").decode()
                (self.children.get(name) or self.children.setdefault(name, Shape({}))).add(inner, depth + 1)

    def at(self, path: FieldPath) -> "Shape":
        return self.children.get(path[0], Shape({})).at(path[1:]) if path else self

    def type_inside(self, depth: int = 0) -> Type:
        """The type of a value that is taken out of its array or object, and stays as written."""
        if not self.textual:
            return UNDECIDED
        items = Shape({})
        for item in (item for array in self.arrays for item in array):
            items.add(item, depth + 1)
        fields = tuple(Field(key, child.type_inside(depth + 1)) for key, child in self.children.items())
        return Type(Kind.TEXT, item=items.type_inside(depth + 1) if self.arrays else None, fields=fields)

    def walk(self, path: FieldPath = ()) -> Iterator[FieldPath]:
        """The paths of all keys below this one."""
        for key, child in self.children.items():
            yield (*path, key)
            yield from child.walk((*path, key))


@value_class
class Wrapper:
    """An array of records inside a document that is one object."""

    path: str
    # The keys of its records, in lower case.
    keys: frozenset[str]

    @property
    def hint(self) -> str:
        literal = self.path.replace("'", "''")
        return f"to read the records under {self.path!r}, give READ records='{literal}'"


@keyword_class
class Json(Layout):
    framing: _text.Framing
    shape: Shape
    objects: bool
    wrapper: Wrapper | None = None
    # The nested paths that have been found to be spelled with flat keys too, as a.b is by "a.b".
    flattened: set[FieldPath] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.open_ended = self.objects
        self.needs_ending = self.framing == _text.Framing.ARRAY
        self.misfit_advice = SKIP_HINT if self.framing == _text.Framing.ONE_PER_LINE else ""
        if self.framing == _text.Framing.SEQUENCE:
            self.why_too_long = self.wrapper.hint if self.wrapper else RECORDS_HINT

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        spellings = {path: _flat_spellings(path) for path in paths}
        taken = list(
            dict.fromkeys([*paths, *(flat for path in self.flattened & set(paths) for flat in spellings[path])])
        )
        # A flat spelling such as "a.b" gets a column only once some record has used it. The block is then split again.
        keys = self._expected_keys(taken, [flat for each in spellings.values() for flat in each])
        records = block.line_ends
        if self.framing != _text.Framing.ONE_PER_LINE:
            _, records = _text.end_of_json(block.buffer, self.framing)
        cells = _text.Cells(block.buffer, len(taken), records + 2, skips_errors)
        met = _text.split_json(
            cells, self._describe_keys(keys, taken), self.framing, self.newline, self.objects, block.final
        )
        found = {keys[node - 1] for node in met}
        if missed := [path for path, flats in spellings.items() if found.intersection(flats).difference(taken)]:
            self.flattened.update(missed)
            return self.split(block, paths, skips_errors)
        fields = self.collect(cells, block, len(taken))
        columns = dict(zip(taken, fields.columns, strict=True))
        fields.columns = [columns[path] for path in paths]
        for place, path in enumerate(paths):
            for flat in filter(found.__contains__, spellings[path]):
                fields.columns[place] = choose(fields.columns[place].is_valid(), fields.columns[place], columns[flat])
        if cells.stranger_at >= 0 and self.objects and self.names and {(name,) for name in self.names} <= set(paths):
            fields.notes["late key"] = self.late_key_note(block, cells.stranger_at, '"')
        for key, offset in ((keys[node - 1], offset) for node, offset in met.items() if offset >= 0):
            if self._respell(key)[1] and any(path[: len(key)] == key for path in paths):
                fields.notes["other case"] = (
                    f"{block.locate(offset)}: the key {'.'.join(key)} comes in another case than in the first records, "
                    "and both are read as one field; in a record that has both, the first records' spelling counts"
                )
        return fields

    def end_of_records(self, buffer: _text.Buffer) -> int:
        if self.framing == _text.Framing.ONE_PER_LINE:
            return super().end_of_records(buffer)
        return _text.end_of_json(buffer, self.framing)[0]

    def record_start(self, window: bytes) -> int | None:
        return super().record_start(window) if self.framing == _text.Framing.ONE_PER_LINE else None

    def settle(self, path: FieldPath, guess: Type) -> Type:
        shape = self.shape.at(path) if self.objects else self.shape
        if not shape.textual or guess.temporal or guess.undecided:
            return guess
        # Numbers in quotes are still numbers to whoever sums them.
        return guess if guess.numeric else shape.type_inside()

    def resolve(self, path: FieldPath, complete: bool) -> FieldPath | None:
        if not self.objects:
            return None
        found, sampled = self._respell(path)
        if sampled:
            return found
        if self.wrapper and path[0].lower() in self.wrapper.keys and not self._respell(path[:1])[1]:
            raise QueryError(f"the JSON is one record, which has no key {path[0]}", hint=self.wrapper.hint)
        for flat in _flat_spellings(path):
            respelled, sampled = self._respell(flat)
            if sampled:
                return tuple(".".join(respelled).split(".")) if "." not in "".join(path) else respelled
        return None if complete else found

    def unlisted_paths(self) -> list[FieldPath]:
        return [path for path in self.shape.walk() if len(path) > 1] if self.objects else []

    def _respell(self, path: FieldPath) -> tuple[FieldPath, bool]:
        """The path in the sample's case as far as the sample has it, and whether it has all of it."""
        shape = self.shape
        found: list[str] = []
        for key in path:
            known = key if key in shape.children else find_name(key, list(shape.children))
            if known is None:
                return (*found, *path[len(found) :]), False
            shape = shape.children[known]
            found.append(known)
        return tuple(found), True

    def _expected_keys(self, wanted: Sequence[FieldPath], watched: Sequence[FieldPath]) -> list[FieldPath]:
        """The keys to tell the parser of, parents first. Unwanted neighbours are listed so that it can predict them."""
        if not self.objects:
            return []
        expected = [*wanted, *watched, *((name,) for name in self.names)]
        parents = dict.fromkeys(path[:depth] for path in wanted for depth in range(1, len(path)))
        expected += [(*parent, name) for parent in parents for name in self.shape.at(parent).children]
        return list(dict.fromkeys(path[:depth] for path in expected for depth in range(1, len(path) + 1)))

    def _describe_keys(self, keys: list[FieldPath], wanted: Sequence[FieldPath]) -> list[tuple[bytes, int, int, bool]]:
        if not self.objects:
            return [(b"", -1, len(wanted) - 1, False)]
        columns = {path: column for column, path in enumerate(wanted)}
        numbers = {key: number for number, key in enumerate([(), *keys])}
        # A key matches in any case, unless another key differs from it only in case.
        sampled = {(*parent, name) for parent in {key[:-1] for key in keys} for name in self.shape.at(parent).children}
        spellings = Counter((key[:-1], key[-1].lower()) for key in sampled.union(keys))
        return [(b"", -1, -1, False)] + [
            (key[-1].encode(), numbers[key[:-1]], columns.get(key, -1), spellings[key[:-1], key[-1].lower()] == 1)
            for key in keys
        ]


def _flat_spellings(path: FieldPath) -> list[FieldPath]:
    """The other ways to write a nested path, in which dots join some of its keys.

    >>> _flat_spellings(("a", "b", "c"))
    [('a', 'b.c'), ('a.b', 'c'), ('a.b.c',)]
    """
    if len(path) > _MOST_KEYS_REGROUPED:
        return [(".".join(path),)]
    spellings = []
    for joins in product((False, True), repeat=len(path) - 1):
        keys = [path[0]]
        for key, joined in zip(path[1:], joins, strict=True):
            keys[-1:] = [f"{keys[-1]}.{key}"] if joined else [keys[-1], key]
        spellings.append(tuple(keys))
    return spellings[1:]
