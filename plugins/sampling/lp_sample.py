"""Draws in proportion to |f|^p under deletions, by precision sampling.

Andoni, Krauthgamer and Onak, "Streaming algorithms via precision sampling" (2011). The state is a `ScaledSketch`, in
which an item's label is the item itself if that fits in two words, and otherwise its key and a zero.
"""

import math
from typing import Self

import numpy as np

from sql_stream.plugin import Batch, Hashes, Item, Plan, Refusal, Survivor, field_keys, unpack_item
from sql_stream_plugins.sampling.linear_sample import Drawing, Draws, LinearSample
from sql_stream_plugins.shared.scaled_sketch import LEAST_P, ScaledSketch, table_shape

_ITEM_WORDS = 2


class LpSampler(Drawing):
    saved = ("sketch",)

    def __init__(self, n: int, p: float, rows: int, width: int, seed: int) -> None:
        self.n = n
        self.sketch = ScaledSketch(p, rows, width, seed)

    def update(self, batch: Batch) -> None:
        net = self.sketch.weights.net(batch)
        labels = batch.item_input("x").take(net.rows).packed(_ITEM_WORDS)
        too_long = labels[:, 1] == 0
        labels[too_long, 0] = field_keys(net.hashes[too_long])
        self.sketch.add(labels, net.units)

    def merge(self, other: Self) -> None:
        self.sketch.merge(other.sketch)

    def draws(self) -> Draws:
        candidates = self.sketch.candidates()
        while True:
            drawn = self.sketch.draw(candidates, self.n)
            survivors = {place: _survivor(candidates.labels[place], candidates.weights[place]) for place in set(drawn)}
            noise = [place for place, survivor in survivors.items() if survivor is None]
            if not noise:
                break
            candidates = candidates.select(~np.isin(np.arange(len(candidates.labels)), noise))
        short = not drawn and bool(self.sketch.table.units.any())
        return Draws([survivor for place in drawn if (survivor := survivors[place])], short, self.sketch.weights)


class SampleLp(LinearSample):
    """For 0 < p ≤ 2: n independent draws in proportion to |f|^p, where f is an item's net weight.

    Each item's chance is within a factor 1±eps of that. With probability 1−delta, every `count` is within 1±eps of the
    item's f. An item may come up more than once. Memory is in proportion to n, and greatest at p=2: megabytes for ten
    draws, and hundreds of megabytes for hundreds. One pass is enough for numbers and for text of up to 14 bytes; other
    items need a second pass. Weights are kept to 9 decimal places, their absolute values may add up to 2e19, and p must
    be at least 0.05.

    Groups share their random choices, so that they can be rolled up: groups with the same counts draw the same items.
    With deletions, weights that had to be rounded may not cancel as they should, and the confidence is then 0.

    Andoni, Krauthgamer and Onak, "Streaming algorithms via precision sampling" (2011).
    """

    example = "SELECT SAMPLE(item, n=5, p=2, method='lp') FROM ZIPF(rows=100000, universe=1000, s=0.8)"
    item_words = _ITEM_WORDS
    priority = 10

    def plan(self) -> Plan:
        n, p, eps = self.args["n"], self.args["p"], self.args["eps"]
        if p < LEAST_P:
            raise Refusal(
                f"it needs a p of at least {LEAST_P}", hint="to treat all items alike, write p=0 and name no method"
            )
        rows, width = table_shape(p, n, eps, self.args["delta"] / n)
        shape = {"p": p, "rows": rows, "width": width}
        promise = f"with chances within ±{100 * eps:.10g}% of |f|^{p:g}, and counts within ±{100 * eps:.10g}%"
        return self.linear_plan(LpSampler, shape, ScaledSketch.bytes_for(p, rows, width), promise)


def _survivor(label: Hashes, weight: float) -> Survivor | None:
    """The draw that a label stands for, or None if no item has such a label."""
    item: Item = None
    if label[1]:
        try:
            item = unpack_item(label)
        except UnicodeDecodeError:
            return None
        if item is None:
            return None
    # Digits past the fifth are noise, unless they are those of a whole number.
    count = round(float(weight), max(0, 4 - math.floor(math.log10(abs(weight)))))
    return Survivor(0 if label[1] else int(label[0]), int(count) if count.is_integer() else count, item)
