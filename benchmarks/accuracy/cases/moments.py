"""MOMENT, NORM, and DISTINCT under deletions."""

from typing import Any

from benchmarks.accuracy import Case, Stream, giants, item_streams, with_deletions, within
from benchmarks.accuracy.streams import Streams

STREAMS = item_streams(rows=2_000, universe=4_000)
CHURNED = with_deletions(STREAMS)


def with_collisions() -> list[Stream]:
    """Among 6 giants one collision puts the second moment out by a third, and among 12 by a sixth."""
    return [*STREAMS(), giants(6, 1000, 2_000), giants(12, 1000, 2_000)]


def with_one_giant(power: float, items: int) -> Streams:
    """Half of the moment lies in one item, which few samples find."""
    return lambda: [giants(1, round(items ** (1 / power)), items - 1)]


def skewed(rows: int) -> Streams:
    return lambda: item_streams(rows, universe=1_000_000)()[1:2]


def case(method: str, power: float, streams: Streams, eps: float = 0.3, universe: int = 0, **options: Any) -> Case:
    name, root = ("p", power) if method.startswith("norm") else ("k", 1)

    def truth(stream: Stream) -> float:
        return float(sum(abs(count) ** power for count in stream.frequencies.values()) ** (1 / root))

    args = {name: power, "eps": eps, "delta": 0.1} | ({"universe": universe} if universe else {})
    return Case(method, args, truth, judge=within(eps), streams=streams, **options)


CASES = [
    case("moment.tug_of_war", 2, with_collisions),
    case("norm.tug_of_war", 2, with_deletions(with_collisions, share=0.25)),
    case("moment.stable", 0.5, STREAMS),
    case("norm.stable", 1, CHURNED),
    case("norm.stable", 1.7, STREAMS),
    case("moment.ams", 1.5, with_one_giant(1.5, 100_000), cost=2),
    case("moment.ams", 3, skewed(200_000), cost=2),
    case("norm.ams", 1.5, with_one_giant(1.5, 100_000), universe=100_000),
    case("norm.ams", 3, skewed(200_000), cost=2),
    # The first and last have four or five items to each bucket of a row.
    case("moment.l2_sample", 2.2, with_one_giant(2.2, 25_000), 0.8, 25_000, cost=10, outgrows_data=True),
    case("moment.l2_sample", 3, with_deletions(with_one_giant(3, 64), 0.2), universe=64, cost=10),
    case("norm.l2_sample", 2.2, with_deletions(skewed(90_000), 0.1), 0.4, 25_000, cost=10, outgrows_data=True),
    Case(
        "distinct.l0",
        {"eps": 0.1, "delta": 0.1},
        lambda stream: len(stream.frequencies),
        judge=within(0.1),
        streams=with_deletions(item_streams(rows=8_000, universe=20_000)),
    ),
]
