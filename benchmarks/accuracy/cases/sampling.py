"""SAMPLE: the draws must fit |f|^p, and their counts must be as promised."""

from typing import Any

from benchmarks.accuracy import SamplerCase, Stream, Verdict, item_streams, with_deletions
from benchmarks.accuracy.streams import Streams
from sql_stream.plugin import Answer

DRAWS = 10
STREAMS = item_streams(rows=2_000, universe=500)


class Chances(dict[Any, float]):
    """|f|^p for each item, with f beside it."""

    def __init__(self, stream: Stream, p: float) -> None:
        super().__init__({item: abs(count) ** p for item, count in stream.frequencies.items()})
        self.frequencies = stream.frequencies


def case(method: str, p: float, streams: Streams, eps: float = 0) -> SamplerCase:
    def judge(answer: Answer, truth: Chances) -> Verdict:
        counted = [entry for entry in answer.value if entry["count"] is not None]
        errors = [abs(entry["count"] / truth.frequencies[entry["item"]] - 1) for entry in counted]
        return Verdict(len(answer.value) == DRAWS and max(errors, default=0) <= eps)

    args = {"n": DRAWS, "p": p, "delta": 0.1} | ({"eps": eps} if eps else {})
    # lp is allowed chances that are off by eps, but it is held to the exact ones: its errors are of the second order.
    return SamplerCase(f"sample.{method}", args, lambda stream: Chances(stream, p), judge=judge, streams=streams)


CASES = [
    case("reservoir", 1, STREAMS),
    case("l0", 0, with_deletions(STREAMS)),
    case("lp", 1, with_deletions(STREAMS), eps=0.2),
    case("lp", 2, STREAMS, eps=0.2),
]
