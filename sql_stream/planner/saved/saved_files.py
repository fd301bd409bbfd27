"""Check that sketch files can be merged, and name what differs if they cannot."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from sql_stream.errors import DataError
from sql_stream.planner.saved.repeated_rows import describe_outdated_part, drop_repeated_files
from sql_stream.saved.header import Header, SavedCall, SavedKey
from sql_stream.saved.sketch_file import read_header
from sql_stream.schema import Kind, Type


class SavedFiles:
    def __init__(self, paths: list[str], note: Callable[[str], None]) -> None:
        self.headers = drop_repeated_files({path: read_header(path) for path in paths}, note)
        if doubt := describe_outdated_part(self.headers):
            note(doubt)
        # A file of no rows says little of its types, so it is not the one to go by.
        self.first_path = next((path for path, header in self.headers.items() if header.rows), next(iter(self.headers)))
        self.first = fill_null_types(self.headers[self.first_path], self.headers.values())
        for path, header in self.headers.items():
            self._require(path, "seed", self.first.seed, header.seed)
            self._require(path, "WITH DELETIONS", self.first.deletions, header.deletions)
            self._require(path, "GROUP BY", _names(self.first.keys), _names(header.keys))
            self._require_types(path, "keys", [key.type for key in self.first.keys], [key.type for key in header.keys])
        self.keys = [self._common_key(index) for index in range(len(self.first.keys))]

    def places(self, call: SavedCall, extensions: Collection[str] = ()) -> list[int]:
        """In each file, the slot that holds the same sketch as a call of the first, or one of its `extensions`."""
        return [self._twin(path, call, extensions).slot for path in self.headers]

    def all_hold(self, call: SavedCall, plugin: str | None) -> bool:
        """Whether every file has a sketch of the call's rows by this plugin."""
        return all(
            any(other.plugin == plugin and same_rows(call, other) for other in header.calls)
            for header in self.headers.values()
        )

    def require_one_spelling(self, call: SavedCall) -> None:
        """For a call that keeps values as they were read: text cannot stand beside numbers or times."""
        for path, header in self.headers.items():
            own, other = (
                "text" if each.types[0].written else each.types[0].kind.value
                for each in (call, self._twin(path, call, ()))
            )
            if header.rows and "text" in (own, other) and Kind.NULL.value not in (own, other):
                self._require(path, f"type of {call.label}", own, other)

    def require_one_order(self, call: SavedCall) -> None:
        """For a call that keeps an extreme: the least number of a file need not be its least text."""
        types = {path: self._twin(path, call, ()).types[-1] for path, header in self.headers.items() if header.rows}
        kinds = {path: each.kind for path, each in types.items() if each.kind != Kind.NULL and not each.undecided}
        for (path, kind), (later_path, later) in pairwise(kinds.items()):
            if (kind == Kind.TEXT) != (later == Kind.TEXT):
                raise DataError(
                    f"cannot merge {path} and {later_path}: "
                    f"{call.label} is ordered as {kind.value} in one and as {later.value} in the other",
                    hint="CAST its input to one type",
                )

    def _twin(self, path: str, call: SavedCall, extensions: Collection[str]) -> SavedCall:
        alike = [
            other for other in self.headers[path].calls if other.function == call.function and same_rows(call, other)
        ]
        label = call.label
        if not alike:
            raise DataError(f"cannot merge {self.first_path} and {path}: the second has no {label}")
        alike = [replace(other, plugin=call.plugin) if other.plugin in extensions else other for other in alike]
        twin = max(alike, key=lambda other: (other.plugin == call.plugin, other.shape == call.shape))
        self._require(path, f"method of {label}", call.plugin, twin.plugin)
        if twin.shape != call.shape or twin.settled != call.settled:
            for own, other in ((call.settled or {}, twin.settled or {}), (call.shape or {}, twin.shape or {})):
                for name in sorted(own.keys() | other.keys()):
                    self._require(path, f"{name} of {label}", own.get(name), other.get(name))
        if call.function != "count":
            self._require_types(path, f"items of {label}", call.types, twin.types)
        return twin

    def _common_key(self, index: int) -> SavedKey:
        """A key that is text in any file is read as text from all."""
        types = [header.keys[index].type for header in (self.first, *self.headers.values()) if header.rows]
        textual = (type_ for type_ in types if type_.written or type_.kind == Kind.TEXT)
        return replace(self.first.keys[index], type=next(textual, self.first.keys[index].type))

    def _require_types(self, path: str, what: str, own: Sequence[Type], other: Sequence[Type]) -> None:
        if self.headers[path].rows and not (len(own) == len(other) and all(map(_comparable, own, other))):
            self._require(path, f"kind of {what}", _spelled(own), _spelled(other))

    def _require(self, path: str, what: str, own: object, other: object) -> None:
        if own != other:
            raise DataError(
                f"cannot merge {self.first_path} and {path}: the {what} is {own} in one and {other} in the other"
            )


def fill_null_types(header: Header, others: Iterable[Header]) -> Header:
    """Where a file had nothing but NULLs, take the type from the first other file that had values."""
    keys, calls = list(header.keys), list(header.calls)
    types = [key.type for key in keys] + [type_ for call in calls for type_ in call.types]
    if all(type_.kind != Kind.NULL for type_ in types):
        return header
    for other in filter(lambda other: other.rows, others):
        for at, (key, twin_key) in enumerate(zip(keys, other.keys, strict=False)):
            keys[at] = replace(key, type=_unless_null(key.type, twin_key.type))
        for at, call in enumerate(calls):
            twins = (each for each in other.calls if each.function == call.function and same_rows(call, each))
            if (twin := next(twins, None)) and len(twin.types) == len(call.types):
                calls[at] = replace(call, types=list(map(_unless_null, call.types, twin.types)))
    return replace(header, keys=keys, calls=calls)


def _unless_null(own: Type, other: Type) -> Type:
    return other if own.kind == Kind.NULL else own


def same_rows(call: SavedCall, other: SavedCall) -> bool:
    """Whether two calls sketch the same values of the same rows."""
    same_inputs = (call.whole_record and other.whole_record) or _folded(call.inputs) == _folded(other.inputs)
    return same_inputs and _folded([call.filter or ""]) == _folded([other.filter or ""])


def _folded(texts: list[str]) -> list[str]:
    """Names ignore case, and text in quotes does not."""
    return [
        "'".join(part if place % 2 else part.lower() for place, part in enumerate(text.split("'"))) for text in texts
    ]


def _names(keys: list[SavedKey]) -> str:
    return f"({', '.join(key.name.lower() for key in keys)})"


def _comparable(own: Type, other: Type) -> bool:
    """Whether equal values are the same item. An integer is the same as its spelling; a float or a time is not."""
    if Kind.NULL in (own.kind, other.kind):
        return True
    if own.written or other.written or Kind.TEXT in (own.kind, other.kind):
        return all(
            each.written or each.kind in (Kind.TEXT, Kind.INTEGER, Kind.DATE, Kind.BOOLEAN) for each in (own, other)
        )
    return own.kind == other.kind or (own.numeric and other.numeric)


def _spelled(types: Sequence[Type]) -> str:
    return ", ".join("text" if type_.written else type_.kind.value for type_ in types)
