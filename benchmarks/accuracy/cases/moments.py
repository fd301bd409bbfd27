"""MOMENT, NORM, and DISTINCT under deletions."""

from typing import Any

from benchmarks.accuracy import Case, Stream, item_streams, with_deletions, within
from benchmarks.accuracy.streams import Streams

EPS = 0.3
STREAMS = item_streams(rows=2_000, universe=500)
CHURNED = with_deletions(STREAMS)


def case(method: str, power: float, streams: Streams, **args: Any) -> Case:
    name, root = ("p", power) if method.startswith("norm") else ("k", 1)

    def truth(stream: Stream) -> float:
        return float(sum(abs(count) ** power for count in stream.frequencies.values()) ** (1 / root))

    return Case(method, {name: power, "eps": EPS, "delta": 0.1, **args}, truth, judge=within(EPS), streams=streams)


CASES = [
    case("moment.tug_of_war", 2, STREAMS),
    case("norm.tug_of_war", 2, CHURNED),
    case("moment.stable", 0.5, STREAMS),
    case("norm.stable", 1, CHURNED),
    case("norm.stable", 1.7, STREAMS),
    case("moment.ams", 3, STREAMS),
    case("norm.ams", 2, STREAMS, universe=2_000),
    case("moment.l2_sample", 3, with_deletions(item_streams(rows=120, universe=40)), universe=120),
    case("norm.l2_sample", 4, item_streams(rows=60, universe=40)),
    Case(
        "distinct.l0",
        {"eps": 0.1, "delta": 0.1},
        lambda stream: len(stream.frequencies),
        judge=within(0.1),
        streams=with_deletions(item_streams(rows=6_000, universe=3_000)),
    ),
]
