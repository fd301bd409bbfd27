"""What a sketch file says of itself: enough to plan a query on it without reading its states."""

from types import UnionType
from typing import Any, get_args, get_origin

from sql_stream.saved.origins import Origin
from sql_stream.schema import Kind, Spelling, Type
from sql_stream.value_class import value_class

# The prefix of an input that the planner added in order to bound an aggregate of estimates.
COMPANION_MARK = "~"


@value_class
class SavedKey:
    sql: str
    name: str
    type: Type


@value_class
class SavedCall:
    """A call of the saved query. For an exact aggregate, `plugin` and the fields after it are None."""

    # As the query has it, with its parameters in `given`.
    function: str
    given: dict[str, Any]
    inputs: list[str]
    # Whether the call named no input, so that `inputs` are the columns that it took.
    whole_record: bool
    filter: str | None
    # The types of the first input's expressions.
    types: list[Type]
    slot: int
    # As "function.method", and what it was given: they differ from the above if the call was rewritten.
    plugin: str | None = None
    plugin_given: dict[str, Any] | None = None
    # The value, given or not, of each parameter that shaped the state.
    settled: dict[str, Any] | None = None
    input_names: list[str] | None = None
    state: str | None = None
    shape: dict[str, Any] | None = None

    @property
    def label(self) -> str:
        inputs = ", ".join(self.inputs) or "*"
        name, _, form = self.function.partition(" ")
        call = f"{name}({'distinct ' * (form == 'distinct')}{inputs})"
        if name == "mode" and form:
            call = f"mode() WITHIN GROUP (ORDER BY {inputs}{' DESC' * (form == 'greatest')})"
        return f"{call} FILTER (WHERE {self.filter})" if self.filter else call


@value_class
class Header:
    query: str
    seed: int
    weighted: bool
    deletions: bool
    keys: list[SavedKey]
    calls: list[SavedCall]
    rows: int = 0
    groups: int = 0
    # These three are stored after the rest of the header, so that older releases can ignore them.
    origins: tuple[Origin, ...] = ()
    # Whether it was saved from other sketch files.
    merged: bool = False
    # For a `Sketch`, which may be fed again: the `sql` and `params` that it was made with.
    recipe: dict[str, Any] | None = None

    def to_plain(self) -> dict[str, Any]:
        keys = [vars(key) | {"type": write_type(key.type)} for key in self.keys]
        calls = [vars(call) | {"types": list(map(write_type, call.types))} for call in self.calls]
        members = {name: value for name, value in vars(self).items() if name not in ("origins", "merged", "recipe")}
        return members | {"keys": keys, "calls": calls}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Header":
        keys = [SavedKey(**key | {"type": read_type(key["type"])}) for key in plain["keys"]]
        calls = [SavedCall(**call | {"types": list(map(read_type, call["types"]))}) for call in plain["calls"]]
        members: dict[str, Any] = plain | {"keys": keys, "calls": calls}
        header = cls(**members)
        for value in (header, *keys, *calls):
            _check_types(value)
        if any(call.slot < 0 or (call.plugin and not call.types) for call in calls):
            raise ValueError("a call in its header has no state or no input")
        return header


def _check_types(value: Any) -> None:
    """Each field is what it is declared to be, and so are the members of a list of text."""
    for name, declared in type(value).__annotations__.items():
        kinds = get_args(declared) if isinstance(declared, UnionType) else (declared,)
        found = getattr(value, name)
        fits = isinstance(found, tuple(get_origin(kind) or kind for kind in kinds))
        if not fits or (list[str] in kinds and not all(isinstance(each, str) for each in found or ())):
            raise ValueError(f"the {name} in its header has the wrong type")


def write_type(type_: Type) -> dict[str, Any]:
    """Optional members are written only when they are set, so that earlier releases can read the common types."""
    spelling = type_.spelling and {key: value for key, value in vars(type_.spelling).items() if value or key != "unit"}
    optional = {"undecided": type_.undecided, "digits": type_.digits, "zoned": type_.zoned}
    return {"kind": type_.kind.value, "spelling": spelling} | {key: value for key, value in optional.items() if value}


def read_type(plain: dict[str, Any]) -> Type:
    spelling = plain["spelling"] and Spelling(**plain["spelling"])
    digits = (int(plain["digits"][0]), int(plain["digits"][1])) if "digits" in plain else None
    return Type(Kind(plain["kind"]), spelling, "undecided" in plain, digits, "zoned" in plain or None)
