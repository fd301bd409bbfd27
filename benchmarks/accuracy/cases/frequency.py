"""The randomised methods of FREQUENCY, HEAVY, TOP, SPARSE, MEMBER and FINGERPRINT."""

import math
from collections.abc import Mapping

import numpy as np

from benchmarks.accuracy import Case, Stream, Verdict, entries, giants, item_streams, with_deletions
from benchmarks.accuracy.streams import Streams
from sql_stream.plugin import Answer

Counts = Mapping[int, float]

STREAMS = item_streams(rows=20_000, universe=40_000)
DELETED = with_deletions(STREAMS)
# Frequent, rare and absent items.
ASKED = [*range(1, 11), *range(1_000, 1_005), *range(-5, 0)]
LOOK_UP = {"of": ASKED, "delta": 0.1}
HEAVY = {"k": 25, "eps": 0.02, "delta": 0.1}
TOP = {"n": 10, "eps": 0.02, "delta": 0.1}
SPARSE = {"k": 3, "eps": 0.2, "delta": 0.1}


def frequencies(stream: Stream) -> Counts:
    return stream.frequencies


def l1(truth: Counts) -> float:
    return sum(map(abs, truth.values()))


def l2(truth: Counts) -> float:
    return math.hypot(*truth.values())


def signed(streams: Streams) -> Streams:
    """Even items count negatively."""

    def flip(stream: Stream) -> Stream:
        weights = 1 if stream.weights is None else stream.weights
        return Stream(f"{stream.name}, signed", stream.columns, (2 * (stream.items % 2) - 1) * weights)

    return lambda: [flip(stream) for stream in streams()]


def just_too_heavy() -> list[Stream]:
    """Items that each pass Count-Min's bound by themselves, or would pass half of it."""
    return [giants(count, 10_000, 20_000) for count in (138, 260, 275)]


def barely_heavy() -> list[Stream]:
    return [*STREAMS()[:2], giants(20, 4_100, 20_000)]


def barely_needed() -> list[Stream]:
    """SPARSE breaks its promise if it leaves out one of these giants. On flatter streams any list keeps it."""
    return [giants(3, 13_000, 20_000)]


def cancelled() -> list[Stream]:
    """Every row is deleted again, but the first as another item: the difference of two nearly equal streams."""
    return [
        Stream(stream.name, [np.r_[stream.items, 0, stream.items[1:]]], np.repeat([1, -1], len(stream.items)))
        for stream in STREAMS()
    ]


def lists_the_heavy(answer: Answer, truth: Counts) -> Verdict:
    held, width = entries(scale=l1)(answer, truth)
    threshold = l1(truth) / HEAVY["k"]
    heavy = {item for item, count in truth.items() if count > threshold}
    listed = {entry["item"] for entry in answer.value}
    return Verdict(held and (listed == heavy if answer.exact else listed >= heavy), width)


def near_the_best(answer: Answer, truth: Counts) -> Verdict:
    listed = {entry["item"]: entry["count"] for entry in answer.value}
    error = sum(abs(listed.get(item, 0) - truth.get(item, 0)) for item in {*truth, *listed})
    least = sum(sorted(map(abs, truth.values()), reverse=True)[int(SPARSE["k"]) :])
    return Verdict(len(listed) <= SPARSE["k"] and error <= (1 + 3 * SPARSE["eps"]) * least)


def leaves_out_little(answer: Answer, truth: Counts) -> Verdict:
    """The counts are right, and no item left out is more than eps·m above one that is listed."""
    held, width = entries(scale=l1)(answer, truth)
    listed = {entry["item"]: entry["count"] for entry in answer.value}
    excess = max(count for item, count in truth.items() if item not in listed) - min(listed.values())
    return Verdict(held and excess <= (0 if answer.exact else TOP["eps"] * l1(truth)), width)


def no_mistake(answer: Answer, truth: Counts) -> Verdict:
    return Verdict(all(entry["present"] == (entry["item"] in truth) for entry in answer.value))


def tells_apart(answer: Answer, truth: Counts) -> Verdict:
    """Two streams have equal fingerprints exactly when their difference has none."""
    return Verdict((answer.value is not None) == bool(truth))


CASES = [
    *(
        Case("frequency.count_min", {**LOOK_UP, "eps": 0.01}, frequencies, judge=entries(scale=l1), streams=streams)
        for streams in (STREAMS, DELETED)
    ),
    Case(
        "frequency.count_min",
        {"of": list(range(1, 101)), "eps": 0.01, "delta": 0.1},
        frequencies,
        judge=entries(scale=l1),
        streams=just_too_heavy,
    ),
    *(
        Case("frequency.count_sketch", {**LOOK_UP, "eps": 0.2}, frequencies, judge=entries(scale=l2), streams=streams)
        for streams in (STREAMS, signed(STREAMS))
    ),
    Case("heavy.count_min", HEAVY, frequencies, judge=lists_the_heavy, streams=DELETED, cost=3),
    Case(
        "heavy.count_min",
        HEAVY,
        frequencies,
        judge=lists_the_heavy,
        streams=barely_heavy,
        context={"passes": 1},
        cost=3,
    ),
    Case("top.count_min", TOP, frequencies, judge=leaves_out_little, streams=DELETED, cost=3),
    Case(
        "sparse.count_min",
        SPARSE,
        frequencies,
        judge=near_the_best,
        streams=lambda: [*STREAMS()[:2], *barely_needed()],
        cost=2,
    ),
    Case("sparse.count_sketch", SPARSE, frequencies, judge=near_the_best, streams=signed(barely_needed), cost=2),
    Case(
        "member.bloom",
        {"of": list(range(-98, 2)), "capacity": 20_000, "delta": 0.1},
        frequencies,
        judge=no_mistake,
        streams=STREAMS,
    ),
    Case("fingerprint.polynomial", {}, frequencies, judge=tells_apart, streams=cancelled, cost=3),
]
