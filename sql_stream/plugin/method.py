"""The half of a plugin that describes it, plans a call and reads the answer."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, field, replace
from enum import Enum
from typing import TYPE_CHECKING, Any, ClassVar

from sql_stream.errors import Refusal, did_you_mean
from sql_stream.plugin.answer import Answer, Answers
from sql_stream.plugin.arrays import Integers
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.context import Context
from sql_stream.plugin.inputs import ITEM, Input
from sql_stream.plugin.parameters import DELTA, REQUIRED, Parameter
from sql_stream.plugin.state import State
from sql_stream.value_class import frozen_class

if TYPE_CHECKING:
    from sql_stream.plugin.exact_counts import ExactCounts

API_VERSION = 1


class Yields(Enum):
    """What an answer's `value` is, when it is not a list."""

    NUMBER = "number"
    BOOLEAN = "boolean"
    TEXT = "text"
    # An item, or a value of an ORDERED input.
    INPUT = "input"
    RECORD = "record"


@frozen_class
class ExactStart:
    """How a call counts its items exactly before it needs a sketch: see `Method.count_first`."""

    most_bytes: int
    keeps_items: bool
    weighs: bool


@frozen_class
class Plan:
    """How one call will be served. Calls on the same input whose `state` and `shape` agree share one state."""

    state: type[State]
    # The state's constructor arguments: numbers, text, or tuples of them.
    shape: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    # The most that one state holds. For one that `grows` with the data (with the vertices, say), what it starts at.
    bytes: int
    guarantee: str
    grows: bool = False
    # The passes expected. Above one, `next_pass` is called until it gives None or the user's limit is reached.
    passes: int = 1
    # The keys of each entry, if the answer is a list.
    columns: tuple[str, ...] = ()
    # True if threads should feed one state in turn, because a copy each would cost more than it saves.
    single_copy: bool = False
    # True if this call serves eps=0 and delta=0, although its method does not in general.
    exact: bool = False
    exact_start: ExactStart | None = None


@frozen_class
class Rewrite:
    """A call that is really another function of the same inputs, as MOMENT(k=0) is DISTINCT."""

    function: str
    arguments: Mapping[str, Any] = field(default_factory=dict)


@frozen_class
class Trace:
    """What EXPLAIN TRACE shows of one call."""

    # The size and the rule of the state that is followed, in a sentence.
    note: str
    # After each row, the parts of the state by name: plain values, or lists, tuples and dicts of them.
    steps: Iterable[Mapping[str, Any]]


class Method(ABC):
    """One way to compute one SQL function, published as the entry point `function.method`.

    The class attributes describe it, and its docstring is its help. An instance stands for one call.
    """

    api_version: ClassVar[int] = API_VERSION
    # What the function answers, in a line; optionally, when a user would want it; and a query that needs no file.
    summary: ClassVar[str] = ""
    purpose: ClassVar[str] = ""
    example: ClassVar[str] = ""
    inputs: ClassVar[tuple[Input, ...]] = ITEM
    # In the order that bare constants fill them. Every method also has `delta`.
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    yields: ClassVar[Yields] = Yields.NUMBER

    merges: ClassVar[bool] = False
    weights: ClassVar[bool] = False
    deletions: ClassVar[bool] = False
    # The answer, though not its promise, may change with the order or the batching of the rows.
    order_dependent: ClassVar[bool] = False
    # 1 if the true answer never falls when a value of its input rises, as a quantile; -1 if it never rises. Then it can
    # be bounded where that input is itself made of estimates.
    trend: ClassVar[int] = 0
    # Whether it serves delta=0 and eps=0. If not, `lower_bound` may say why no method can, and what works instead.
    deterministic: ClassVar[bool] = False
    exact: ClassVar[bool] = False
    lower_bound: ClassVar[str] = ""

    # Of the methods that can serve a call, the highest is taken.
    priority: ClassVar[int] = 0
    priority_with_deletions: ClassVar[int | None] = None
    # Its promise is of another kind than the function's usual one, so only method='…' chooses it.
    only_by_name: ClassVar[bool] = False
    # Another method of the function, with the same parameters and shape, that can load what this one saves.
    extends: ClassVar[str] = ""

    def __init__(self, given: Mapping[str, Any], context: Context) -> None:
        self.context = context
        # The parameters that the user wrote, unchecked; `args` has all of them, checked.
        self.given = given
        known = {parameter.name: parameter for parameter in self.all_parameters()}
        for name in given.keys() - known.keys():
            raise Refusal(f"it has no parameter {name}", hint=did_you_mean(name, known))
        self.args: dict[str, Any] = {}
        for name, parameter in known.items():
            if name not in given and parameter.default is REQUIRED:
                raise Refusal(f"it needs {name}=, {parameter.help}")
            self.args[name] = parameter.parse(given[name], context) if name in given else parameter.default

    @classmethod
    def all_parameters(cls) -> tuple[Parameter, ...]:
        has_delta = any(parameter.name == "delta" for parameter in cls.parameters)
        return cls.parameters if has_delta else (*cls.parameters, DELTA)

    @classmethod
    def is_default(cls, given: Mapping[str, Any], *, deletions: bool, saving: bool) -> bool:
        """Whether a call with these parameters may get this method without naming it."""
        return not cls.only_by_name

    @abstractmethod
    def plan(self) -> Plan | Rewrite:
        """Size the state from `args` and `context` without making it, or raise a Refusal that says what would work."""

    @abstractmethod
    def answer(self, state: Any) -> Answer:
        """Read the state that the last pass left, without changing it. It may have seen no rows, or wanted more."""

    def count_first(self, plan: Plan, *, keeps_items: bool = False, weighs: bool = True) -> Plan:
        """The plan, with exact counts in its state's place while they are smaller, unless the method was named.

        The input must be HASH or ITEM. The state is later given the counts as rows, so it must take weights. Without
        `weighs`, every row counts once.
        """
        # Counts and sketch are both held while one becomes the other, which must not take far more than the limit.
        room = self.context.memory * 5 // 4 - plan.bytes if plan.bytes <= self.context.memory else plan.bytes
        return replace(plan, exact_start=ExactStart(min(plan.bytes, room), keeps_items, weighs))

    def answer_counts(self, counts: "ExactCounts") -> Answer:
        """The answer of a plan from `count_first` whose counts never outgrew the sketch."""
        raise NotImplementedError

    def trace(self, rows: Sequence[Batch]) -> Trace | None:
        """Optional: the algorithm at its textbook size, run on batches of one row each, whose items can be read.

        With None, EXPLAIN TRACE shows what the planned state would save after each row.
        """
        return None

    def answer_groups(self, rows: Batch, starts: Integers) -> Answers | None:
        """An optional fast path: answer many small groups at once, from all of their rows.

        Group i is rows starts[i] to starts[i + 1], and none is empty. With None, each group gets a state.
        """
        return None

    def answer_many(self, states: Any, groups: Integers) -> Answers | None:
        """Read some groups of the `GroupStates`, as `answer` would read each. With None, each is exported to it."""
        return None
