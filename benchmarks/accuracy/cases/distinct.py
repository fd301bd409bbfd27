"""DISTINCT without deletions, and OVERLAP."""

from benchmarks.accuracy import Case, Stream, entries, item_streams, within

ARGS = {"eps": 0.1, "delta": 0.1}
STREAMS = item_streams(rows=20_000, universe=10_000)


def cardinality(stream: Stream) -> int:
    return len(stream.frequencies)


def two_sets() -> list[Stream]:
    """The multiples of 2 and of 3."""
    return [Stream(stream.name, [stream.items, stream.items % 2 == 0, stream.items % 3 == 0]) for stream in STREAMS()]


def overlap(stream: Stream) -> dict[str, float]:
    items, in_a, in_b = stream.columns
    a, b = set(items[in_a]), set(items[in_b])
    sizes = {"union": len(a | b), "both": len(a & b), "only_a": len(a - b), "only_b": len(b - a)}
    return {**sizes, "jaccard": len(a & b) / len(a | b)}


CASES = [
    *(
        Case(f"distinct.{method}", ARGS, cardinality, judge=within(ARGS["eps"]), streams=STREAMS)
        for method in ("hll", "bjkst", "theta")
    ),
    # One to three items a register, where the original estimator has its bump.
    Case(
        "distinct.hll", {"eps": 0.05, "delta": 0.1}, cardinality, judge=within(0.05), streams=item_streams(4000, 3000)
    ),
    Case("distinct.ams", {"delta": 0.1}, cardinality, streams=item_streams(rows=3_800, universe=2_000)),
    Case("overlap.theta", ARGS, overlap, judge=entries("set"), streams=two_sets),
]
