"""Uniform draws from the items that survive deletions.

Frahling, Indyk and Sohler, "Sampling in dynamic data streams and applications" (2005). The state is a bank of the
toolkit's L0 samplers. Each succeeds at least two times in three, and there are enough that n do, except with
probability delta.
"""

from typing import Self

from sql_stream.plugin import Batch, L0Samplers, Plan, Refusal
from sql_stream_plugins.sampling.linear_sample import Drawing, Draws, LinearSample

# Room for a UUID.
_ITEM_WORDS = 5


class SamplerBank(Drawing):
    saved = ("samplers",)

    def __init__(self, n: int, count: int, seed: int) -> None:
        self.n = n
        self.samplers = L0Samplers(count, seed, _ITEM_WORDS)

    def update(self, batch: Batch) -> None:
        self.samplers.update(batch)

    def merge(self, other: Self) -> None:
        self.samplers.merge(other.samplers)

    def draws(self) -> Draws:
        survivors = self.samplers.draws()[: self.n]
        short = len(survivors) < self.n and not self.samplers.is_empty()
        return Draws(survivors, short, self.samplers.weights)


class SampleL0(LinearSample):
    """With p=0: n independent draws, uniform over the items whose net weight is not zero, with that weight.

    `count` is exact, and an item may come up more than once. With probability delta there are fewer than n draws, and
    a note says so. It keeps about 1.5·n samplers of 4 KB, and each distinct item of a batch visits them all. Numbers
    and text of up to 38 bytes come back in one pass, and other items cost a second. Weights are kept to 9 decimal
    places.

    Groups share their random choices, so that they can be rolled up: groups with the same items draw the same ones.
    With deletions, weights that had to be rounded may not cancel as they should, and the confidence is then 0.

    Frahling, Indyk and Sohler, "Sampling in dynamic data streams and applications" (2005).
    """

    example = "SELECT SAMPLE(item, n=5, p=0) FROM ZIPF(rows=100000, universe=1000, s=1.1)"
    item_words = _ITEM_WORDS
    priority = 20

    def plan(self) -> Plan:
        if self.args["p"] != 0:
            raise Refusal("it treats all items alike, which is p=0", hint="write p=0")
        count = L0Samplers.count_for(self.args["n"], self.args["delta"])
        size = L0Samplers.bytes_for(count, _ITEM_WORDS)
        return self.linear_plan(SamplerBank, {"count": count}, size, "uniform and with exact counts")
