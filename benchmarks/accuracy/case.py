"""What a family declares: a call, the streams to try it on, and how to know the truth."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from importlib.metadata import entry_points
from pkgutil import iter_modules
from typing import Any

from benchmarks.accuracy import cases
from benchmarks.accuracy.judges import Judge, interval
from benchmarks.accuracy.streams import Stream, Streams, item_streams

INSTALLED = entry_points(group="sql_stream.sketches")


@dataclass(frozen=True)
class Case:
    """`Case("distinct.hll", {"eps": 0.1, "delta": 0.1}, truth=lambda stream: len(stream.frequencies))`.

    A large delta makes a false promise show within few seeds.
    """

    method: str
    args: Mapping[str, Any]
    truth: Callable[[Stream], Any]
    _: KW_ONLY
    judge: Judge = interval
    streams: Streams = field(default_factory=item_streams)
    # Fields of the `Context`, such as passes=1. `deletions` is set for a stream that has a negative weight.
    context: Mapping[str, Any] = field(default_factory=dict)
    # Whether each seed gets the rows in a new order, for a promise that rests on random order.
    shuffle: bool = False
    # Constructor arguments of the state to replace, for a part of it that only a far larger stream would reach.
    shape: Mapping[str, Any] = field(default_factory=dict)
    # The number of seeds is divided by this, for a slow case.
    cost: int = 1
    # True if the state is smaller than exact counts only on streams too large to run many times. The docs must say so.
    outgrows_data: bool = False


@dataclass(frozen=True, kw_only=True)
class SamplerCase(Case):
    """A sampler, whose draws from all seeds are pooled for a chi-square test.

    `truth` maps each item to a weight in proportion to its chance, such as |f|^p.
    """

    # Each chance may be off by a factor of 1 ± tolerance.
    tolerance: float = 0


def all_cases() -> list[Case]:
    modules = (import_module(f"{cases.__name__}.{module.name}") for module in iter_modules(cases.__path__))
    return [case for module in modules for case in module.CASES]
