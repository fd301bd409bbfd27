"""SAMPLE: the draws must fit |f|^p, and their counts must be as promised."""

from typing import Any

from benchmarks.accuracy import SamplerCase, Stream, Verdict, giants, item_streams, with_deletions
from benchmarks.accuracy.streams import Streams
from sql_stream.plugin import Answer

STREAMS = item_streams(rows=8_000, universe=20_000)


def many_items() -> list[Stream]:
    """Far more than lp has buckets, with a few that are drawn often."""
    return [giants(10, 4_000, 50_000)]


class Chances(dict[Any, float]):
    """|f|^p for each item, with f beside it."""

    def __init__(self, stream: Stream, p: float) -> None:
        super().__init__({item: abs(count) ** p for item, count in stream.frequencies.items()})
        self.frequencies = stream.frequencies


def case(method: str, p: float, streams: Streams, eps: float = 0, draws: int = 10, cost: int = 1) -> SamplerCase:
    def judge(answer: Answer, truth: Chances) -> Verdict:
        counted = [entry for entry in answer.value if entry["count"] is not None]
        errors = [abs(entry["count"] / truth.frequencies[entry["item"]] - 1) for entry in counted]
        return Verdict(len(answer.value) == draws and max(errors, default=0) <= eps)

    args = {"n": draws, "p": p, "delta": 0.1} | ({"eps": eps} if eps else {})
    # lp is allowed chances that are off by eps, but it is held to the exact ones: its errors are of the second order.
    return SamplerCase(
        f"sample.{method}", args, lambda stream: Chances(stream, p), judge=judge, streams=streams, cost=cost
    )


CASES = [
    case("reservoir", 1, STREAMS),
    case("l0", 0, with_deletions(STREAMS), cost=2),
    case("lp", 1, with_deletions(STREAMS), eps=0.2, cost=4),
    case("lp", 1, many_items, eps=0.3, draws=2, cost=2),
    case("lp", 2, lambda: STREAMS()[:2], eps=0.3, draws=2, cost=2),
]
